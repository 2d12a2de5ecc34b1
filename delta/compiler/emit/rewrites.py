"""Instructions for one rewrite rule at the place of a scan: the test of its patterns, and its change."""

from typing import NamedTuple

import attrs

from delta.compiler.check import pattern_tree as c
from delta.compiler.check.depth import flattened, rewritten
from delta.compiler.check.directions import along, opposite
from delta.compiler.check.items import NewItem, is_gap
from delta.compiler.check.rules import NOTHING, CheckedBlock, CheckedRule
from delta.compiler.check.streams import StreamInfo
from delta.compiler.emit.changes import Changes
from delta.compiler.emit.emitter import Emitter, Label
from delta.compiler.emit.expressions import Expressions
from delta.compiler.emit.matching import Ends, Matcher
from delta.syntax import tree as t
from delta.syntax.sources import refuse
from vm.bytecode import opcodes as op
from vm.bytecode.module import ITEM, MATCHED, RULE
from vm.bytecode.opcodes import Kind

PARAMETERS = ["^from", "^to"]


class Longest(NamedTuple):
    """The registers with which `longest` compares the rules at one place."""

    length: int
    is_final: int


class ScanRegisters:
    """The registers that a block's scans and its rules share."""

    def __init__(self, out: Emitter, block: CheckedBlock) -> None:
        def pointer(name: str = "") -> int:
            return out.register(Kind.POINTER, name)

        def value() -> int:
            return out.register(Kind.VALUE)

        self.parameters = Ends(*map(pointer, PARAMETERS))
        self.range = Ends(pointer(), pointer())  # What is being scanned.
        self.first, self.last = along(block.direction, self.range)
        self.place = pointer("^place")
        self.beyond = pointer()  # Where the focus ends.
        self.longest = Longest(value(), value()) if block.prefers_longest else None
        self.rescanned_to = pointer()  # With the next, what AGAIN needs to stop an endless rescan.
        self.rescans = value()
        self.unit: Ends | None = None  # What the contexts must stay inside.
        if block.fence:
            self.unit = Ends(pointer(), pointer())
        elif block.is_confined:
            self.unit = self.parameters


