"""Why a rule or a test fails. The furthest instruction that it reaches is taken to be what stopped it.

A rule with several contexts gets a reason for each.
"""

from typing import NamedTuple

from delta.observe.code_map import Body, Test
from delta.observe.describe import (
    raw_in,
    rows_over,
    running_form,
    stream_name,
    tokens_in,
    value_in,
    written_form,
)
from delta.observe.quoting import Item, Quoter
from delta.observe.token_words import TokenWords
from vm.base.memory_layout import EMPTY, GAP, LEFTWARD, RIGHTWARD, UNSET
from vm.base.strings import show
from vm.bytecode import opcodes as op
from vm.bytecode.module import CONTEXT, EXCEPTION, Instruction, Line
from vm.core import WatchedMachine

TAKES = frozenset({op.NEXT, op.NEXT_IS, op.NEXT_HAS, op.NEXT_IN, op.NEXT_GAP, op.NEXT_RUN})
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
    direction: int | None  # None for what was taken earlier, and is compared only now.


class _Word(NamedTuple):
    """The first token of the item that is being matched, which may be a word of several, such as `CVC`."""

    item: tuple[int, int, int]  # Its source, line and column.
    address: int
    start: MatchPosition


class _Stop(NamedTuple):
    """An instruction that may be the last that a test reaches, with what the test knew there."""

    address: int
    look: _Look = _Look("nothing", RIGHTWARD)
    callee: str = ""  # What is being called, if the call is what it stops at.
    binding: str = ""  # The variable that the instruction compares with, as in ` with α = +`.


def position_at(machine: WatchedMachine, instruction: Instruction) -> MatchPosition | None:
    """Where the instruction that is about to run matches from, if it starts an item of a pattern."""
    if instruction.opcode == op.ANCHOR:
        mark = machine.pointer(instruction.operand("pointer"))
        return None if mark is None else MatchPosition(mark, instruction.operand("stream"))
    return MatchPosition(*machine.match_position()) if instruction.opcode in _STARTS_ITEM else None


def is_tried_in_earnest(machine: WatchedMachine, test: Test) -> bool:
    """A `longest` block first runs each rule only to measure its focus."""
    return test.final_round is None or bool(value_in(machine, test.final_round))


def _quoted(item: Item | None, row: Line, noun: str = "") -> str:
    """A part of the source, or its place if the source is not to be had."""
    return f"`{item.text}`" if item else f"{noun}in column {row.column}"


