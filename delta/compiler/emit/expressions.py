"""Instructions for values, pointers, tokens and tests."""

import contextlib
from collections.abc import Callable, Iterator
from typing import TypeVar

from delta.base.errors import suggestion
from delta.compiler.check import pattern_tree as c
from delta.compiler.check.constants import number_of
from delta.compiler.check.patterns import Anchored, Joined, PatternChecker, split_at_anchors
from delta.compiler.check.stream_declarations import StreamInfo
from delta.compiler.check.symbols import KIND_NAMES, kind_of_name
from delta.compiler.emit.calls import Calls
from delta.compiler.emit.emitter import Emitter, Label
from delta.compiler.emit.matching import Matcher
from delta.syntax import tree as t
from delta.syntax.sources import refuse
from vm.base.memory_layout import LEFTWARD, RIGHTWARD
from vm.bytecode import builtin_numbers
from vm.bytecode import opcodes as op
from vm.bytecode.module import LEFT_STATIC, MATCHED, TEST, Field

_T = TypeVar("_T")
ARITHMETIC = {"+": op.ADD, "-": op.SUBTRACT, "*": op.TIMES, "/": op.OVER, "%": op.MODULO}
COMPARISONS = ("==", "!=", "<", "<=", ">", ">=")


def is_pattern(node: t.Node) -> bool:
    return isinstance(node, t.Fenced) or (
        isinstance(node, t.Bracket) and not isinstance(node.content, t.Range)
    )