class Rewrites:
    """Emits the rules of one block."""

    def __init__(self, out: Emitter, block: CheckedBlock, registers: ScanRegisters) -> None:
        self.out = out
        self.symbols = out.symbols
        self.block = block
        self.registers = registers
        self.values = Expressions(out)
        self.changes = Changes(self.values)

    def rule(self, rule: CheckedRule, onward: Label) -> None:
        """A rule. If it does not apply it backtracks into the SCAN; if it does, it goes to `onward`."""
        out, source, block, registers = self.out, rule.source, self.block, self.registers
        out.start_scope(dict(zip(PARAMETERS, registers.parameters, strict=True)), source)
        change = source.change
        if rule.focus and block.target is block.stream:
            change = self._reading_old_fields(rule.focus, change)
        if source.label:
            self.symbols.define(f"label in {block.source.name}", source.label, source.at)
            out.rule_labels[source.label] = len(out.code)
        focus = Ends(*along(block.direction, (registers.place, self._focus_end(rule))))

        out.mark(source.at, RULE)
        out.emit_jump(op.TRY, out.failure())
        self._match(rule)
        if rule.condition and rule.condition.value:
            out.mark(rule.condition.at, ITEM)
            self.values.tests.attempt(rule.condition.value)
        if registers.longest:
            out.emit(op.OFFER, *registers.longest, *focus, block.stream.index)
        out.mark(source.at, MATCHED)
        out.emit(op.COMMIT)  # The rule's own test.
        if rule.is_optional:
            out.emit(op.OPTIONAL)
        out.emit(op.COMMIT)  # The scan's, which would try the next rule.

        if rule.focus:
            self._rewrite(rule.focus, change, self._target(rule), focus)
            self._move_on(rule)
        else:
            self._insert(change)
        out.emit_jump(op.JUMP, onward)
        out.scope.report("this rule")

    def _focus_end(self, rule: CheckedRule) -> int:
        return self.registers.beyond if rule.focus else self.registers.place

    def _target(self, rule: CheckedRule) -> StreamInfo:
        """The stream that a rule changes. What is to be scanned again has to go where the scan reads."""
        return self.block.stream if rule.scans_again else self.block.target

    def _move_on(self, rule: CheckedRule) -> None:
        """Move the place past the change, unless that is to be scanned again."""
        registers = self.registers
        if rule.scans_again:
            counters = registers.rescanned_to, registers.rescans
            self.out.emit(op.AGAIN, *counters, registers.place, registers.beyond, self.block.direction)
        else:
            self.out.emit(op.POINT, registers.place, registers.beyond)

    # The test

    def _match(self, rule: CheckedRule) -> None:
        """Match the focus first, as it fails soonest, then the context behind it, and then that ahead.

        The context behind goes first if it sets what the focus reads, or last if it reads what the
        other context sets.
        """
        block, place = self.block, self.registers.place
        focus, behind, ahead = map(c.variables_used, (rule.focus, rule.behind, rule.ahead))
        matcher = Matcher(self.values, self.values.tests)
        matcher.stream, matcher.direction = block.stream, block.direction
        matcher.edges, matcher.fence = self.registers.range, self.registers.unit
        matcher.unset = {
            name
            for name in focus.sets | behind.sets | ahead.sets
            if name not in self.symbols.statics and name not in PARAMETERS
        }

        def match_behind() -> None:
            if rule.behind:
                matcher.start_at(place, block.stream, opposite(block.direction))
                matcher.item(rule.behind, [])

        def match_ahead() -> None:
            if rule.ahead:
                matcher.start_at(self._focus_end(rule), block.stream, block.direction)
                matcher.item(rule.ahead, [])

        if behind.sets & focus.reads:
            match_behind()
            matcher.start_at(place, block.stream, block.direction)
            self._match_focus(matcher, rule)
            match_ahead()
        elif (behind.reads - behind.sets) & ahead.sets:
            self._match_focus(matcher, rule)
            match_ahead()
            match_behind()
        else:
            self._match_focus(matcher, rule)
            match_behind()
            match_ahead()
        matcher.compare_postponed()

    def _match_focus(self, matcher: Matcher, rule: CheckedRule) -> None:
        """Match the focus and note where it ends, or else test that there is room to insert."""
        out, block, registers = self.out, self.block, self.registers
        streams = block.stream.index, self._target(rule).index
        if rule.focus is None:
            out.emit(op.ROOM, registers.place, *registers.range, *streams)
            return
        if matcher.fence and all(isinstance(part, c.Take | c.Group) for part in c.walk(rule.focus)):
            matcher.fence = None  # FOCUS keeps it inside the range, and so inside the fence.
        matcher.item(rule.focus, [rule.ahead] if rule.ahead else [])
        matcher.fence = registers.unit
        matcher.enter(block.stream)
        out.mark(rule.source.focus.at)
        out.emit(op.FOCUS, registers.beyond, registers.place, registers.last, *streams, block.direction)

    # The change

    def _insert(self, change: t.Sequence) -> None:
        block, registers = self.block, self.registers
        self.changes.gather(block.target, self.changes.new_tokens(block.target, change))
        self.out.emit(op.INTRUDE, block.target.index, registers.place, registers.last, block.direction)

    def _rewrite(self, focus: c.Item, change: t.Sequence, target: StreamInfo, ends: Ends) -> None:
        """Delete the focus, fill the target over it, set fields on all its tokens, or rewrite them."""
        match change.items:
            case _ if change == NOTHING:
                self.changes.replace(target, None, *ends)
            case _ if target is not self.block.stream or is_gap(change):
                self.changes.replace(target, change, *ends)
            case [t.Repeat(item=for_all, most=None)]:
                items = self.changes.items(target, for_all)
                if len(items) != 1 or not items[0].is_blank:
                    refuse(change.at, "a change for the whole focus only sets fields, as in `(nasal)++`")
                self.changes.gather(target, items)
                self.out.emit(op.MARK, target.index, *ends, True)
            case _:
                items = self.changes.items(target, change)
                _check_one_for_one(focus, items, target, change.at)
                self.changes.gather(target, items)
                self.out.emit(op.REWRITE, target.index, *ends)

    def _reading_old_fields(self, focus: c.Item, change: t.Sequence) -> t.Sequence:
        """In `(length: 2 * length)`, a field's name that is no variable reads the token being replaced.

        That needs a change which is one for one. Its item then reads `$old-1.length`, and the focus is
        made to store that token.
        """
        if not all(map(self._is_one_token, change.items)):
            return change
        olds = c.in_a_row(focus)
        if len(olds) != len(change.items) or any(c.length_of(old) != c.ONE_STRETCH for old in olds):
            return change
        items = []
        for number, (old, item) in enumerate(zip(olds, change.items, strict=True), 1):
            if isinstance(item, t.Attributes):
                item = self._reading_token(old, item, t.TokenVariable(item.at, f"$old-{number}"))
            items.append(item)
        return t.Sequence(change.at, items)

    def _is_one_token(self, item: t.Node) -> bool:
        if isinstance(item, t.Name):
            return item.name in self.block.stream.tokens
        return isinstance(item, t.Attributes | t.TokenVariable)

    def _reading_token(self, old: c.Item, item: t.Attributes, variable: t.TokenVariable) -> t.Node:
        """An item whose settings read fields from a variable, which the old item stores if they do."""
        fields = self.block.stream.fields

        def as_old_field(node: t.Node) -> t.Node | None:
            if not isinstance(node, t.Word) or node.name not in fields:
                return None
            if fields[node.name].kind not in ("number", "string") or self.out.scope.is_variable(node.name):
                return None
            return t.FieldOf(node.at, variable, node.name)

        def as_setting(node: t.Node) -> t.Node | None:
            if not isinstance(node, t.Setting):
                return None
            return attrs.evolve(node, value=rewritten(node.value, as_old_field))

        new: t.Node = rewritten(item, as_setting)
        if flattened(new) != flattened(item):
            for take in c.takes(old):
                take.keeps.append(c.Keep(variable))
        return new


def _check_one_for_one(focus: c.Item, items: list[NewItem], stream: StreamInfo, at: int) -> None:
    """An item without a name changes the old token in its place, so the focus must have as many."""
    if stream.is_time or not any(item.is_blank for item in items):
        return
    if any(take.stream is not stream for take in c.takes(focus)):
        return  # Its length in this stream is not known.
    fewest, most = c.length_of(focus)
    if len(items) < fewest or (most is not None and len(items) > most):
        refuse(at, "an item with no name only sets fields, so write one item for each token, or `(...)++`")
