"""Why a rule or a test fails. The furthest instruction that it reaches is taken to be what stopped it."""

from typing import NamedTuple

from delta.observe.code_map import Body, Test
from delta.observe.describe import raw_in, rows_over, stream_name, value_in, written_form
from delta.observe.quoting import Item, Quoter
from vm.base.memory_layout import EMPTY, GAP, LEFTWARD, RIGHTWARD
from vm.bytecode import opcodes as op
from vm.bytecode.module import Instruction, Line
from vm.core import WatchedMachine

TAKES = frozenset({op.NEXT, op.NEXT_IS, op.NEXT_HAS, op.NEXT_IN, op.NEXT_GAP})
LOOKS = TAKES | {op.AT, op.AT_EITHER, op.AT_STREAM, op.ENTER}  # They test what is beside the place.
_STARTS_ITEM = LOOKS | {op.HERE, op.FOCUS, op.REFUTE, op.MEETS}
_CONDITIONS = frozenset(
    {
        op.IF_TRUE,
        op.UNLESS_TRUE,
        op.IF_EQUAL,
        op.UNLESS_EQUAL,
        op.UNLESS_LESS,
        op.UNLESS_AT_MOST,
        op.UNLESS_SAME,
        op.UNLESS_PRECEDES,
    }
)


class MatchPosition(NamedTuple):
    """The place from which an item is matched."""

    mark: int
    stream: int


class Focus(NamedTuple):
    """The range that a rule would change. A rule that only inserts has one mark twice."""

    stream: int
    left: int
    right: int


class Failure(NamedTuple):
    reason: str
    item: Item | None = None  # The part of the source to blame, if there is one.


class _Look(NamedTuple):
    """What an item has looked at."""

    found: str
    direction: int | None  # None for a token that was taken earlier, and is compared only now.


def position_at(machine: WatchedMachine, instruction: Instruction) -> MatchPosition | None:
    """Where the instruction that is about to run matches from, if it starts an item of a pattern."""
    if instruction.opcode == op.ANCHOR:
        mark = machine.pointer(instruction.operand("pointer"))
        return None if mark is None else MatchPosition(mark, instruction.operand("stream"))
    return MatchPosition(*machine.match_position()) if instruction.opcode in _STARTS_ITEM else None


def is_tried_in_earnest(machine: WatchedMachine, test: Test) -> bool:
    """A `longest` block first runs each rule only to measure its focus."""
    return test.final_round is None or bool(value_in(machine, test.final_round))


