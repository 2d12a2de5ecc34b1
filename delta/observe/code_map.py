"""The index of a machine's code: its rules, entries and statements, and the landmarks in each.

A statement is analysed when a run first pauses in it, so a large lexicon costs next to nothing.
"""

import enum
from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator
from functools import cached_property
from operator import attrgetter
from typing import NamedTuple

from delta.running.source_map import procedure_title
from vm.bytecode import opcodes as op
from vm.bytecode.module import ENTRY, LINE_ROW, MATCHED, RULE, STATEMENT, TEST, Instruction, Line, Procedure
from vm.core import Machine

CHANGES = frozenset(number for number, opcode in enumerate(op.TABLE) if opcode.changes)
_COUNT_AT = {number: opcode.offset_of("count") for number, opcode in enumerate(op.TABLE) if opcode.is_counted}
_UNIT_KINDS = (STATEMENT, RULE, ENTRY)  # Of the rows of a line table that start a unit.
# What each kind of procedure is made of: the kind of row that starts one part, and the word for it.
_PARTS = {"rules": (RULE, "rule"), "dictionary": (ENTRY, "entry"), "proc": (STATEMENT, "statement")}
# A rule that has matched commits twice, with an OPTIONAL between if it is optional, and then applies.
_COMMITS = 2 * op.TABLE[op.COMMIT].size
_FROM_MATCH_TO_CHANGE = (_COMMITS, _COMMITS + op.TABLE[op.OPTIONAL].size)


class Kind(enum.IntEnum):
    """What can happen between two instructions, in the order in which it does."""

    FAILURE = enum.auto()  # Of a test.
    AFTER = enum.auto()  # A change.
    ENTRY = enum.auto()  # To a procedure.
    STATEMENT = enum.auto()  # A statement or entry starts, or a rule has matched and will apply.
    TAG = enum.auto()
    ATTEMPT = enum.auto()  # A test starts.
    SUCCESS = enum.auto()  # Of a test.
    BEFORE = enum.auto()  # A change.
    RETURN = enum.auto()
    INSTRUCTION = enum.auto()


class Change(NamedTuple):
    """The instructions that count as one change: a statement's, a rule's or an entry's."""

    start: int
    end: int  # The address that is reached once it is made.
    instructions: list[Instruction]

    @property
    def streams(self) -> list[int]:
        """Those that it changes, in order. Targets, curves and merges name none."""
        named = (stream for each in self.instructions for stream in each.operands_of(op.Kind.STREAM))
        return list(dict.fromkeys(named))


class Test(NamedTuple):
    """The instructions that try a rule, or the test of a statement."""

    start: int  # Its TRY.
    end: int  # The address that is reached if it succeeds.
    is_rule: bool
    final_round: int | None  # In a `longest` block, the register that is true unless it is only measured.


class Landmark(NamedTuple):
    """Something that happens whenever a run reaches an address."""

    kind: Kind
    address: int
    line: Line
    name: str = ""  # A tag, or a rule's label.
    starts_line: bool = False
    change: Change | None = None
    test: Test | None = None


class Site(NamedTuple):
    """A rule of a block, an entry with all of its action, or a statement of a procedure."""

    start: int  # Its code lies from this address
    end: int  # up to this one.
    kind: str  # "rule", "entry" or "statement"; or "syllables", for that declaration.
    procedure: str
    head: Line  # Where its text starts.


