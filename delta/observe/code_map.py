"""The landmarks in a machine's code: where statements, tests and changes begin and end.

A statement is analysed when a run first pauses in it, so a large lexicon costs next to nothing.
"""

import enum
from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator
from functools import cached_property
from itertools import takewhile
from typing import NamedTuple

from delta.running.source_map import procedure_title
from vm.bytecode import opcodes as op
from vm.bytecode.module import ENTRY, LINE_ROW, MATCHED, RULE, STATEMENT, TEST, Instruction, Line, Procedure
from vm.core import Machine

CHANGES = frozenset(number for number, opcode in enumerate(op.TABLE) if opcode.changes)
_SIZES = [(opcode.size, opcode.is_counted) for opcode in op.TABLE]
_UNITS = (STATEMENT, RULE, ENTRY)


class Kind(enum.IntEnum):
    """What can happen between two instructions, in the order in which it does."""

    FAILURE = enum.auto()
    AFTER = enum.auto()
    ENTRY = enum.auto()
    STATEMENT = enum.auto()  # A statement or entry starts, or a rule has matched and will apply.
    TAG = enum.auto()
    ATTEMPT = enum.auto()
    SUCCESS = enum.auto()
    BEFORE = enum.auto()
    RETURN = enum.auto()
    INSTRUCTION = enum.auto()


class Change(NamedTuple):
    """The instructions that count as one change: a statement's, a rule's or an entry's."""

    start: int
    end: int  # The address that is reached once it is made.
    instructions: list[Instruction]

    @property
    def streams(self) -> list[int]:
        return list(dict.fromkeys(each.operands[0] for each in self.instructions if each.kinds[0] == "s"))


class Test(NamedTuple):
    start: int  # Its TRY.
    end: int  # The address that is reached if it succeeds.
    is_rule: bool
    final_round: int | None  # In a `longest` block, the register that is true unless it is only measured.


class Landmark(NamedTuple):
    kind: Kind
    address: int
    line: Line
    name: str = ""  # A tag, or a rule's label.
    starts_line: bool = False
    change: Change | None = None
    test: Test | None = None


