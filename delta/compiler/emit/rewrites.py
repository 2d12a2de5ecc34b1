"""Instructions for one rewrite rule at the place of a scan: its test, and its change.

In a `simultaneous` block the rule only notes its change, and the scan comes back for it afterwards. The
change is still part of the rule's own code, which is how a trace or a debugger knows whose it is.
"""

import functools
from collections.abc import Sequence

from delta.compiler.check.directions import opposite
from delta.compiler.check.rule_changes import CheckedChange, checked_change
from delta.compiler.check.rules import CheckedBlock, CheckedRule
from delta.compiler.emit.changes import Changes
from delta.compiler.emit.emitter import Emitter, Label
from delta.compiler.emit.expressions import Expressions
from delta.compiler.emit.rule_patterns import RulePatterns
from delta.compiler.emit.scan_registers import PARAMETERS, Deferral, ScanRegisters
from delta.compiler.emit.upkeep import could_see_tiers, keep_tiers_true
from vm.bytecode import opcodes as op
from vm.bytecode.module import ITEM, MATCHED, RULE
from vm.bytecode.opcodes import Kind


class Rewrites:
    """Emits the rules of one block."""

    def __init__(self, out: Emitter, block: CheckedBlock, registers: ScanRegisters) -> None:
        self.out = out
        self.symbols = out.symbols
        self.block = block
        self.registers = registers
        self.values = Expressions(out)
        self.changes = Changes(self.values)

    def rule(self, rule: CheckedRule, onward: Label, next_change: Label) -> None:
        """A rule. If it does not apply it backtracks into the SCAN; if it does, it goes to `onward`.

        A change that has been put off goes to `next_change` once it is made.
        """
        out, source, block, registers = self.out, rule.source, self.block, self.registers
        out.start_scope(dict(zip(PARAMETERS, registers.parameters, strict=True)), source)
        if source.label:
            self.symbols.define(f"label in {block.source.name}", source.label, source.at)
            out.rule_labels[source.label] = len(out.code)
        checker = self.changes.checker(block.changed_by(rule))
        change = checked_change(checker, block, rule, out.scope.is_variable)
        choices = [out.temporary(Kind.VALUE) for _ in range(change.choice_count)]

        self._test(rule, choices)
        if registers.deferral:
            later = Label()
            out.emit_jump(op.DEFER, registers.deferral.queue, registers.deferral.first_kept, later)
            self._move_on(rule, onward)
            out.place(later)
            self._deferred_change(rule, change, choices, registers.deferral)
            out.emit_jump(op.JUMP, next_change)
        else:
            self._change(rule, change, choices)
            if self._needs_true_tiers(rule):
                keep_tiers_true(out, block.changed_by(rule))
            self._move_on(rule, onward)
        out.scope.report("this rule")

    def _needs_true_tiers(self, rule: CheckedRule) -> bool:
        """Whether the rest of the scan could see what a rule's change does to the tiers over its stream."""
        if self.block.stream.tier or not self.block.changed_by(rule).tiers:
            return False
        return could_see_tiers([rule]) if self.block.scans_for_each else self._sees_tiers

    @functools.cached_property
    def _sees_tiers(self) -> bool:
        return could_see_tiers(self.block.rules)

    def _test(self, rule: CheckedRule, choices: Sequence[int]) -> None:
        """Go on only if the rule applies here."""
        out, registers = self.out, self.registers
        out.mark(rule.source.at, RULE)
        out.emit_jump(op.TRY, out.failure())
        RulePatterns(self.values, self.block, registers, rule, choices).match()
        if rule.condition and rule.condition.value:
            out.mark(rule.condition.at, ITEM)
            self.values.tests.attempt(rule.condition.value)
        if registers.longest:
            out.emit(op.OFFER, *registers.longest, *registers.focus(rule), self.block.stream.index)
        out.mark(rule.source.at, MATCHED)
        out.emit(op.COMMIT)  # The rule's own test.
        if rule.is_optional:
            out.emit(op.OPTIONAL)
        out.emit(op.COMMIT)  # The scan's, which would try the next rule.

    def _change(self, rule: CheckedRule, change: CheckedChange, choices: Sequence[int]) -> None:
        """Make the change, which is one instruction once its items are gathered."""
        out, registers = self.out, self.registers
        target, focus = self.block.changed_by(rule), registers.focus(rule)
        if change.opcode == op.INSERT:
            self.changes.put(target, change.items, *focus, choices)
            return
        self.changes.gather(target, change.items, choices)
        if change.opcode == op.INTRUDE:
            self._go_back_to_context(rule)
            out.emit(op.INTRUDE, target.index, registers.place, registers.last, self.block.direction)
        elif change.opcode == op.MARK:
            out.emit(op.MARK, target.index, *focus, True)
        else:
            out.emit(change.opcode, target.index, *focus)

    def _deferred_change(
        self, rule: CheckedRule, change: CheckedChange, choices: Sequence[int], deferral: Deferral
    ) -> None:
        """The same after the scan. An insertion notes where it ends, as the next focus may start there."""
        out, place = self.out, self.registers.place
        if rule.focus is None:
            out.emit(op.POINT, deferral.inserted_at, place)
        self._change(rule, change, choices)
        if rule.focus is None:
            out.emit(op.POINT, deferral.inserted_to, place)

    def _go_back_to_context(self, rule: CheckedRule) -> None:
        """On a tier, insert beside the context that the scan has passed, as for `∅ -> L / # _`.

        The scan has gone on over the empty stretches, under which there may be many segments.
        """
        block, registers = self.block, self.registers
        has_context_behind = all(context.behind for context in rule.contexts)
        if block.stream.tier and registers.unit and has_context_behind and not registers.deferral:
            spare, done = self.out.temporary(Kind.POINTER), Label()
            way = registers.first, block.stream.index, opposite(block.direction)
            self.out.emit_jump(op.STEP, registers.place, spare, spare, *way, done)
            self.out.place(done)

    def _move_on(self, rule: CheckedRule, onward: Label) -> None:
        """Go on with the scan beyond the focus, unless the change is to be scanned again."""
        registers = self.registers
        if rule.scans_again:
            counters = registers.rescanned_to, registers.rescans
            self.out.emit(op.AGAIN, *counters, registers.place, registers.beyond, self.block.direction)
        elif rule.focus:
            self.out.emit(op.POINT, registers.place, registers.beyond)
        self.out.emit_jump(op.JUMP, onward)
