"""deltarun --trace: a runner that tells what the program does as it runs."""

import os
from collections.abc import Callable, Sequence
from typing import Any

from delta.base import source_paths
from delta.base.errors import UsageError, suggestion
from delta.base.terminal import printable
from delta.observe.code_map import Body, CodeMap, Kind, Landmark, Spot
from delta.observe.describe import (
    TAKES,
    Attempt,
    Edit,
    excerpt,
    failure_reason,
    item_text,
    position_at,
    raw_in,
)
from delta.running.readout import as_table, read_streams
from delta.running.runner import Runner
from delta.running.settings import Settings
from vm.base.memory_layout import PAUSE_BEFORE, PAUSE_ON_FAILURE
from vm.base.strings import show
from vm.bytecode import opcodes as op
from vm.bytecode.module import ENTRY, ITEM, RULE, STATEMENT, Line, Module
from vm.core import WatchedMachine

PROCEDURES, RULES, STEPS = "procedures", "rules", "steps"
_SILENT_ITEMS = (op.ANCHOR, op.ENTER, op.TRY, op.CHOICE, op.JUMP)


def sources_named(module: Module, name: str) -> list[int]:
    """The sources that a path means, whole or by its last parts."""
    wanted = os.path.normpath(name)
    full = [os.path.realpath(source_paths.source_path(module, index)) for index in range(len(module.sources))]
    exact = [index for index, path in enumerate(full) if path == os.path.realpath(wanted)]
    return exact or [index for index, path in enumerate(full) if path.endswith(os.sep + wanted)]


class Selection:
    """What `--trace-in` names: procedures, and the lines of labelled or numbered rules."""

    def __init__(self, module: Module, bodies: list[Body], names: Sequence[str]) -> None:
        self.is_everything = not names
        self.procedures: set[str] = set()
        self.lines: set[tuple[int, int]] = set()
        for name in names:
            file, _, number = name.rpartition(":")
            labelled = [
                body.line_at(body.start + body.procedure.labels[name])
                for body in bodies
                if name in body.procedure.labels
            ]
            if any(body.title == name for body in bodies):
                self.procedures.add(name)
            elif labelled:
                self.lines.update((line.source, line.line) for line in labelled)
            elif number.isdecimal() and len(number) < 10:
                self._add_line(module, file, int(number))
            else:
                known = [each for body in bodies for each in (body.title, *body.procedure.labels)]
                raise UsageError(f"the program has no procedure or rule `{name}`{suggestion(name, known)}")

    def _add_line(self, module: Module, file: str, number: int) -> None:
        main = module.procedures[module.procedure_index("main") or 0]
        sources = sources_named(module, file) if file else [main.line_at(0).source]
        if not sources:
            raise UsageError(f"{file} is no source of the program")
        rows = (row for procedure in module.procedures for row in procedure.line_rows())
        starts = (row for row in rows if row.line == number and row.kind in (STATEMENT, RULE, ENTRY))
        found = {(row.source, number) for row in starts if row.source in sources}
        if not found:
            path = source_paths.source_path(module, sources[-1])
            raise UsageError(f"no rule, entry or statement starts at line {number} of {path}")
        self.lines |= found


