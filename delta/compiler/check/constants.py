"""Expressions that are worked out at compile time."""

import operator
from collections.abc import Callable
from typing import Any

from delta.base.errors import suggestion
from delta.syntax import tree as t
from delta.syntax.sources import refuse
from vm.base.errors import Fault
from vm.base.memory_layout import LARGEST_NUMBER
from vm.base.strings import describe
from vm.builtins.context import Context
from vm.builtins.functions import apply_function, concatenate, from_stored, to_stored
from vm.bytecode import builtin_numbers
from vm.bytecode.module import Stored
from vm.bytecode.verify_description import is_storable

PREDEFINED: dict[str, Stored] = {"true": True, "false": False, "none": None}
_ARITHMETIC = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "%": operator.mod,
}


def number_of(node: t.Number) -> float:
    if float(node.name) > LARGEST_NUMBER:
        refuse(node.at, "this number is too large")
    return float(node.name)


def check_argument_count(call: t.Call, fewest: int, most: int) -> None:
    if not fewest <= len(call.arguments) <= most:
        count = (
            f"{fewest}" if fewest == most else f"at least {fewest}" if most > 99 else f"{fewest} to {most}"
        )
        noun = "argument" if count.split()[-1] == "1" else "arguments"
        refuse(call.at, f"`{call.name}` takes {count} {noun}, not {len(call.arguments)}")


class Constants:
    """Named constants, worked out when first needed so that their order does not matter."""

    def __init__(self) -> None:
        self.definitions: dict[str, t.Node] = {}
        self._values: dict[str, Stored] = dict(PREDEFINED)
        self._open: set[str] = set()

    def __contains__(self, name: str) -> bool:
        return name in self._values or name in self.definitions

    def named(self, name: str, at: int) -> Stored:
        if name not in self:
            refuse(at, f"`{name}` is no constant, and one is needed here{suggestion(name, self.definitions)}")
        if name not in self._values:
            if name in self._open:
                refuse(at, f"the constant `{name}` is defined by itself")
            self._open.add(name)
            try:
                self._values[name] = self.evaluate(self.definitions[name])
            finally:
                self._open.remove(name)
        return self._values[name]

    def evaluate(self, node: t.Node) -> Stored:
        try:
            value = to_stored(self._value(node))
        except Fault as fault:
            refuse(node.at, str(fault))
        if not is_storable(value):
            refuse(node.at, "this constant is too large, or nested too deeply")
        return value

    def _value(self, node: t.Node) -> Any:
        value: Callable[[t.Node], Any] = self._value
        match node:
            case t.Number():
                return number_of(node)
            case t.String(_, text) | t.Quoted(_, text):
                return text
            case t.Word(at, name):
                return from_stored(self.named(name, at))
            case t.Unary(at, "-" | "+" as sign, operand):
                return self._arithmetic(sign, 0.0, value(operand))
            case t.Binary(_, sign, left, right) if sign in _ARITHMETIC:
                return self._arithmetic(sign, value(left), value(right))
            case t.Index(_, whole, index):
                return apply_function(Context(), builtin_numbers.ITEM, [value(whole), value(index)])
            case t.Call(_, name, arguments) if name in builtin_numbers.NUMBER_OF:
                function = builtin_numbers.TABLE[builtin_numbers.NUMBER_OF[name]]
                check_argument_count(node, function.fewest, function.most)
                if function.is_pure:
                    return apply_function(
                        Context(), builtin_numbers.NUMBER_OF[name], list(map(value, arguments))
                    )
        refuse(node.at, "a constant is needed here, and this is only known when the program runs")

    @staticmethod
    def _arithmetic(sign: str, left: Any, right: Any) -> Any:
        if isinstance(left, float) and isinstance(right, float):
            if right == 0 and sign in "/%":
                raise Fault("division by zero")
            return _ARITHMETIC[sign](left, right)
        if sign != "+":
            raise Fault(
                f"a number is needed here, not {describe(right if isinstance(left, float) else left)}"
            )
        joined = concatenate(left, right)
        Context().check_length(len(joined))
        return joined