class Attempt:
    """One try of a test. Make it at the test's start, and call `follow` before each instruction runs.

    A failure undoes all that the test saw, so that is noted on the way, and `failure` puts it into words.
    """

    def __init__(self, machine: WatchedMachine, body: Body, test: Test) -> None:
        self.machine, self.body, self.test = machine, body, test
        self.depth = machine.depth()
        self.progress = test.start  # The highest address reached.
        self.position = MatchPosition(*machine.match_position()) if test.is_rule else None
        self.focus: Focus | None = None  # Once a rule's focus has matched.
        self.filled_by: int | None = None  # If it stops at a focus that is filled: the address that did so.
        self._frontier = test.start  # An instruction beyond this one is progress.
        self._stop = _Stop(test.start)  # What to blame, if the test gets no further.
        self._last_look = self._stop.look
        self._word: _Word | None = None
        self._contexts: list[Line] = []  # Those that have been tried, of a rule with several.
        self._context_stops: list[_Stop] = []  # Where each but the last of them stopped.
        self._saved_in_focus: set[int] = set()  # The registers of the places that the focus has saved.
        self._is_back_in_focus = False  # It is testing an item of the focus that waited for a variable.

    def follow(self) -> None:
        """Take note of the instruction that is about to run. Those of other calls are passed over."""
        address = self.machine.current_address()
        if self.machine.depth() != self.depth or not self.test.start < address < self.test.end:
            return
        instruction = self.body.instruction_at(address)
        if instruction.opcode in LOOKS:
            self._last_look = self._look(instruction)
        elif instruction.opcode == op.SAVE and self.focus is None:
            self._saved_in_focus.add(instruction.operand("saved"))
        elif instruction.opcode in (op.RESTORE, op.ANCHOR) and self.focus is not None:
            restored = instruction.operands_of(op.Kind.SAVED)
            self._is_back_in_focus = not self._saved_in_focus.isdisjoint(restored)
        elif instruction.opcode == op.RETAKE:
            token = int(raw_in(self.machine, instruction.operand("token")))
            self._last_look = _Look(self._token_words(token), None)
        if address > self._frontier:
            self._advance(address, instruction)

    def _advance(self, address: int, instruction: Instruction) -> None:
        """The test has got further than before."""
        opcode = instruction.opcode
        self.progress = max(self.progress, address)
        self._frontier = address
        if opcode == op.JUMP:  # If a repetition goes round, its next turn is progress too.
            self._frontier = min(address, self.body.start + instruction.operand("label") - 1)
        self.position = position_at(self.machine, instruction) or self.position
        if opcode == op.ANCHOR and self._starts_context(instruction.offset):
            self._note_context(self.body.line_at(address))
        is_between_contexts = opcode == op.CHOICE and self._starts_context(instruction.end)
        if not is_between_contexts:
            callee, binding = self._callee(instruction), self._binding(instruction)
            self._stop = _Stop(address, self._last_look, callee, binding)
        self.filled_by = None
        if opcode in (op.FOCUS, op.ROOM):
            self._note_focus(instruction)

    def _callee(self, instruction: Instruction) -> str:
        if instruction.opcode == op.CALL:
            name: str = self.machine.loaded_module().procedures[instruction.operand("procedure")].name
            return name
        if instruction.opcode == op.UNLESS_TRUE:  # It tests what a call has returned.
            return self._stop.callee
        return "find" if instruction.opcode == op.FIND else ""

    def _binding(self, instruction: Instruction) -> str:
        """Words for what the variable holds that an instruction is about to compare with, if it is set."""
        machine, names = self.machine, self.body.procedure.variables
        if instruction.opcode == op.AGREE:
            register = instruction.operand("variable")
            value = value_in(machine, register)
            return "" if value is None else f" with {names[register]} = {show(value)}"
        run = self._run_wanted(instruction)
        return "" if run == UNSET else f", which is `{machine.run_text_at(run)}`"

    def _run_wanted(self, instruction: Instruction) -> float:
        """What the variable of a NEXT_RUN holds. For any other instruction, UNSET."""
        if instruction.opcode != op.NEXT_RUN:
            return UNSET
        return raw_in(self.machine, instruction.operand("run"))

    def _starts_context(self, offset: int) -> bool:
        row = self.body.procedure.line_at(offset)
        return row.kind == CONTEXT and row.offset == offset

    def _note_context(self, row: Line) -> None:
        """Another context is about to be tried, so the one before it has failed."""
        if row not in self._contexts:
            if self._contexts:
                self._context_stops.append(self._stop)
            self._contexts.append(row)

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
        _, stream = self.machine.match_position()
        written = TokenWords(self.machine).lone_form(stream, token)
        return "a space" if written == " " else f"`{written}`"

    def _look(self, instruction: Instruction) -> _Look:
        """What an instruction is about to see."""
        direction, run = instruction.operand("direction"), self._run_wanted(instruction)
        count = 1 if run == UNSET else max(1, self.machine.run_length_at(run))
        here = MatchPosition(*self.machine.match_position())
        start = self._start_of_word(here) if instruction.opcode in TAKES else here
        if start != here:
            ends = sorted((start.mark, here.mark), key=self.machine.rank)
            count += len(tokens_in(rows_over(self.machine, here.stream, *ends)))
        return _Look(self._beside(start, direction, count), None if self._is_back_in_focus else direction)

    def _start_of_word(self, here: MatchPosition) -> MatchPosition:
        """Where the item that is about to take a token took its first, if it is a word in a notation."""
        address = self.machine.current_address()
        row, word = self.body.line_at(address), self._word
        item = row.source, row.line, row.column
        is_same = word and (word.item, word.start.stream) == (item, here.stream) and word.address < address
        if not (word and is_same and self.machine.loaded_module().streams[here.stream].notation):
            word = self._word = _Word(item, address, here)
        return word.start

    def _beside(self, position: MatchPosition, direction: int, count: int) -> str:
        """Up to so many tokens next to a place, beyond any empty stretches."""
        start, stream = position
        is_rightward, mark, tokens = direction == RIGHTWARD, start, list[int]()
        while len(tokens) < count:
            around = rows_over(self.machine, stream, mark, mark, 1)
            row = next((each for each in around if (each.left if is_rightward else each.right) == mark), None)
            if row is None:
                break
            if row.token != EMPTY:
                tokens.append(row.token)
            mark = row.right if is_rightward else row.left
        side = "end" if is_rightward else "start"
        if (not tokens or self._is_space(tokens[0])) and self._sees_one_word():
            return f"the {side} of the word"
        if not tokens:
            return f"the {side} of the utterance"
        if len(tokens) == 1:
            return self._token_words(tokens[0])
        text: str = self.machine.text_of(stream, *sorted((start, mark), key=self.machine.rank))
        first = tokens[0 if is_rightward else -1]
        return f"`{text.replace(running_form(self.machine, first), written_form(self.machine, first), 1)}`"

    def _is_space(self, token: int) -> bool:
        return token != GAP and written_form(self.machine, token).isspace()

    def _sees_one_word(self) -> bool:
        """Whether this is a rule that a supplied `main` runs on each word."""
        module = self.machine.loaded_module()
        if not self.test.is_rule or module.supplied_main() is None:
            return False
        return self.body.procedure.name not in module.blocks_across_words()

    # The explanation

    def failure(self, quoter: Quoter) -> Failure:
        """Why the test got no further."""
        instruction = self.body.instruction_at(self._stop.address)
        if instruction.opcode in (op.FOCUS, op.ROOM):
            if self.filled_by is None:
                return Failure("its focus is not inside the range that the block was given")
            return Failure(
                f"{stream_name(self.machine, instruction.operand('target'))} is already filled here"
            )
        if instruction.opcode == op.OFFER:
            return Failure("another rule's focus is longer")
        row = self.body.line_at(self._stop.address)
        if condition := quoter.condition(row):
            return Failure(f"the condition `{condition.text}` is false", condition)
        if row.kind == EXCEPTION:
            exception = quoter.context(row)
            return Failure(f"the exception {_quoted(exception, row)} blocks it", exception)
        if self._context_stops and len(self._contexts) == self._count_contexts():
            return self._failure_of_each_context(quoter)
        return self._failure_at(self._stop, quoter)

    def _count_contexts(self) -> int:
        return sum(row.kind == CONTEXT for row in self.body.test_rows(self.test))

    def _failure_of_each_context(self, quoter: Quoter) -> Failure:
        """The item that is pointed out is the first context's."""
        failures = [self._failure_at(stop, quoter) for stop in (*self._context_stops, self._stop)]
        reasons = [
            f"for {_quoted(quoter.context(row), row, 'the one ')}, {failure.reason}"
            for row, failure in zip(self._contexts, failures, strict=True)
        ]
        return Failure(f"no context fits: {'; '.join(reasons)}", failures[0].item)

    def _failure_at(self, stop: _Stop, quoter: Quoter) -> Failure:
        """The failure of a call, a comparison or an item."""
        if stop.callee:
            return Failure(f"`{stop.callee}` failed")
        instruction, row = self.body.instruction_at(stop.address), self.body.line_at(stop.address)
        is_before_items = self.body.start + row.offset == self.test.start
        if is_before_items or (
            instruction.opcode in _CONDITIONS and not self._item_has_conditions(row, stop)
        ):
            return Failure("a condition is false")
        return self._mismatch(stop, row, quoter)

    def _item_has_conditions(self, row: Line, stop: _Stop) -> bool:
        """Whether a comparison belongs to the item before it, which then holds its token in a temporary."""
        for each in self.body.instructions_between(self.body.start + row.offset, stop.address):
            if each.opcode == op.RETAKE:
                return True
            if each.opcode == op.KEEP:
                register = each.operand("variable")
                if register >= 0 and not self.body.procedure.variables[register]:
                    return True
        return False

    def _mismatch(self, stop: _Stop, row: Line, quoter: Quoter) -> Failure:
        """The failure of the item that starts at a row."""
        instruction = self.body.instruction_at(stop.address)
        opcode, part, found = instruction.opcode, self._part(stop.look.direction), stop.look.found
        item = quoter.negation(row) if opcode == op.REFUTE else quoter.item(row)
        wanted = _quoted(item, row, "the item ")
        if opcode == op.REFUTE:
            return Failure(f"{part} is blocked, since what {wanted} forbids is there", item)
        if opcode == op.WITHIN and self._sees_one_word():
            return Failure(f"{part} needs {wanted}, but the word has no more on that side", item)
        if opcode == op.WITHIN:
            return Failure(f"{part} needs {wanted}, but {found} is beyond the fence", item)
        if opcode in (op.ANCHOR, op.ENTER, op.AT_STREAM):
            stream = stream_name(self.machine, instruction.operand("stream"))
            if opcode == op.ANCHOR:
                return Failure(f"its anchor is no mark of {stream}", item)
            return Failure(f"{part} needs {wanted}, but {stream} has no mark here", item)
        return Failure(f"{part} needs {wanted}{stop.binding}, but finds {found}", item)

    def _part(self, direction: int | None) -> str:
        """Which part of a rule was being matched, when an item looked in a direction."""
        if not self.test.is_rule or self.body.scan is None:
            return "the pattern"
        if direction is None:
            return "the rule"
        if self.focus is None and direction == self.body.scan.operand("direction"):
            return "the focus"
        return "the left context" if direction == LEFTWARD else "the right context"
