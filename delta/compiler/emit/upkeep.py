"""Instructions that bring tiers up to date after a change."""

from delta.compiler.check import pattern_tree as c
from delta.compiler.check.rules import CheckedRule
from delta.compiler.check.streams import StreamInfo
from delta.compiler.emit.emitter import Emitter, Label
from vm.bytecode import opcodes as op
from vm.bytecode.module import DIVISION, NONE_STATIC
from vm.bytecode.opcodes import Kind


def keep_tiers_true(out: Emitter, *changed: StreamInfo) -> None:
    """What follows a change to some streams or, if none is given, to any. Without tiers it is nothing."""
    if not any(stream.tier or stream.tiers for stream in changed or out.symbols.streams.values()):
        return
    done, lengths = Label(), NONE_STATIC
    out.emit_jump(op.RELINK, done)
    if division := out.symbols.procedures.get(DIVISION):
        lengths = out.temporary(Kind.VALUE)
        out.emit_counted(op.CALL, [division.number, False, 0, lengths], [])
    out.emit(op.REGROUP, lengths)
    out.place(done)


def could_see_tiers(rules: list[CheckedRule]) -> bool:
    """Whether any of some rules may test a tier, or a field that a tier gives its base."""
    patterns = [pattern for rule in rules for pattern in rule.patterns + rule.excepted]
    items = (item for pattern in patterns for item in c.walk(pattern))
    return any(rule.condition for rule in rules) or any(map(_could_see_tier, items))


def _could_see_tier(item: c.Item) -> bool:
    if item.stream.tier or (isinstance(item, c.AtStream) and item.other.tier):
        return True
    if not isinstance(item, c.Take):
        return False
    kept = [field for tier in item.stream.tiers for field in tier.described().fields_for_base()]
    return bool(item.conditions) or any(field in kept for field in item.fields_tested)
