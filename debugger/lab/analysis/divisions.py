"""A recorder that also keeps a step for each time that the `syllables` declaration moves a boundary."""

from functools import partial
from itertools import groupby

from debugger.lab.analysis.derivation import Recorder, Step
from debugger.lab.analysis.program_under_study import Subject
from debugger.lab.analysis.watching import step_once
from delta.observe.code_map import Site
from delta.observe.describe import Row, rows_over
from vm.base.memory_layout import EMPTY, LEFT, RIGHT
from vm.bytecode import opcodes as op
from vm.bytecode.module import Instruction
from vm.bytecode.streams import DOTTED
from vm.core import WatchedMachine

LONGEST_WORD = 100  # In segments. Only so much is read on each side of a change.


class DividingRecorder(Recorder):
    """At each division it reads the words around the steps since the last, before and after."""

    def __init__(self, subject: Subject, machine: WatchedMachine) -> None:
        super().__init__(subject, machine)
        self._divided_at = 0  # The count of steps at the last division.
        if subject.catalogue.code.division():
            self.watch(machine.addresses_of({op.REGROUP}))

    def _note_division(self, count: int) -> None:
        self._divided_at = count

    def _edited_range(self, address: int) -> tuple[int, int] | None:
        """The marks around all that has changed since the last division, or None if nothing has."""
        if self.subject.catalogue.code.is_from_input(address):
            return LEFT, RIGHT
        rows = [row for step in self.steps[self._divided_at :] for row in step.after]
        marks = [self.machine.mark_at(mark) for row in rows for mark in (row.left, row.right)]
        return (min(marks, key=self.machine.rank), max(marks, key=self.machine.rank)) if marks else None

    def _words(self, rows: list[Row]) -> list[list[Row]]:
        def parts_words(row: Row) -> bool:
            return not row.is_token or bool(self.machine.name_of(row.token).isspace())

        filled = (row for row in rows if row.token != EMPTY)
        return [list(word) for is_break, word in groupby(filled, parts_words) if not is_break]

    def _divided(self, base: int, word: list[Row]) -> str:
        """A word's names and dots, without the stress and tone that may be brought up to date as well."""
        machine, texts = self.machine, []
        for row in word:
            has_dot = row is not word[0] and machine.fields_of(row.token).get(DOTTED.name)
            texts.append(("." if has_dot else "") + machine.name_of(row.token))
        return self.subject.joined(base, texts)

    def record_change(self, site: Site, source: int, change: Instruction, address: int) -> bool:
        if change.opcode != op.REGROUP:
            return super().record_change(site, source, change, address)
        machine, (tier, base) = self.machine, self.subject.grouping()
        edited = self._edited_range(address)
        if edited is None:
            return step_once(machine)
        segments = rows_over(machine, base, *edited, LONGEST_WORD)
        ends = segments[0].left, segments[-1].right
        syllables = rows_over(machine, tier, *ends)
        has_ended = step_once(machine)
        new_syllables, new_words = (
            rows_over(machine, tier, *ends),
            self._words(rows_over(machine, base, *ends)),
        )
        for old, new in zip(self._words(segments), new_words, strict=True):
            was, now = self._divided(base, old), self._divided(base, new)
            if was != now:
                before, after = self._over(new, syllables), self._over(new, new_syllables)
                spans = {(row.left, row.right) for row in before}
                if moved := [row for row in after if (row.left, row.right) not in spans]:
                    self.keep(Step(site, tier, before, moved, False, base, old, (was, now)))
        machine.undo_with(partial(self._note_division, self._divided_at))
        self._note_division(len(self.steps))
        return has_ended

    def _over(self, word: list[Row], rows: list[Row]) -> list[Row]:
        """The tokens of a tier that lie over a word."""
        whole = word[0]._replace(right=word[-1].right)
        return [row for row in rows if row.is_token and self.lies_over(row, whole)]