class Body:
    """A procedure as it is placed in the machine. Offsets count from `start`; addresses do not.

    Its line table cuts it into units, each a statement, rule or entry. A site is the same as a unit,
    except that the statements of an entry's action belong to the entry's site.
    """

    def __init__(self, start: int, procedure: Procedure, strings: list[str]) -> None:
        self.start, self.end = start, start + len(procedure.code)
        self.procedure, self.title = procedure, procedure_title(procedure)
        self._strings = strings
        self._instructions: dict[int, Instruction] = {}
        self._analysed_units: set[int] = set()
        self._landmarks: dict[int, list[Landmark]] = {}

    # Instructions

    @cached_property
    def _offsets_by_opcode(self) -> dict[int, list[int]]:
        code, offset = self.procedure.code, 0
        found: dict[int, list[int]] = {}
        while offset < len(code):
            opcode = code[offset]
            found.setdefault(opcode, []).append(offset)
            counted = code[offset + _COUNT_AT[opcode]] if opcode in _COUNT_AT else 0
            offset += op.TABLE[opcode].size + counted
        return found

    def offsets_of(self, opcodes: Iterable[int]) -> list[int]:
        """Where the instructions with these opcodes are: those of the first, then those of the next."""
        return [offset for opcode in opcodes for offset in self._offsets_by_opcode.get(opcode, ())]

    def instruction_at(self, address: int) -> Instruction:
        if address not in self._instructions:
            self._instructions[address] = next(self.procedure.instructions(address - self.start))
        return self._instructions[address]

    def instructions_between(self, start: int, end: int) -> Iterator[Instruction]:
        """From one address up to another."""
        for instruction in self.procedure.instructions(start - self.start):
            if self.start + instruction.offset >= end:
                return
            yield instruction

    @cached_property
    def registers(self) -> dict[str, list[int]]:
        """By variable. A dictionary may have two of one name: its header's, and an entry's own."""
        found: dict[str, list[int]] = {}
        for register, name in enumerate(self.procedure.variables):
            if name:
                found.setdefault(name, []).append(register)
        return found

    @cached_property
    def scan(self) -> Instruction | None:
        """The first SCAN of a block of rules. Any others have the same stream and direction."""
        if self.procedure.kind != "rules":
            return None
        return next((each for each in self.procedure.instructions() if each.opcode == op.SCAN), None)

    # The line table

    def _column(self, name: str) -> list[int]:
        """One field of every row of the line table."""
        return list(self.procedure.lines[Line._fields.index(name) :: LINE_ROW])

    @cached_property
    def _row_offsets(self) -> list[int]:
        return self._column("offset")

    @cached_property
    def _row_kinds(self) -> list[int]:
        return self._column("kind")

    @cached_property
    def sources(self) -> set[int]:
        """The files that its code comes from."""
        return set(self._column("source"))

    def _row(self, number: int) -> Line:
        return Line(*self.procedure.lines[number * LINE_ROW : (number + 1) * LINE_ROW])

    def _offsets_of_rows(self, *kinds: int) -> list[int]:
        rows = zip(self._row_offsets, self._row_kinds, strict=True)
        return [offset for offset, kind in rows if kind in kinds]

    def line_at(self, address: int) -> Line:
        return self.procedure.line_at(address - self.start)

    def test_rows(self, test: Test) -> list[Line]:
        """The rows of a test: its own, and then one for each item."""
        first = bisect_right(self._row_offsets, test.start - self.start) - 1
        stop = bisect_left(self._row_offsets, test.end - self.start)
        return [self._row(number) for number in range(first, stop)]

    # Units

    @cached_property
    def _units(self) -> list[int]:
        """The number of the row that starts each unit."""
        return [number for number, kind in enumerate(self._row_kinds) if kind in _UNIT_KINDS or number == 0]

    @cached_property
    def _unit_offsets(self) -> list[int]:
        return [self._row_offsets[number] for number in self._units]

    def _unit_at(self, offset: int) -> int:
        return max(0, bisect_right(self._unit_offsets, offset) - 1)

    def _unit_rows(self, unit: int) -> list[Line]:
        is_last = unit + 1 == len(self._units)
        stop = len(self._row_offsets) if is_last else self._units[unit + 1]
        return [self._row(number) for number in range(self._units[unit], stop)]

    def unit_line(self, address: int) -> Line:
        """Where the statement, rule or entry that holds an address starts."""
        return self._row(self._units[self._unit_at(address - self.start)])

    def unit_lines(self) -> list[Line]:
        """Where each statement, rule and entry starts, in the order of their code."""
        return [self._row(number) for number in self._units if self._row_kinds[number] in _UNIT_KINDS]

    def rows_of_unit(self, head: Line) -> list[Line]:
        """All the rows of the statement, rule or entry that starts at one."""
        return self._unit_rows(self._unit_at(head.offset))

    # Sites

    @cached_property
    def _site_rows(self) -> list[int]:
        """The number of the row that starts each site."""
        wanted, _ = _PARTS[self.procedure.kind]
        return [number for number, kind in enumerate(self._row_kinds) if kind == wanted]

    @cached_property
    def _site_offsets(self) -> list[int]:
        return [self._row_offsets[number] for number in self._site_rows]

    def _site(self, index: int) -> Site:
        head, (_, kind) = self._row(self._site_rows[index]), _PARTS[self.procedure.kind]
        is_last = index + 1 == len(self._site_rows)
        end = self.end if is_last else self.start + self._site_offsets[index + 1]
        return Site(self.start + head.offset, end, kind, self.title, head)

    def sites(self) -> Iterator[Site]:
        return map(self._site, range(len(self._site_rows)))

    def site_at(self, address: int) -> Site | None:
        """None before the first, where a block of rules has its scan."""
        index = bisect_right(self._site_offsets, address - self.start) - 1
        return self._site(index) if index >= 0 else None

    def rows_of_site(self, site: Site) -> list[Line]:
        first = self._site_rows[bisect_right(self._site_offsets, site.start - self.start) - 1]
        stop = bisect_left(self._row_offsets, site.end - self.start)
        return [self._row(number) for number in range(first, stop)]

    def first_test(self, site: Site) -> Test | None:
        """The test of a rule, or the first test in a statement or entry."""
        for row in self.rows_of_site(site):
            if row.kind in (RULE, TEST):
                for landmark in self.landmarks(self.start + row.offset):
                    if landmark.kind == Kind.ATTEMPT:
                        return landmark.test
        return None

    # Landmarks

    def candidates(self, kind: Kind) -> list[int]:
        """Offsets to pause at, so that no event of a kind is missed. There may be more than are needed."""
        match kind:
            case Kind.BEFORE | Kind.AFTER:
                curves = [self._unit_at(offset) for offset in self.offsets_of([op.RAMP])]
                starts = [mark.address for unit in curves for mark in self._analysis(unit) if mark.change]
                return self.offsets_of(CHANGES - {op.RAMP}) + [address - self.start for address in starts]
            case Kind.STATEMENT:
                matched = self._offsets_of_rows(MATCHED) if self.procedure.kind == "rules" else []
                applied = [offset + distance for offset in matched for distance in _FROM_MATCH_TO_CHANGE]
                deferrals = (self.instruction_at(self.start + each) for each in self.offsets_of([op.DEFER]))
                applied += [each.operand("change") for each in deferrals]
                return self._unit_offsets + [each for each in applied if each < len(self.procedure.code)]
            case Kind.ATTEMPT | Kind.SUCCESS | Kind.FAILURE:
                return self._offsets_of_rows(TEST, RULE, MATCHED)
            case Kind.TAG:
                return self.offsets_of([op.TAG])
            case Kind.RETURN:
                return self.offsets_of([op.RETURN, op.FAIL])
        return []

    def landmarks(self, address: int) -> list[Landmark]:
        """What happens at an address, in order. Units with no code share theirs with the next."""
        offset = address - self.start
        for unit in range(max(0, bisect_left(self._unit_offsets, offset) - 1), self._unit_at(offset) + 1):
            if unit not in self._analysed_units:
                self._analysed_units.add(unit)
                for mark in self._analysis(unit):
                    self._landmarks.setdefault(mark.address, []).append(mark)
        return sorted(self._landmarks.get(address, ()), key=lambda mark: mark.kind)

    @cached_property
    def _labels(self) -> dict[int, str]:
        return {offset: label for label, offset in self.procedure.labels.items()}

    def _starts_line(self, unit: int) -> bool:
        """An entry's return has the entry's line again, and does not start it a second time."""
        own = self._row(self._units[unit])
        while own.kind == STATEMENT and unit > 0:
            unit -= 1
            earlier = self._row(self._units[unit])
            if earlier.kind in _UNIT_KINDS and is_same_line(earlier, own):
                return False
            if earlier.kind != STATEMENT or self.procedure.kind != "dictionary":
                break
        return True

    def _analysis(self, unit: int) -> Iterator[Landmark]:
        """All the landmarks of a unit."""
        rows = self._unit_rows(unit)
        head, start = rows[0], self.start
        end = self.end if unit + 1 == len(self._units) else start + self._unit_offsets[unit + 1]
        code = list(self.instructions_between(start + head.offset, end))
        if head.kind in (STATEMENT, ENTRY):
            yield Landmark(Kind.STATEMENT, start + head.offset, head, starts_line=self._starts_line(unit))
        open_tests = []
        for row in rows:
            if row.kind in (TEST, RULE):
                open_tests.append(row)
            elif row.kind == MATCHED and open_tests:
                yield from self._test_landmarks(open_tests.pop(), row.offset, code)
        for each in code:
            if each.opcode == op.TAG:
                yield Landmark(Kind.TAG, start + each.offset, head, self._strings[each.operand("name")])
            elif each.opcode in (op.RETURN, op.FAIL):
                yield Landmark(Kind.RETURN, start + each.offset, head)
        if change := self._change(code):
            yield Landmark(Kind.BEFORE, change.start, head, self._labels.get(head.offset, ""), change=change)

    def _test_landmarks(self, line: Line, matched: int, code: list[Instruction]) -> Iterator[Landmark]:
        """Those of the test that starts at a row and has succeeded at the offset `matched`."""
        is_rule = line.kind == RULE
        label = self._labels.get(line.offset, "") if is_rule else ""
        final_round = next((each.operand("is_final") for each in code if each.opcode == op.OFFER), None)
        test = Test(self.start + line.offset, self.start + matched, is_rule, final_round)
        yield Landmark(Kind.ATTEMPT, test.start, line, label, test=test)
        yield Landmark(Kind.SUCCESS, test.end, line, label, test=test)
        onward = (each for each in code if each.offset > matched)
        applied = next((each for each in onward if each.opcode not in (op.COMMIT, op.OPTIONAL)), None)
        if is_rule and applied:
            # A simultaneous rule applies only when the scan comes back to make its change.
            offset = applied.operand("change") if applied.opcode == op.DEFER else applied.offset
            yield Landmark(Kind.STATEMENT, self.start + offset, line, label, starts_line=True)

    def _change(self, code: list[Instruction]) -> Change | None:
        """The one change that a unit's instructions make together, if they make any."""
        changes = [each for each in code if each.opcode in CHANGES]
        if not changes:
            return None
        first, last = changes[0], changes[-1]
        jumps = [each for each in code if each.offset > last.offset and each.opcode == op.JUMP]
        if first.opcode == op.RAMP and jumps:
            # A curve is a loop, which starts one instruction before its top.
            last = jumps[0]
            first = max((each for each in code if each.offset < last.operand("label")), default=first)
        return Change(self.start + first.offset, self.start + last.end, changes)


