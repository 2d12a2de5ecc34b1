"""Instructions for a block of rewrite rules: the scan that brings each place of a range before them.

    again:  SCAN    tries the rules that its table (rule_tables.py) says can match at the place
    miss:   MISS    moves on by a stretch, and goes back to `again`
            each rule (rewrites.py): its test, its change, and a jump back to `again`
    done:

With `each` there is such a scan for every rule, and with `fence` they are inside a loop over its units.
In a `simultaneous` block a scan goes over all the units by itself, and a RECALL then makes its changes.
"""

from delta.compiler.check.directions import along
from delta.compiler.check.rule_outlines import Outlines
from delta.compiler.check.rules import CheckedBlock, CheckedRule, checked_block
from delta.compiler.check.shadowed_rules import warn_of_shadows
from delta.compiler.check.streams import StreamInfo
from delta.compiler.check.symbols import Symbols
from delta.compiler.emit.emitter import Emitter, Label
from delta.compiler.emit.matching import Ends
from delta.compiler.emit.rewrites import Rewrites
from delta.compiler.emit.rule_tables import rule_table
from delta.compiler.emit.scan_registers import PARAMETERS, Deferral, ScanRegisters
from delta.compiler.emit.upkeep import keep_tiers_true
from delta.syntax import tree as t
from vm.bytecode import opcodes as op
from vm.bytecode.module import LEFT_STATIC, STATEMENT, Procedure
from vm.bytecode.opcodes import Kind


def compile_rules(symbols: Symbols, node: t.Rules) -> Procedure:
    """A block of rules as a procedure of two pointers, which always succeeds."""
    out = Emitter(symbols)
    scans = _Scans(out, checked_block(symbols, node))
    out.mark(node.at, STATEMENT)
    scans.over_parameters()
    out.mark(node.end, STATEMENT)
    out.emit(op.RETURN, symbols.constant(True))
    return out.finish(node.name, "rules", len(PARAMETERS))