class Expressions:
    def __init__(self, out: Emitter) -> None:
        self.out, self.symbols = out, out.symbols
        self.calls = Calls(self)
        self._own: tuple[int, StreamInfo] | None = None

    @contextlib.contextmanager
    def about_token(self, register: int, stream: StreamInfo) -> Iterator[None]:
        """Inside a token's round brackets, a field's name means that token's field."""
        outer, self._own = self._own, (register, stream)
        try:
            yield
        finally:
            self._own = outer

    def _is_own_field(self, node: t.Node) -> bool:
        return bool(
            self._own
            and isinstance(node, t.Word)
            and (node.name == "name" or node.name in self._own[1].fields)
        )

    def fields_read(self, node: t.Node) -> list[Field]:
        """The fields that a node may be reading, if it reads one."""
        if self._own and isinstance(node, t.Word) and node.name in self._own[1].fields:
            return [self._own[1].fields[node.name]]
        return self.symbols.fields_named(node.name) if isinstance(node, t.FieldOf) else []

    def is_link(self, node: t.Node) -> bool:
        return any(field.kind == "link" for field in self.fields_read(node))

    def kind(self, node: t.Node) -> str:
        match node:
            case (
                t.Pointer(_, name)
                | t.TokenVariable(_, name)
                | t.Out(_, t.Pointer(_, name) | t.TokenVariable(_, name))
            ):
                return kind_of_name(name)
            case t.Nearest():
                return "p"
            case t.Call(_, "start" | "end" as name) if name not in self.symbols.procedures:
                return "p"
        return "t" if self.is_link(node) else "v"

    def has_effects(self, node: t.Node) -> bool:
        """Whether a test could change something, so that its failure needs undoing."""
        return any(
            is_pattern(part)
            or isinstance(part, t.Find)
            or (isinstance(part, t.Call) and self.calls.has_effects(part))
            for part in t.walk(node)
        )

    def of_kind(self, kind: str, node: t.Node, into: int | None = None) -> int:
        if kind == "v":
            return self.value(node, into)
        register = self.pointer(node) if kind == "p" else self.token(node)
        if into is not None:
            self.out.emit(op.POINT if kind == "p" else op.HOLD, into, register)
        return register if into is None else into

    def pointer(self, node: t.Node, stream: StreamInfo | None = None) -> int:
        if self.kind(node) != "p" or isinstance(node, t.Out):
            hint = f"; did you mean `^{node.name}`?" if isinstance(node, t.Word) else ""
            refuse(node.at, f"a pointer such as ^1 is needed here{hint}")
        if isinstance(node, t.Pointer):
            return self.out.read(node)
        result = self.out.temporary("p")
        if isinstance(node, t.Nearest):
            stream = self.symbols.stream(node.stream) if node.stream else stream
            if stream is None:
                refuse(node.at, "outside a pattern this needs its stream, as in `\\\\^1 in %syllable`")
            self.out.emit(op.NEAREST, result, self.pointer(node.pointer), stream.index, node.direction)
        else:
            assert isinstance(node, t.Call)
            self.calls.check_count(node, 1)
            self.out.emit(
                op.EDGE,
                result,
                self.token(node.arguments[0]),
                LEFTWARD if node.name == "start" else RIGHTWARD,
            )
        return result

    def span(self, node: t.Node | None, at: int, stream: StreamInfo | None = None) -> tuple[int, int]:
        if not isinstance(node, t.Range) or node.start is None or node.end is None:
            refuse(node.at if node else at, "a range such as ^1...^2 is needed here")
        return self.pointer(node.start, stream), self.pointer(node.end, stream)

    def instant(self, node: t.Node) -> tuple[int, int]:
        """A mark and an offset. With no pointer in the sum, the mark is ^left."""
        pointer, offset = self._without_pointer(node)
        mark = LEFT_STATIC if pointer is None else self.pointer(pointer)
        return mark, self.symbols.constant(0) if offset is None else self.value(offset)

    def _without_pointer(self, node: t.Node) -> tuple[t.Node | None, t.Node | None]:
        if self.kind(node) == "p":
            return node, None
        if isinstance(node, t.Binary) and node.operator in "+-":
            pointer, rest = self._without_pointer(node.left)
            if pointer and rest:
                return pointer, t.Binary(node.at, node.operator, rest, node.right)
            if pointer:
                return pointer, t.Unary(node.at, "-", node.right) if node.operator == "-" else node.right
            if node.operator == "+" and self.kind(node.right) == "p":
                return node.right, node.left
        return None, node

    def token(self, node: t.Node) -> int:
        if isinstance(node, t.TokenVariable):
            return self.out.read(node)
        if not self.is_link(node):
            refuse(node.at, "a token such as $v is needed here")
        result = self.out.temporary("t")
        self.out.emit(op.FOLLOW, result, *self._field_operands(node))
        return result

    def _field_operands(self, node: t.Node) -> tuple[int, int]:
        assert isinstance(node, t.FieldOf | t.Word)
        if isinstance(node, t.Word):
            assert self._own is not None
            return self._own[0], self.symbols.field_number(node.name)
        token = self.token(node.token)
        names = self.symbols.module.field_names
        if node.name not in names:
            owners = [
                stream.owners[node.name]
                for stream in self.symbols.streams.values()
                if node.name in stream.owners
            ]
            hint = (
                f"; it is a value, so write `.{owners[0][0].name} == {node.name}`"
                if owners
                else suggestion(node.name, names)
            )
            refuse(node.at, f"no stream has a field `{node.name}`{hint}")
        if isinstance(node.token, t.TokenVariable) and node.name != "name":
            self.out.field_reads.append((node.token.name, node.name, node.at))
        return token, self.symbols.field_number(node.name)

    def value(self, node: t.Node, into: int | None = None) -> int:
        """The register that holds a value, which is `into` if that is given."""
        register = self._standing_value(node)
        if register is None:
            register = self.out.temporary("v") if into is None else into
            self._compute(node, register)
        elif into is not None:
            self.out.emit(op.MOVE, into, register)
        return register if into is None else into

    def _standing_value(self, node: t.Node) -> int | None:
        match node:
            case t.Number():
                return self.symbols.constant(number_of(node))
            case t.Unary(_, "-", t.Number() as number):
                return self.symbols.constant(0 - number_of(number))
            case t.String(_, text) | t.Quoted(_, text):
                return self.symbols.constant(text)
            case t.Word() if not self._is_own_field(node):
                return self.out.read(node)
        return None

    def _compute(self, node: t.Node, result: int) -> None:
        out = self.out
        match node:
            case t.Binary(_, sign, left, right) if sign in ARITHMETIC:
                out.emit(ARITHMETIC[sign], result, self.value(left), self.value(right))
            case t.Unary(_, "-" | "+" as sign, operand):
                out.emit(ARITHMETIC[sign], result, self.symbols.constant(0), self.value(operand))
            case t.FieldOf() | t.Word():
                out.emit(op.FIELD, result, *self._field_operands(node))
            case t.TokenVariable():
                out.emit(op.FIELD, result, out.read(node), 0)
            case t.Index(_, whole, index):
                out.emit_counted(
                    op.FUNCTION, [result, builtin_numbers.ITEM], [self.value(whole), self.value(index)]
                )
            case t.Bracket(at, _, _, t.Range() as span):
                stream = self.symbols.bracket_stream(node)
                out.emit(op.TEXT, result, stream.index, *self.span(span, at, stream))
            case t.Call() if self.kind(node) == "v":
                self.calls.value(node, result)
            case t.Binary() | t.Unary() | t.Bracket() | t.Find() | t.Fenced():
                otherwise, done = Label(), Label()
                self.branch(node, otherwise)
                out.emit(op.MOVE, result, self.symbols.constant(True))
                out.emit_jump(op.JUMP, done)
                out.place(otherwise)
                out.emit(op.MOVE, result, self.symbols.constant(False))
                out.place(done)
            case _ if self.kind(node) == "p":
                refuse(
                    node.at,
                    "a value is needed here, not a pointer; `{^a...^b}` gives text, and `time(^a)` a time",
                )
            case t.StreamName(at, name):
                refuse(at, f"a value is needed here, not a stream; its text is `[%{name} ^left...^right]`")
            case _:
                refuse(node.at, "a value is needed here")

    def value_for(self, fields: list[Field], node: t.Node, names: StreamInfo | None = None) -> int:
        """A value for one of some fields, or a name in a stream, where a bare word may be meant as itself."""
        if isinstance(node, t.Number) and fields and all(node.name in field.values for field in fields):
            return self.symbols.constant(node.name)  # Values such as 0, 1, 2 are names.
        if not isinstance(node, t.Word):
            return self.value(node)
        for field in fields:
            if node.name in field.values:
                return self.symbols.constant(True if field.kind == "binary" else node.name)
            names = self.symbols.streams[field.stream] if field.kind == "name" else names
        if names and not self.out.is_variable(node.name) and (node.name in names.tokens or names.is_open):
            return self.symbols.constant(node.name)
        if self._is_own_field(node) and not self.out.is_variable(node.name):
            return self.value(node)
        return self.out.read(
            node, [*(value for field in fields for value in field.values), *(names.tokens if names else ())]
        )

    # Tests

    def branch(self, test: t.Node, otherwise: Label) -> None:
        """Go on if the test succeeds. If not, go to the label with nothing changed."""
        if not self.has_effects(test):
            return self.jump_unless(test, otherwise)
        self.out.mark(test.at, TEST)
        self.out.emit_jump(op.TRY, otherwise)
        self.attempt(test)
        self.out.mark(test.at, MATCHED)
        self.out.emit(op.COMMIT)

    def alternatives(self, options: list[_T], emit: Callable[[_T], None]) -> None:
        done = Label()
        for option in options[:-1]:
            following = Label()
            self.out.emit_jump(op.CHOICE, following)
            emit(option)
            self.out.emit_jump(op.JUMP, done)
            self.out.place(following)
        emit(options[-1])
        self.out.place(done)

    def checked_pattern(self, test: t.Node) -> tuple[Anchored | Joined, StreamInfo | None]:
        """A test's pattern, split at its anchors, and its fence."""
        fence = self.symbols.stream(test.stream) if isinstance(test, t.Fenced) else None
        bracket = test.test if isinstance(test, t.Fenced) else test
        if not isinstance(bracket, t.Bracket):
            refuse(test.at, "`fence` follows a pattern in brackets")
        item = PatternChecker(self.symbols, fence is not None).item(
            bracket, self.symbols.bracket_stream(bracket)
        )
        split = split_at_anchors(item)
        if split is None:
            pointers = (each.pointer.name for each in c.walk(item) if isinstance(each, c.At))
            sample = f"{{_{next(pointers, '^left')} ...}}"
            refuse(test.at, f"this pattern has no anchor to match from; put one in, as in `{sample}`")
        return split, fence

    def attempt(self, test: t.Node) -> None:
        """Inside an open test: go on if this succeeds, and backtrack if not."""
        out = self.out
        match test:
            case _ if not self.has_effects(test):
                self.jump_unless(test, out.failure())
            case t.Binary(_, "&", left, right):
                self.attempt(left)
                self.attempt(right)
            case t.Binary(_, "|", left, right):
                self.alternatives([left, right], self.attempt)
            case t.Unary(_, "~", operand):
                otherwise = Label()
                out.emit_jump(op.TRY, otherwise)
                self.attempt(operand)
                out.emit(op.REFUTE)
                out.place(otherwise)
            case t.Find():
                self.calls.find(test)
            case t.Call() if self.calls.is_procedure(test):
                result = out.temporary("v")
                self.calls.procedure(test, result, is_test=True)
                out.emit_jump(op.UNLESS_TRUE, result, out.failure())
            case _ if is_pattern(test):
                Matcher(self).test(*self.checked_pattern(test))
            case _:
                self.jump_unless(test, out.failure())

    def jump_unless(self, test: t.Node, label: Label, wanted: bool = True) -> None:
        """Go to the label unless a condition's truth is `wanted`."""
        out = self.out
        match test:
            case t.Unary(_, "~", operand):
                self.jump_unless(operand, label, not wanted)
            case t.Binary(_, "&" | "|" as sign, left, right):
                settled = label if (sign == "&") == wanted else Label()
                self.jump_unless(left, settled, sign == "&")
                self.jump_unless(right, label, wanted)
                if settled is not label:
                    out.place(settled)
            case t.Binary(_, sign) if sign in COMPARISONS:
                self._compare(test, label, wanted)
            case _:
                if self.kind(test) == "p" or isinstance(test, t.TokenVariable):
                    refuse(test.at, f"{KIND_NAMES[self.kind(test)]} is no test; a pattern goes in brackets")
                out.emit_jump(op.UNLESS_TRUE if wanted else op.IF_TRUE, self.value(test), label)

    def _compared(self, node: t.Node, other: t.Node) -> int:
        if self.is_link(other) and isinstance(node, t.TokenVariable):
            identity = self.out.temporary("v")
            self.out.emit(op.IDENTIFY, identity, self.out.read(node))
            return identity
        if self._is_own_field(node) and not (
            self._is_own_field(other) and other.at <= node.at and other is not node
        ):
            return self.value(node)
        names = None
        is_name = (
            isinstance(other, t.TokenVariable)
            or isinstance(other, t.Word | t.FieldOf)
            and other.name == "name"
        )
        if is_name and isinstance(node, t.Word):
            streams = (
                [self._own[1]] if self._own and isinstance(other, t.Word) else self.symbols.streams.values()
            )
            names = next((each for each in streams if node.name in each.tokens or each.is_open), None)
            names = names if not isinstance(other, t.Word) or self._own else None
        return self.value_for(self.fields_read(other), node, names)

    def _compare(self, test: t.Binary, label: Label, wanted: bool) -> None:
        out, sign = self.out, test.operator
        if self.kind(test.left) == "p" or self.kind(test.right) == "p":
            left, right = self.pointer(test.left), self.pointer(test.right)
            opcodes = {
                "==": [op.UNLESS_SAME],
                "<": [op.UNLESS_PRECEDES],
                "<=": [op.UNLESS_SAME, op.UNLESS_PRECEDES],
            }
        else:
            left, right = self._compared(test.left, test.right), self._compared(test.right, test.left)
            if sign in ("==", "!="):
                return out.emit_jump(
                    op.UNLESS_EQUAL if (sign == "==") == wanted else op.IF_EQUAL, left, right, label
                )
            for side, other in (test.left, test.right), (test.right, test.left):
                fields = self.fields_read(side)
                if isinstance(other, t.Number) and fields and all(field.values for field in fields):
                    name = fields[0].name
                    refuse(
                        side.at,
                        f"the values of {name} have no order; to compare them, declare `{name}: number;`",
                    )
            opcodes = {"<": [op.UNLESS_LESS], "<=": [op.UNLESS_AT_MOST]}
        if sign == "!=":
            sign, wanted = "==", not wanted
        if sign[0] == ">":
            sign, left, right = sign.replace(">", "<"), right, left
        holds, fails = (Label(), label) if wanted else (label, Label())
        for opcode in opcodes[sign]:
            is_last = opcode == opcodes[sign][-1]
            following = fails if is_last else Label()
            out.emit_jump(opcode, left, right, following)
            if not (is_last and wanted):
                out.emit_jump(op.JUMP, holds)
            if not is_last:
                out.place(following)
        out.place(holds if wanted else fails)