def is_same_line(one: Line, other: Line) -> bool:
    return (one.source, one.line) == (other.source, other.line)


class Spot(NamedTuple):
    """All that is known of one address."""

    body: Body
    instruction: Instruction
    landmarks: list[Landmark]
    before: Landmark | None  # Of the change that starts here.
    line: Line  # Of its statement, rule or entry.


class CodeMap:
    """Follows a machine as it gains code. Machines that load one module give its code the same addresses."""

    def __init__(self, machine: Machine) -> None:
        self._machine = machine
        self._bodies: list[Body] = []
        self._spots: dict[int, Spot] = {}
        self._sites: dict[int, Site | None] = {}

    @property
    def bodies(self) -> list[Body]:
        """With those that a patch has replaced, in which calls may still be in progress."""
        for start, procedure in self._machine.bodies_placed()[len(self._bodies) :]:
            self._bodies.append(Body(start, procedure, self._machine.loaded_module().strings))
        return self._bodies

    def current_bodies(self) -> list[Body]:
        """Those that new calls run."""
        current = {id(procedure) for procedure in self._machine.loaded_module().procedures}
        return [body for body in self.bodies if id(body.procedure) in current]

    def body_at(self, address: int) -> Body:
        """The machine is asked for new code only if the address is beyond what is known."""
        bodies = self._bodies if self._bodies and address < self._bodies[-1].end else self.bodies
        return bodies[max(0, bisect_right(bodies, address, key=attrgetter("start")) - 1)]

    def division(self) -> Site | None:
        """The `syllables` declaration, if the program has one."""
        body = next((each for each in self.current_bodies() if each.procedure.is_division), None)
        if body is None:
            return None
        return Site(body.start, body.end, "syllables", body.title, body.line_at(body.start))

    def is_upkeep(self, origin: int) -> bool:
        """Whether a stretch was made in bringing the tiers up to date, and not by the code around that."""
        return origin > 0 and self.body_at(origin).instruction_at(origin).opcode in (op.RELINK, op.REGROUP)

    def is_from_input(self, origin: int) -> bool:
        """Whether a stretch was read, or is in a tier and was made from what was read before any rule ran."""
        if not self.is_upkeep(origin):
            return origin == 0
        body = self.body_at(origin)
        offsets = body.offsets_of([body.instruction_at(origin).opcode])
        return body.title == "main" and origin == body.start + offsets[0]

    def site_at(self, address: int) -> Site | None:
        """None for the origin of the input, and of what tiers make of it unless `syllables` has a say."""
        if address not in self._sites:
            body = self.body_at(address)
            if not self.is_upkeep(address):
                self._sites[address] = body.site_at(address)
            else:
                is_regrouping = body.instruction_at(address).opcode == op.REGROUP
                self._sites[address] = self.division() if is_regrouping else None
        return self._sites[address]

    def spot(self, address: int) -> Spot:
        if address not in self._spots:
            body = self.body_at(address)
            landmarks = body.landmarks(address)
            before = next((mark for mark in landmarks if mark.change), None)
            self._spots[address] = Spot(
                body, body.instruction_at(address), landmarks, before, body.unit_line(address)
            )
        return self._spots[address]
