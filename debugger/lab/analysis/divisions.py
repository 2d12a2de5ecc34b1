"""A recorder that also keeps a step for each time that the `syllables` declaration moves a boundary."""

from itertools import groupby

from debugger.lab.analysis.derivation import Recorder, Step
from debugger.lab.analysis.program_under_study import Subject
from debugger.lab.analysis.watching import step_once
from delta.observe.code_map import Site
from delta.observe.describe import Row, rows_of
from vm.base.memory_layout import EMPTY
from vm.bytecode import opcodes as op
from vm.bytecode.module import Instruction
from vm.bytecode.streams import DOTTED
from vm.core import WatchedMachine


class DividingRecorder(Recorder):
    """It reads the whole utterance at each division, so it is for short texts."""

    def __init__(self, subject: Subject, machine: WatchedMachine) -> None:
        super().__init__(subject, machine)
        if subject.catalogue.code.division():
            self.watch(machine.addresses_of({op.REGROUP}))

    def _words(self, base: int) -> list[list[Row]]:
        def parts_words(row: Row) -> bool:
            return not row.is_token or bool(self.machine.name_of(row.token).isspace())

        rows = (row for row in rows_of(self.machine, base) if row.token != EMPTY)
        return [list(word) for is_break, word in groupby(rows, parts_words) if not is_break]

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
        words, syllables = self._words(base), rows_of(machine, tier)
        has_ended = step_once(machine)
        for old, new in zip(words, self._words(base), strict=True):
            was, now = self._divided(base, old), self._divided(base, new)
            if was != now:
                before, after = self._over(new, syllables), self._over(new, rows_of(machine, tier))
                spans = {(row.left, row.right) for row in before}
                if moved := [row for row in after if (row.left, row.right) not in spans]:
                    self.keep(Step(site, tier, before, moved, False, base, old, (was, now)))
        return has_ended

    def _over(self, word: list[Row], rows: list[Row]) -> list[Row]:
        """The tokens of a tier that lie over a word."""
        whole = word[0]._replace(right=word[-1].right)
        return [row for row in rows if row.is_token and self.lies_over(row, whole)]