class _Scans:
    """Emits the loops of one block, from the outermost inward."""

    def __init__(self, out: Emitter, block: CheckedBlock) -> None:
        self.out = out
        self.symbols = out.symbols
        self.block = block
        self.registers = ScanRegisters(out, block)
        self.rewrites = Rewrites(out, block, self.registers)
        self._scans = [[rule] for rule in block.rules] if block.scans_for_each else [block.rules]
        self._next_change = Label()  # The RECALL after the scan that is being emitted.

    def over_parameters(self) -> None:
        if self.registers.deferral:
            for rules in self._scans:
                self._simultaneously(rules, self.registers.deferral)
        else:
            self._over_all(self._scans)

    def _simultaneously(self, rules: list[CheckedRule], deferral: Deferral) -> None:
        """Find all the matches of some rules, and then make all their changes, in the same order."""
        out = self.out
        out.emit(op.POINT, deferral.inserted_at, LEFT_STATIC)  # As if nothing had been inserted there.
        out.emit(op.POINT, deferral.inserted_to, LEFT_STATIC)
        self._next_change = Label()
        self._over_all([rules])
        out.place(self._next_change)
        out.emit(op.RECALL, deferral.queue, self.registers.place, deferral.inserted_at, deferral.inserted_to)
        self._settle_tiers()

    def _over_all(self, scans: list[list[CheckedRule]]) -> None:
        """Make some scans, each with its rules, over the range that the block is given."""
        if self.block.fence:
            self._over_each_unit(self.symbols.stream(self.block.fence), scans)
        else:
            self._over_range(self.registers.parameters, scans)

    def _over_each_unit(self, fence: StreamInfo, scans: list[list[CheckedRule]]) -> None:
        """Scan the part of the range in each stretch of the fence's stream, by itself."""
        out, direction, unit = self.out, self.block.direction, self.registers.unit
        assert unit is not None
        near, far = along(direction, self.registers.parameters)
        reached, stop = out.register(Kind.POINTER), out.register(Kind.POINTER)
        inside, done = Label(), Label()
        out.emit(op.POINT, reached, near)
        again = out.place()
        out.emit_jump(op.UNLESS_PRECEDES, *along(direction, (reached, far)), done)
        out.emit(op.UNIT, *unit, reached, fence.index, direction)
        out.emit(op.POINT, stop, unit.towards(direction))
        out.emit_jump(op.UNLESS_PRECEDES, *along(direction, (far, stop)), inside)
        out.emit(op.POINT, stop, far)
        out.place(inside)
        part = Ends(*along(direction, (reached, stop)))
        if self.block.is_confined:  # The fence's stretch may reach beyond the range.
            out.emit(op.POINT, unit.left, part.left)
            out.emit(op.POINT, unit.right, part.right)
        self._over_range(part, scans)
        out.emit(op.POINT, reached, stop)
        out.emit_jump(op.JUMP, again)
        out.place(done)

    def _over_range(self, ends: Ends, scans: list[list[CheckedRule]]) -> None:
        """Shrink a range to marks of the stream, and make each scan of it."""
        block, done = self.block, Label()
        for rules in scans:
            if rules is scans[0] or block.stream.tier:  # A tier's marks are laid afresh after each scan.
                self.out.emit_jump(op.RANGE, *self.registers.range, *ends, block.stream.index, done)
            # Only the last scan notes where no rule has filled the target.
            self._scan(rules, block.target if rules is self._scans[-1] else block.stream)
            if not block.is_simultaneous:
                self._settle_tiers()
        self.out.place(done)

    def _settle_tiers(self) -> None:
        with self.out.scratch():
            keep_tiers_true(self.out, self.block.stream, self.block.target)

    def _scan(self, rules: list[CheckedRule], target: StreamInfo) -> None:
        """One pass over the range.

        An insertion leaves the place as it was, so the scan then goes on by a second SCAN, whose table
        lacks the rules that insert. In a simultaneous block, a focus must not keep out an insertion before
        it, so the first SCAN has only those rules, and is always followed by the second.
        """
        out, block, registers = self.out, self.block, self.registers
        again, after_insertion, miss, done = Label(), Label(), Label(), Label()
        table, table_after_insertion = Label(), Label()
        inserting = [number for number, rule in enumerate(rules) if rule.focus is None]
        others = [number for number, rule in enumerate(rules) if rule.focus]
        inserts_first = block.is_simultaneous and inserting and others

        out.emit(op.POINT, registers.place, registers.first)
        if any(rule.scans_again for rule in rules):
            out.emit(op.POINT, registers.rescanned_to, registers.first)
        out.place(again)
        self._choose_rule(table, after_insertion if inserts_first else miss, done)
        if inserting:
            out.place(after_insertion)
            self._choose_rule(table_after_insertion, miss, done)
        out.place(miss)
        streams = block.stream.index, target.index
        out.emit_jump(op.MISS, registers.place, registers.last, *streams, block.direction, again)
        out.emit_jump(op.JUMP, done)
        entries = []
        for rule in rules:
            entries.append(len(out.code))
            with self.symbols.sources.reporting(rule.source.at), out.scratch():
                self.rewrites.rule(rule, again if rule.focus else after_insertion, self._next_change)
        out.place(done)
        out.mark(block.source.at)

        outlines = Outlines(block.stream, block.direction, rules)
        warn_of_shadows(self.symbols.sources, outlines, block.prefers_longest)
        first = inserting if inserts_first else list(range(len(rules)))
        out.place_data(table, rule_table(self.symbols, outlines, entries, first))
        if inserting:
            out.place_data(table_after_insertion, rule_table(self.symbols, outlines, entries, others))

    def _choose_rule(self, table: Label, miss: Label, done: Label) -> None:
        """Go to the rule that applies at the place.

        Under `longest` that takes two rounds. In the first, each rule that matches offers its length and
        fails. In the final one, the first that is as long as the longest applies.
        """
        out, constant, longest = self.out, self.symbols.constant, self.registers.longest
        if longest:
            final_round = Label()
            out.emit(op.MOVE, longest.is_final, constant(False))
            out.emit(op.MOVE, longest.length, constant(-1))
            self._try_rules(table, final_round, done)
            out.place(final_round)
            out.emit(op.MOVE, longest.is_final, constant(True))
        self._try_rules(table, miss, done)

    def _try_rules(self, table: Label, miss: Label, done: Label) -> None:
        block, registers = self.block, self.registers
        self.out.emit_jump(
            op.SCAN, registers.place, *registers.range, block.stream.index, block.direction, table, miss, done
        )