class Body:
    """A procedure as it is placed in the machine. Offsets count from `start`; addresses do not."""

    def __init__(self, start: int, procedure: Procedure, strings: list[str]) -> None:
        self.start, self.procedure, self.title = start, procedure, procedure_title(procedure)
        self._strings = strings
        self._analysed: set[int] = set()
        self._landmarks: dict[int, list[Landmark]] = {}

    @cached_property
    def _offsets(self) -> dict[int, list[int]]:
        code, offset = self.procedure.code, 0
        found: dict[int, list[int]] = {}
        while offset < len(code):
            found.setdefault(code[offset], []).append(offset)
            size, is_counted = _SIZES[code[offset]]
            offset += size + code[offset + size - 1] if is_counted else size
        return found

    @cached_property
    def _units(self) -> list[int]:
        """The rows of the line table where a statement, rule or entry starts."""
        kinds = self.procedure.lines[LINE_ROW - 1 :: LINE_ROW]
        return [row for row, kind in enumerate(kinds) if kind in _UNITS or row == 0]

    @cached_property
    def _unit_offsets(self) -> list[int]:
        return [self.procedure.lines[row * LINE_ROW] for row in self._units]

    @cached_property
    def _labels(self) -> dict[int, str]:
        return {offset: label for label, offset in self.procedure.labels.items()}

    @cached_property
    def registers(self) -> dict[str, list[int]]:
        """By variable. A dictionary may have two of one name: its header's, and an entry's own."""
        found: dict[str, list[int]] = {}
        for register, name in enumerate(self.procedure.variables):
            if name:
                found.setdefault(name, []).append(register)
        return found

    @cached_property
    def scanned_stream(self) -> int | None:
        """The first stream of a block of rules."""
        scans = self.offsets_of([op.SCAN])
        return self.instruction_at(self.start + scans[0]).operands[3] if scans else None

    def offsets_of(self, opcodes: Iterable[int]) -> list[int]:
        return [offset for opcode in opcodes for offset in self._offsets.get(opcode, ())]

    def row_offsets(self, *kinds: int) -> list[int]:
        lines = self.procedure.lines
        rows = zip(lines[::LINE_ROW], lines[LINE_ROW - 1 :: LINE_ROW], strict=True)
        return [offset for offset, kind in rows if kind in kinds]

    def candidates(self, kind: Kind) -> list[int]:
        """Offsets to pause at, so that no event of a kind is missed. There may be more than are needed."""
        if kind in (Kind.BEFORE, Kind.AFTER):
            curves = [self._unit_at(offset) for offset in self.offsets_of([op.RAMP])]
            marks = [mark for unit in curves for mark in self._analysis(unit) if mark.change]
            return self.offsets_of(CHANGES - {op.RAMP}) + [mark.address - self.start for mark in marks]
        if kind == Kind.STATEMENT:
            matched = self.row_offsets(MATCHED) if self.procedure.kind == "rules" else []
            applied = [offset + skip for offset in matched for skip in (2, 3)]
            return self._unit_offsets + [offset for offset in applied if offset < len(self.procedure.code)]
        if kind in (Kind.ATTEMPT, Kind.SUCCESS, Kind.FAILURE):
            return self.row_offsets(TEST, RULE, MATCHED)
        return self.offsets_of({Kind.TAG: [op.TAG], Kind.RETURN: [op.RETURN, op.FAIL]}.get(kind, []))

    def instruction_at(self, address: int) -> Instruction:
        return next(self.procedure.instructions(address - self.start))

    def line_at(self, address: int) -> Line:
        return self.procedure.line_at(address - self.start)

    def unit_line(self, address: int) -> Line:
        """Where the statement, rule or entry that holds an address starts."""
        return self._row(self._units[self._unit_at(address - self.start)])

    def landmarks(self, address: int) -> list[Landmark]:
        offset = address - self.start
        for unit in range(max(0, bisect_left(self._unit_offsets, offset) - 1), self._unit_at(offset) + 1):
            if unit not in self._analysed:
                self._analysed.add(unit)
                for mark in self._analysis(unit):
                    self._landmarks.setdefault(mark.address, []).append(mark)
        return sorted(self._landmarks.get(address, ()), key=lambda mark: mark.kind)

    def _row(self, row: int) -> Line:
        return Line(*self.procedure.lines[row * LINE_ROW : (row + 1) * LINE_ROW])

    def _unit_at(self, offset: int) -> int:
        return max(0, bisect_right(self._unit_offsets, offset) - 1)

    def _starts_line(self, unit: int) -> bool:
        """An entry's return has the entry's line again, and does not start it a second time."""
        own = self._row(self._units[unit])
        while own.kind == STATEMENT and unit > 0:
            unit -= 1
            earlier = self._row(self._units[unit])
            if earlier.kind in _UNITS and (earlier.source, earlier.line) == (own.source, own.line):
                return False
            if earlier.kind != STATEMENT or self.procedure.kind != "dictionary":
                break
        return True

    def _analysis(self, unit: int) -> Iterator[Landmark]:
        is_last = unit + 1 == len(self._units)
        stop = len(self.procedure.lines) // LINE_ROW if is_last else self._units[unit + 1]
        rows = [self._row(row) for row in range(self._units[unit], stop)]
        end = len(self.procedure.code) if is_last else self._unit_offsets[unit + 1]
        line, start = rows[0], self.start
        code = list(takewhile(lambda each: each.offset < end, self.procedure.instructions(line.offset)))
        if line.kind in (STATEMENT, ENTRY):
            yield Landmark(Kind.STATEMENT, start + line.offset, line, starts_line=self._starts_line(unit))
        opened = []
        for row in rows:
            if row.kind in (TEST, RULE):
                opened.append(row)
            elif row.kind == MATCHED and opened:
                yield from self._test(opened.pop(), row.offset, code)
        for each in code:
            if each.opcode == op.TAG:
                yield Landmark(Kind.TAG, start + each.offset, line, self._strings[each.operands[0]])
            elif each.opcode in (op.RETURN, op.FAIL):
                yield Landmark(Kind.RETURN, start + each.offset, line)
        if change := self._change(code):
            yield Landmark(Kind.BEFORE, change.start, line, self._labels.get(line.offset, ""), change=change)

    def _test(self, line: Line, matched: int, code: list[Instruction]) -> Iterator[Landmark]:
        is_rule = line.kind == RULE
        label = self._labels.get(line.offset, "") if is_rule else ""
        final_round = next((each.operands[1] for each in code if is_rule and each.opcode == op.OFFER), None)
        test = Test(self.start + line.offset, self.start + matched, is_rule, final_round)
        yield Landmark(Kind.ATTEMPT, test.start, line, label, test=test)
        yield Landmark(Kind.SUCCESS, test.end, line, label, test=test)
        onward = (each for each in code if each.offset > matched)
        applied = next((each for each in onward if each.opcode not in (op.COMMIT, op.OPTIONAL)), None)
        if is_rule and applied:
            yield Landmark(Kind.STATEMENT, self.start + applied.offset, line, label, starts_line=True)

    def _change(self, code: list[Instruction]) -> Change | None:
        changes = [each for each in code if each.opcode in CHANGES]
        if not changes:
            return None
        first, last = changes[0], changes[-1]
        if first.opcode == op.RAMP:  # A curve is a loop, which starts one instruction before its top.
            last = next((each for each in code if each.offset > last.offset and each.opcode == op.JUMP), last)
            first = max((each for each in code if each.offset < last.operands[0]), default=first)
        return Change(self.start + first.offset, self.start + last.offset + 1 + len(last.kinds), changes)


class Spot(NamedTuple):
    """All that is known of one address."""

    body: Body
    instruction: Instruction
    landmarks: list[Landmark]
    before: Landmark | None  # Of the change that starts here.
    line: Line  # Of its statement, rule or entry.


class CodeMap:
    """Follows the machine as it gains code."""

    def __init__(self, machine: Machine) -> None:
        self._machine = machine
        self._bodies: list[Body] = []
        self._spots: dict[int, Spot] = {}

    @property
    def bodies(self) -> list[Body]:
        """With those that a patch has replaced, in which calls may still be in progress."""
        for start, procedure in self._machine.bodies_placed()[len(self._bodies) :]:
            self._bodies.append(Body(start, procedure, self._machine.loaded_module().strings))
        return self._bodies

    def body_at(self, address: int) -> Body:
        return self.bodies[max(0, bisect_right(self.bodies, address, key=lambda body: body.start) - 1)]

    def spot(self, address: int) -> Spot:
        if address not in self._spots:
            body = self.body_at(address)
            landmarks = body.landmarks(address)
            before = next((mark for mark in landmarks if mark.change), None)
            self._spots[address] = Spot(
                body, body.instruction_at(address), landmarks, before, body.unit_line(address)
            )
        return self._spots[address]
