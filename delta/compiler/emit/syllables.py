"""The procedure that a `syllables` declaration compiles to.

It goes leftwards through each word that is out of date, and takes the longest match of the pattern that ends
where it stands, so every onset is as long as it can be. Where there is none, one segment is stray. It
returns the lengths, for REGROUP. It has no statements for a debugger to stop at.
"""

from delta.compiler.check import pattern_tree as c
from delta.compiler.check.patterns import PatternChecker
from delta.compiler.check.streams import StreamInfo
from delta.compiler.check.symbols import Symbols
from delta.compiler.emit.emitter import Emitter, Label
from delta.compiler.emit.expressions import Expressions
from delta.compiler.emit.matching import Ends
from delta.compiler.emit.rule_matcher import RuleMatcher
from delta.syntax import tree as t
from delta.syntax.sources import refuse
from vm.base.memory_layout import LEFTWARD
from vm.bytecode import builtin_numbers
from vm.bytecode import opcodes as op
from vm.bytecode.module import DIVISION, SUPPLIED, Procedure
from vm.bytecode.opcodes import Kind


def compile_division(symbols: Symbols, node: t.Syllables) -> Procedure:
    base = next(stream for stream in symbols.streams.values() if stream.grouping_tier)
    pattern = PatternChecker(symbols, has_edges=True).item(node.pattern, base)
    _check_sees_only(pattern, base)
    out = Emitter(symbols)
    out.start_scope({}, node.pattern)
    out.mark(node.at)
    first, place = out.register(Kind.POINTER), out.register(Kind.POINTER)
    word = Ends(out.register(Kind.POINTER), out.register(Kind.POINTER))
    lengths, longest = out.register(Kind.VALUE), out.register(Kind.VALUE)
    out.emit(op.STALE, first, place)
    out.emit_counted(op.FUNCTION, [lengths, builtin_numbers.NUMBER_OF["list"]], [])

    next_word = out.place()
    out.emit(op.POINT, word.right, place)
    out.emit(op.WORD_START, word.left, place)
    next_syllable = out.place()
    out.emit(op.MOVE, longest, symbols.constant(0))
    _measure_every_match(out, pattern, base, word, place, longest)
    out.mark(node.at)
    out.emit_jump(op.CUT, place, word.left, longest, lengths, next_syllable)
    out.emit_jump(op.CUT, place, first, symbols.constant(0), lengths, next_word)
    out.emit(op.RETURN, lengths)
    out.scope.report("this pattern")
    return out.finish(DIVISION, "proc", 0)._replace(digest=SUPPLIED)


def _check_sees_only(pattern: c.Item, base: StreamInfo) -> None:
    """Refuse a pattern that takes nothing, or that looks at the syllables which it is to find."""
    if not c.may_take(pattern):
        refuse(pattern.at, "this pattern takes no token, so it finds no syllables")
    for item in c.walk(pattern):
        if base.grouping_tier in (item.stream, item.other if isinstance(item, c.AtStream) else None):
            refuse(item.at, f"this pattern makes {base.grouping_tier}, so it cannot test that")


def _measure_every_match(
    out: Emitter, pattern: c.Item, base: StreamInfo, word: Ends, place: int, longest: int
) -> None:
    """OFFER keeps the greatest length and fails, until the pattern has no other way to match."""
    values, start, measured = Expressions(out), out.register(Kind.POINTER), Label()
    matcher = RuleMatcher(values, values.tests, [pattern], choices=[])
    matcher.edges = matcher.fence = word
    matcher.is_in_focus = True  # So that `#` may be either end of the word.
    out.emit_jump(op.TRY, measured)
    matcher.clear_variables()
    matcher.start_at(place, base, LEFTWARD)
    matcher.item(pattern, [])
    matcher.enter(base)
    out.emit(op.HERE, start, LEFTWARD)
    out.emit(op.OFFER, longest, out.symbols.constant(False), start, place, base.index)
    out.place(measured)