class TracingRunner(Runner):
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
        self.code = CodeMap(self.machine)
        self.selection = Selection(module, self.code.bodies, within)
        if depth == PROCEDURES and self.selection.lines:
            raise UsageError("with `--trace procedures`, --trace-in names a procedure")
        for body in self.code.bodies:
            kinds = {PROCEDURES: [Kind.RETURN], RULES: [], STEPS: [Kind.ATTEMPT]}[depth]
            for kind in (Kind.BEFORE, *kinds):
                bits = PAUSE_BEFORE | (PAUSE_ON_FAILURE if kind == Kind.ATTEMPT else 0)
                self.machine.add_watches(body.start, body.candidates(kind), bits)
        # A named rule is shown failing even where its block's table would have passed it over.
        self.machine.set_exhaustive(depth == STEPS and bool(self.selection.lines))

    def run_once(self, utterance: Any) -> None:
        machine = self.machine
        self._heights: list[int] = []  # Of the trail, before each change that was shown and still stands.
        self._edits: list[Edit] = []
        self._attempts: list[Attempt] = []
        self._item = ""  # The place and text of the item being matched.
        self._last: tuple[Spot, int] | None = None
        self._drawn = 0
        self.write(f"input: {printable(utterance) if isinstance(utterance, str) else '(a delta)'}")
        machine.set_stepping(False)
        machine.start(utterance)
        while not machine.resume():
            spot = self.code.spot(machine.current_address())
            if self._attempts:
                self._follow(spot)
            self._notice_undoing()
            if self._edits and self._edits[-1].change.end == machine.current_address():
                self._finish_edit(spot.body)
            for landmark in spot.landmarks:
                self._reach(spot, landmark)
            self._last = spot, machine.choice_height()
            machine.set_stepping(bool(self._edits or self._attempts))
        self._notice_undoing()

    def _is_selected(self, body: Body, line: Line) -> bool:
        selection = self.selection
        if selection.is_everything or body.title in selection.procedures:
            return True
        if (line.source, line.line) in selection.lines:
            return True
        callers = self.machine.calls() if selection.procedures and self.depth == RULES else ()
        return any(self.code.bodies[number].title in selection.procedures for number, _, _ in callers)

    def _heading(self, body: Body, landmark: Landmark) -> str:
        path = os.path.basename(
            self.module.sources[landmark.line.source].path.removeprefix(source_paths.LIBRARY_PREFIX)
        )
        return f"  {path}:{landmark.line.line} {body.title}{f', {landmark.name}' if landmark.name else ''}:"

    def _reach(self, spot: Spot, landmark: Landmark) -> None:
        machine, body = self.machine, spot.body
        if landmark.kind == Kind.BEFORE and self.depth == PROCEDURES:
            self._heights.append(machine.trail_height())
        elif not self._is_selected(body, landmark.line):
            return
        elif landmark.kind == Kind.BEFORE:
            self._heights.append(machine.trail_height())
            self._edits.append(Edit(machine, body, landmark))
        elif landmark.kind == Kind.RETURN and self.depth == PROCEDURES:
            self._returning(spot)
        elif landmark.kind == Kind.ATTEMPT and self.depth == STEPS and Attempt.is_real(machine, landmark):
            self._attempts.append(Attempt(machine, landmark))
            text = self.locator.source_line(landmark.line)[max(0, landmark.line.column - 1) :]
            self.write(f"{self._heading(body, landmark)} trying {printable(text.strip())}")
        elif landmark.kind == Kind.SUCCESS and self._attempts and self._attempts[-1].test == landmark.test:
            self._attempts.pop()
            self.write("    succeeds")

    def _finish_edit(self, body: Body) -> None:
        if self._edits[-1].depth == self.machine.depth():
            edit = self._edits.pop()
            self.write(f"{self._heading(body, edit.landmark)} {edit.place} -> {edit.result()}")

    def _notice_undoing(self) -> None:
        low, count = self.machine.take_trail_low(), len(self._heights)
        while self._heights and self._heights[-1] >= low:
            self._heights.pop()
        if self._drawn > len(self._heights):
            self._drawn = -1
        if (undone := count - len(self._heights)) and self.depth != PROCEDURES:
            self.write(
                f"  a test fails, which undoes the last {f'{undone} changes' if undone > 1 else 'change'}"
            )

    def _returning(self, spot: Spot) -> None:
        machine, heading = self.machine, f"  after {spot.body.title}"
        if spot.instruction.opcode == op.FAIL:
            return self.write(f"{heading}: it fails")
        value = machine.value_at(raw_in(machine, spot.instruction.operands[0]))
        heading += "" if value is True else f", which gives {printable(show(value, 1))}"
        if self._drawn == len(self._heights):
            return self.write(f"{heading}: as before")
        self._drawn = len(self._heights)
        streams = read_streams(machine, self.module)
        filled = {name: row for name, row in streams.items() if any(each.name != "GAP" for each in row)}
        table = as_table(filled, self.width - 4).splitlines()
        self.write("\n".join([f"{heading}:", *(f"    {line}".rstrip() for line in table)]))

    def _follow(self, spot: Spot) -> None:
        """Report on the item that the last instruction settled, and open any that starts here."""
        machine, attempt = self.machine, self._attempts[-1]
        address, failed = machine.current_address(), machine.take_failed_test()
        if machine.depth() == attempt.depth:
            assert self._last is not None
            last, height = self._last
            is_back = machine.choice_height() < height and last.instruction.opcode not in (
                op.COMMIT,
                op.RETURN,
            )
            line = spot.body.line_at(address)
            starts_row = line.offset == spot.instruction.offset
            if self._item and (is_back or starts_row or spot.instruction.opcode in (*TAKES, op.CHOICE)):
                self.write(f"    {self._item}: {'no' if is_back else 'yes'}")
                self._item = ""
            position = position_at(machine, spot)
            if position and line.kind == ITEM and spot.instruction.opcode not in _SILENT_ITEMS:
                place = excerpt(machine, position[1], position[0], position[0])
                self._item = f"{place}  {printable(item_text(self.locator, line))}"
            attempt.follow(spot)
        if failed == attempt.test.start and machine.depth() == attempt.depth:
            self._attempts.pop()
            self.write(
                f"    fails: {printable(failure_reason(self.locator, attempt.furthest, attempt.opcode))}"
            )
