"""deltarun --trace: a runner that tells what the program does as it runs."""

import os
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

from delta.base.errors import UsageError
from delta.base.terminal import printable
from delta.observe.changes import Edit
from delta.observe.code_map import Body, CodeMap, Kind, Landmark, Spot, Test
from delta.observe.describe import excerpt, value_in
from delta.observe.failures import TAKES, Attempt, is_tried_in_earnest, position_at
from delta.observe.place_names import PlaceNames, Region
from delta.observe.quoting import Quoter
from delta.observe.source_versions import SourceBook, shown_name
from delta.observe.token_words import TokenWords
from delta.running.readout import as_table, read_streams
from delta.running.runner import Runner
from delta.running.settings import Settings
from delta.running.stretch import Stretch
from vm.base.memory_layout import PAUSE_BEFORE, PAUSE_ON_FAILURE
from vm.base.strings import show
from vm.bytecode import opcodes as op
from vm.bytecode.module import ITEM, Line, Module
from vm.bytecode.streams import Stream
from vm.core import WatchedMachine

PROCEDURES, RULES, STEPS = "procedures", "rules", "steps"
INDENT = "    "  # Of the lines under a heading.
_SILENT_OPCODES = (op.ANCHOR, op.ENTER)  # They only lead up to an item.


def _is_filled(stream: Stream, stretches: Sequence[Stretch]) -> bool:
    """Whether there is more than GAPs or, in a tier, more than empty stretches."""
    return any(each.is_token or (each.name is None and not stream.tier) for each in stretches)


class _Narrator:
    """Tells how one try of a test goes, item by item. It must be shown each instruction."""

    def __init__(self, attempt: Attempt, quoter: Quoter, write: Callable[[str], None]) -> None:
        self.attempt, self._quoter, self._write = attempt, quoter, write
        self._open_item = ""  # The place and text of the item whose outcome is not yet known.
        self._last_opcode = op.TRY
        self._choices = attempt.machine.choice_height()

    def follow(self, spot: Spot) -> None:
        """Report on the item that the last instruction settled, and open any that starts here."""
        machine, instruction = self.attempt.machine, spot.instruction
        if machine.depth() == self.attempt.depth:
            row = spot.body.line_at(machine.current_address())
            has_backtracked = machine.choice_height() < self._choices
            has_backtracked = has_backtracked and self._last_opcode not in (op.COMMIT, op.RETURN)
            has_moved_on = row.offset == instruction.offset or instruction.opcode in (*TAKES, op.CHOICE)
            if self._open_item and (has_backtracked or has_moved_on):
                self._write(f"{INDENT}{self._open_item}: {'no' if has_backtracked else 'yes'}")
                self._open_item = ""
            position = position_at(machine, instruction)
            if position and row.kind == ITEM and instruction.opcode not in _SILENT_OPCODES:
                place = excerpt(machine, position.stream, position.mark, position.mark)
                self._open_item = f"{place}  {self._item_text(row)}"
            self.attempt.follow()
        self._last_opcode, self._choices = instruction.opcode, machine.choice_height()

    def _item_text(self, row: Line) -> str:
        """Alternatives that the machine tests all at once are one item, and others are told one by one."""
        rows = self.attempt.body.test_rows(self.attempt.test)
        others = [
            each for each in rows if each.kind == ITEM and (each.line, each.column) != (row.line, row.column)
        ]
        item = self._quoter.item(row, apart_from=others)
        return printable(item.text) if item else "an item"


