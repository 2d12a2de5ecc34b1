"""Which tests could change something, so that their failure has to be undone."""

from delta.compiler.check.anchors import is_pattern
from delta.compiler.check.symbols import Symbols
from delta.syntax import tree as t
from vm.bytecode import builtin_numbers


def has_effects(symbols: Symbols, test: t.Node) -> bool:
    """Whether any part of a test matches a pattern, looks a word up, or makes a call that may do so."""
    for node in t.walk(test):
        if is_pattern(node) or isinstance(node, t.Find):
            return True
        if isinstance(node, t.Call) and _call_has_effects(symbols, node):
            return True
    return False


def _call_has_effects(symbols: Symbols, call: t.Call) -> bool:
    if symbols.callee(call) or call.name == "optional":
        return True
    number = builtin_numbers.NUMBER_OF.get(call.name)
    return number is not None and not builtin_numbers.TABLE[number].is_pure