class Attempt:
    """One try of a test. Make it at the test's start, and call `follow` before each instruction runs.

    A failure undoes all that the test saw, so that is noted on the way, and `failure` puts it into words.
    """

    def __init__(self, machine: WatchedMachine, body: Body, test: Test) -> None:
        self.machine, self.body, self.test = machine, body, test
        self.depth = machine.depth()
        self.progress = test.start  # The highest address reached.
        self.stopped_at = test.start  # The instruction to blame, if the test gets no further.
        self.position = MatchPosition(*machine.match_position()) if test.is_rule else None
        self.focus: Focus | None = None  # Once a rule's focus has matched.
        self.filled_by: int | None = None  # If it stops at a focus that is filled: the address that did so.
        self._frontier = test.start  # An instruction beyond this one is progress.
        self._last_look = self._blamed_look = _Look("nothing", RIGHTWARD)
        self._callee = ""  # What is being called, if the call is what it stops at.

    def follow(self) -> None:
        """Take note of the instruction that is about to run. Those of other calls are passed over."""
        address = self.machine.current_address()
        if self.machine.depth() != self.depth or not self.test.start < address < self.test.end:
            return
        instruction = self.body.instruction_at(address)
        if instruction.opcode in LOOKS:
            self._last_look = self._look(instruction.operand("direction"))
        elif instruction.opcode == op.RETAKE:
            token = int(raw_in(self.machine, instruction.operand("token")))
            self._last_look = _Look(self._token_words(token), None)
        if address > self._frontier:
            self._advance(address, instruction)

    def _advance(self, address: int, instruction: Instruction) -> None:
        """The test has got further than before."""
        opcode = instruction.opcode
        self.progress = max(self.progress, address)
        self._frontier = self.stopped_at = address
        if opcode == op.JUMP:  # If a repetition goes round, its next turn is progress too.
            self._frontier = min(address, self.body.start + instruction.operand("label") - 1)
        self.position = position_at(self.machine, instruction) or self.position
        self._blamed_look, self.filled_by = self._last_look, None
        if opcode == op.CALL:
            self._callee = self.machine.loaded_module().procedures[instruction.operand("procedure")].name
        elif opcode == op.FIND:
            self._callee = "find"
        elif opcode != op.UNLESS_TRUE:  # That one tests what a call has returned.
            self._callee = ""
        if opcode in (op.FOCUS, op.ROOM):
            self._note_focus(instruction)

    def _note_focus(self, instruction: Instruction) -> None:
        """Note the focus that FOCUS or ROOM is about to check, and what fills it in the stream to fill."""
        machine, stream, target = self.machine, instruction.operand("stream"), instruction.operand("target")
        place = machine.pointer(instruction.operand("place"))
        end = MatchPosition(*machine.match_position()).mark if instruction.opcode == op.FOCUS else place
        left, right = sorted((place, end), key=machine.rank)
        self.focus = Focus(stream, left, right)
        held = [row for row in rows_over(machine, target, left, right) if row.token != GAP]
        if target != stream and held:
            self.filled_by = next((row for row in held if row.is_token), held[0]).origin

    def _token_words(self, token: int) -> str:
        if token == GAP:
            return "a GAP"
        written = written_form(self.machine, token)
        return "a space" if written == " " else f"`{written}`"

    def _look(self, direction: int) -> _Look:
        """What lies next to the place being matched, beyond any empty stretches."""
        mark, stream = self.machine.match_position()
        is_rightward = direction == RIGHTWARD
        while True:
            around = rows_over(self.machine, stream, mark, mark, 1)
            row = next((each for each in around if (each.left if is_rightward else each.right) == mark), None)
            if row is None:
                return _Look(f"the {'end' if is_rightward else 'start'} of the utterance", direction)
            if row.token != EMPTY:
                return _Look(self._token_words(row.token), direction)
            mark = row.right if is_rightward else row.left

    # The explanation

    def failure(self, quoter: Quoter) -> Failure:
        """Why the test got no further."""
        instruction = self.body.instruction_at(self.stopped_at)
        if instruction.opcode in (op.FOCUS, op.ROOM):
            if self.filled_by is None:
                return Failure("its focus is not inside the range that the block was given")
            return Failure(
                f"{stream_name(self.machine, instruction.operand('target'))} is already filled here"
            )
        if instruction.opcode == op.OFFER:
            return Failure("another rule's focus is longer")
        row = self.body.line_at(self.stopped_at)
        if condition := quoter.condition(row):
            return Failure(f"the condition `{condition.text}` is false", condition)
        if self._callee:
            return Failure(f"`{self._callee}` failed")
        is_before_items = self.body.start + row.offset == self.test.start
        if is_before_items or (instruction.opcode in _CONDITIONS and not self._item_has_conditions(row)):
            return Failure("a condition is false")
        return self._mismatch(instruction, row, quoter)

    def _item_has_conditions(self, row: Line) -> bool:
        """Whether a comparison belongs to the item before it, which then holds its token in a temporary."""
        for each in self.body.instructions_between(self.body.start + row.offset, self.stopped_at):
            if each.opcode == op.RETAKE:
                return True
            if each.opcode == op.KEEP:
                register = each.operand("variable")
                if register >= 0 and not self.body.procedure.variables[register]:
                    return True
        return False

    def _mismatch(self, instruction: Instruction, row: Line, quoter: Quoter) -> Failure:
        """The failure of the item that starts at a row."""
        opcode, part, found = instruction.opcode, self._part(), self._blamed_look.found
        item = quoter.negation(row) if opcode == op.REFUTE else quoter.item(row)
        wanted = f"`{item.text}`" if item else f"the item in column {row.column}"
        if opcode == op.REFUTE:
            return Failure(f"{part} is blocked, since what {wanted} forbids is there", item)
        if opcode == op.WITHIN:
            return Failure(f"{part} needs {wanted}, but {found} is beyond the fence", item)
        if opcode in (op.ANCHOR, op.ENTER, op.AT_STREAM):
            stream = stream_name(self.machine, instruction.operand("stream"))
            if opcode == op.ANCHOR:
                return Failure(f"its anchor is no mark of {stream}", item)
            return Failure(f"{part} needs {wanted}, but {stream} has no mark here", item)
        return Failure(f"{part} needs {wanted}, but finds {found}", item)

    def _part(self) -> str:
        """Which part of a rule was being matched."""
        direction = self._blamed_look.direction
        if not self.test.is_rule or self.body.scan is None:
            return "the pattern"
        if direction is None:
            return "the rule"
        if self.focus is None and direction == self.body.scan.operand("direction"):
            return "the focus"
        return "the left context" if direction == LEFTWARD else "the right context"