class TracingRunner(Runner):
    """Runs as a Runner does, and gives `write` each line of the trace.

    `depth` is PROCEDURES, RULES or STEPS. `within` names the places to keep to; with none, all is told.
    """

    machine: WatchedMachine

    def __init__(
        self,
        module: Module,
        settings: Settings,
        name: str,
        depth: str,
        within: Sequence[str],
        write: Callable[[str], None],
        width: int = 80,
    ) -> None:
        super().__init__(module, settings, name, WatchedMachine)
        self.depth, self.write, self.width = depth, write, width
        self.code, self.quoter = CodeMap(self.machine), Quoter(self.locator)
        self.words = TokenWords(self.machine)
        self._file_names = [os.path.basename(shown_name(module, at)) for at in range(len(module.sources))]
        self.regions: list[Region] = []
        for text in within:
            self.regions += PlaceNames(self.code, self.book, self.quoter).regions(text)
        self._procedures = {region.procedure for region in self.regions if region.is_procedure}
        has_lines = not all(region.is_procedure for region in self.regions)
        if depth == PROCEDURES and any(region.has_lines for region in self.regions):
            raise UsageError("with `--trace procedures`, --trace-in names a procedure or a file")
        for body in self.code.bodies:
            self._watch(body)
        # A named rule is shown failing even where its block's table would have passed it over.
        self.machine.set_exhaustive(depth == STEPS and has_lines)
        self._forget_run()

    @cached_property
    def book(self) -> SourceBook:
        """It reads every source, which only a trace that keeps to some places has need of."""
        return SourceBook(self.locator)

    def _watch(self, body: Body) -> None:
        """Have the machine pause wherever there may be something to tell."""
        machine = self.machine
        machine.add_watches(body.start, body.candidates(Kind.BEFORE), PAUSE_BEFORE)
        if self.depth == PROCEDURES and not body.procedure.is_supplied:
            machine.add_watches(body.start, body.candidates(Kind.RETURN), PAUSE_BEFORE)
        elif self.depth == STEPS:
            machine.add_watches(body.start, body.candidates(Kind.ATTEMPT), PAUSE_BEFORE | PAUSE_ON_FAILURE)

    def _forget_run(self) -> None:
        self._heights: list[int] = []  # Of the trail, before each change that was shown and still stands.
        self._edits: list[Edit] = []  # The changes and tests in progress, the innermost last.
        self._narrators: list[_Narrator] = []
        self._changes_drawn: int | None = 0  # In the delta as it was last drawn; None if some are undone.

    def run_once(self, utterance: Any) -> None:
        """Pause at each landmark, and at every instruction while a change or a test is in progress."""
        machine = self.machine
        self._forget_run()
        self.write(f"input: {printable(utterance) if isinstance(utterance, str) else '(a delta)'}")
        machine.set_stepping(False)
        machine.start(utterance)
        while not machine.resume():
            spot = self.code.spot(machine.current_address())
            if self._narrators:
                self._follow_test(spot)
            self._notice_undoing()
            if self._edits:
                self._follow_edit(spot.body)
            for landmark in spot.landmarks:
                self._reach(spot, landmark)
            machine.set_stepping(bool(self._edits or self._narrators))
        self._notice_undoing()

    def _is_selected(self, spot: Spot, landmark: Landmark) -> bool:
        """Whether a landmark is at a place asked for or, in a trace of rules, is called from one."""
        if not self.regions or any(region.holds(spot, landmark, self.book) for region in self.regions):
            return True
        if self.depth != RULES or not self._procedures:
            return False
        bodies = self.code.bodies
        return any(bodies[number].title in self._procedures for number, _, _ in self.machine.calls())

    def _heading(self, body: Body, landmark: Landmark) -> str:
        path = self._file_names[landmark.line.source]
        title = f"{body.title}, {landmark.name}" if landmark.name else body.title
        return f"  {path}:{landmark.line.line} {title}:"

    def _reach(self, spot: Spot, landmark: Landmark) -> None:
        """Tell of what happens at a landmark, or start to follow it."""
        machine = self.machine
        if landmark.kind == Kind.BEFORE and self.depth == PROCEDURES:
            self._heights.append(machine.trail_height())
        elif landmark.kind == Kind.SUCCESS:
            if self._narrators and self._narrators[-1].attempt.test == landmark.test:
                self._narrators.pop()
                self.write(f"{INDENT}succeeds")
        elif not self._is_selected(spot, landmark):
            return
        elif landmark.kind == Kind.BEFORE:
            self._heights.append(machine.trail_height())
            self._edits.append(Edit(machine, spot.body, landmark))
        elif landmark.kind == Kind.RETURN and self.depth == PROCEDURES:
            self._tell_return(spot)
        elif landmark.kind == Kind.ATTEMPT and landmark.test and self.depth == STEPS:
            self._start_test(spot.body, landmark, landmark.test)

    def _start_test(self, body: Body, landmark: Landmark, test: Test) -> None:
        if is_tried_in_earnest(self.machine, test):
            self._narrators.append(_Narrator(Attempt(self.machine, body, test), self.quoter, self.write))
            text = self.locator.source_line(landmark.line)[max(0, landmark.line.column - 1) :]
            self.write(f"{self._heading(body, landmark)} trying {printable(text.strip())}")

    def _follow_test(self, spot: Spot) -> None:
        narrator, failed = self._narrators[-1], self.machine.take_failed_test()
        narrator.follow(spot)
        if failed == narrator.attempt.test.start and self.machine.depth() == narrator.attempt.depth:
            self._narrators.pop()
            self.write(f"{INDENT}fails: {printable(narrator.attempt.failure(self.quoter).reason)}")

    def _follow_edit(self, body: Body) -> None:
        edit = self._edits[-1]
        if (edit.change.end, edit.depth) == (self.machine.current_address(), self.machine.depth()):
            self._edits.pop()
            self.write(f"{self._heading(body, edit.landmark)} {edit.place} -> {edit.result(self.words)}")

    def _notice_undoing(self) -> None:
        """Tell of the changes that a failing test has taken back since the last pause."""
        lowest, undone = self.machine.take_trail_low(), 0
        while self._heights and self._heights[-1] >= lowest:
            self._heights.pop()
            undone += 1
        if self._changes_drawn is not None and self._changes_drawn > len(self._heights):
            self._changes_drawn = None
        if undone and self.depth != PROCEDURES:
            changes = f"{undone} changes" if undone > 1 else "change"
            self.write(f"  a test fails, which undoes the last {changes}")

    def _tell_return(self, spot: Spot) -> None:
        """Tell how a call ends, and draw the delta if it is not as it was last drawn."""
        heading = f"  after {spot.body.title}"
        if spot.instruction.opcode == op.FAIL:
            return self.write(f"{heading}: it fails")
        value = value_in(self.machine, spot.instruction.operand("value"))
        if value is not True:
            heading += f", which gives {printable(show(value, 1))}"
        if self._changes_drawn == len(self._heights):
            return self.write(f"{heading}: as before")
        self._changes_drawn = len(self._heights)
        streams = read_streams(self.machine, self.module)
        filled = {
            each.name: streams[each.name]
            for each in self.module.streams
            if _is_filled(each, streams[each.name])
        }
        lines = as_table(filled, self.width - len(INDENT)).splitlines()
        self.write("\n".join([f"{heading}:", *(f"{INDENT}{line}".rstrip() for line in lines)]))
