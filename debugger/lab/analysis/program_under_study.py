"""The program under study, and the input that it is run on."""

import argparse
import os
from bisect import bisect_right
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from debugger.lab.analysis.rule_index import Catalogue
from delta.base.errors import RunError, UsageError, file_error
from delta.commands.flags import configure, report
from delta.commands.progress import Progress
from delta.formats.utterances import input_note, read_batches
from delta.modules.module_files import refuse_overwriting, source_files
from delta.observe.describe import rows_of, written_form
from delta.running.runner import Runner, make_machine
from delta.running.sentences import SentenceFinder
from delta.running.settings import field_number, stream_number
from delta.running.stretch import unlike_gap
from vm.base.memory_layout import GAP
from vm.base.strings import show
from vm.core import Machine, WatchedMachine

RESULT_STREAM = "phoneme"
MOST_ERRORS_SHOWN = 20


class Column(NamedTuple):
    """What S or S.FIELD names."""

    stream: int
    field: str = "name"


class Utterance(NamedTuple):
    """A text to run, and where in the input it is."""

    path: str
    line: int
    text: str


class Subject:
    """A program, loaded as the command line says. It counts the run-time errors that are reported."""

    def __init__(self, program: str, arguments: argparse.Namespace) -> None:
        self.name, self.arguments = program, arguments
        self.module, self.settings = configure(program, arguments)
        self.runner = Runner(self.module, self.settings, program)
        self.locator = self.runner.locator
        self.catalogue = Catalogue(self.locator)
        self.streams = self.module.streams
        self.time_stream = next((at for at, each in enumerate(self.streams) if each.is_time), None)
        self.error_count = 0
        self.progress: Progress | None = None
        if not self.streams:
            raise UsageError(f"{program} declares no stream")
        if arguments.output:
            self._check_output(arguments.output)

    def _check_output(self, output: str) -> None:
        """Refuse to write over an input, or into a missing folder: better now than after a long run."""
        files = getattr(self.arguments, "files", None) or ["-"]
        inputs = ["/dev/stdin" if path == "-" else path for path in files]
        refuse_overwriting(
            output, [self.name, *inputs, *self.arguments.dictionary, *source_files(self.module)]
        )
        if not os.path.isdir(os.path.dirname(output) or "."):
            raise file_error(output, "there is no such folder to write it in")

    def watched(self, streams: Iterable[int] | None, sound: bool = False) -> WatchedMachine:
        """A new machine, told which streams are needed. Its addresses are those of the catalogue."""
        machine: WatchedMachine = make_machine(WatchedMachine, self.module, self.settings, self.name)
        machine.want(streams, sound)
        return machine

    def column(self, name: str | None) -> Column:
        """What a flag names, or else the result.

        That is what a program with no `main` prints, or else %phoneme, or else the last untimed stream.
        """
        if name is None:
            named = self.module.printed_stream()
            if named is None or named == self.time_stream:
                named = self.module.stream_index(RESULT_STREAM)
            return Column(self.untimed()[-1] if named is None else named)
        stream_name, _, field = name.partition(".")
        stream = stream_number(self.module, stream_name)
        field_number(self.module, stream, field or "name")
        return Column(stream, field or "name")

    def untimed(self) -> list[int]:
        """Every stream but the time stream, with the primary stream first."""
        others = (at for at in range(len(self.streams)) if at not in (self.time_stream, self.module.primary))
        return [self.module.primary, *others]

    def with_tiers(self, stream: int) -> list[int]:
        """A stream, and any tiers over it."""
        name = self.streams[stream].name
        return [stream, *(at for at, each in enumerate(self.streams) if each.tier and each.tier.base == name)]

    def grouping(self) -> tuple[int, int]:
        """The tier of syllables, which the program must have, and the stream under it."""
        tiers = ((at, each.tier) for at, each in enumerate(self.streams) if each.tier)
        number, tier = next((at, tier) for at, tier in tiers if tier.is_grouping)
        return number, stream_number(self.module, tier.base)

    def column_name(self, column: Column) -> str:
        """As S or S.FIELD."""
        name = self.streams[column.stream].name
        return name if column.field == "name" else f"{name}.{column.field}"

    def title(self, column: Column) -> str:
        return f"%{self.column_name(column)}"

    def joined(self, stream: int, names: Iterable[str]) -> str:
        """Written tokens, run together or with spaces between them, as the text of their stream has them."""
        return self.streams[stream].separator.join(names)

    def joined_labels(self, column: Column, labels: Iterable[str]) -> str:
        """The same for what a column shows. The values of a field always have spaces between them."""
        return self.joined(column.stream, labels) if column.field == "name" else " ".join(labels)

    def complain(self, error: RunError, utterance: Utterance) -> None:
        """Report an utterance's run-time error. The others still run."""
        self.error_count += 1
        if self.progress:
            self.progress.clear()
        if self.error_count <= MOST_ERRORS_SHOWN:
            report(f"{error}\n{input_note(utterance.path, utterance.line, utterance.text)}")
        elif self.error_count == MOST_ERRORS_SHOWN + 1:
            report("note: further run-time errors are counted, but not shown")

    def utterances(self) -> Iterator[Utterance]:
        """Those of the command's files that are not blank, with progress shown on a terminal."""
        arguments = self.arguments
        self.progress = progress = Progress(arguments.files, writes_results=False)
        finder = SentenceFinder(self.module, self.settings)
        try:
            for batch in read_batches(arguments.files, arguments.split, arguments.encoding, finder, report):
                share, rest = divmod(batch.size, max(1, len(batch.texts)))
                progress.advance(0, rest)
                for line, text in zip(batch.lines, batch.texts, strict=True):
                    if text.strip():
                        yield Utterance(batch.path, line, text)
                    progress.advance(1, share)
        finally:
            progress.clear()


def value_of(machine: Machine, token: int, field: str = "name") -> str:
    """A token's name or one of its fields. An empty stretch and an unset field give nothing."""
    if field == "name" or token <= GAP:
        return machine.name_of(token) or ""
    value = machine.fields_of(token).get(field)
    if isinstance(value, bool):
        return field if value else ""
    return "" if value is None or isinstance(value, tuple) else show(value)


def label_of(machine: Machine, token: int, field: str = "name") -> str:
    """The same as people are shown it: a token in its written form, and never to be taken for a GAP."""
    if field == "name" or token <= GAP:
        return written_form(machine, token)
    return unlike_gap(value_of(machine, token, field))


def final_rank(machine: WatchedMachine, mark: int) -> float:
    """Where a mark is now, or the one that took its place."""
    return machine.rank(machine.mark_at(mark))


class Words:
    """The primary stream cut at white space, so that a mark can be told by the word that it is in."""

    def __init__(self, subject: Subject, machine: Machine) -> None:
        primary = subject.module.primary
        self._ranks: list[float] = []  # Of the mark where each word starts.
        words: list[list[str]] = []
        is_between = True
        for row in rows_of(machine, primary):
            if not row.is_token:
                continue
            is_space = machine.name_of(row.token).isspace()
            if not is_space:
                if is_between:
                    self._ranks.append(machine.rank(row.left))
                    words.append([])
                words[-1].append(machine.written(row.token))
            is_between = is_space
        self.texts = [subject.joined(primary, names) for names in words] or [""]

    def index(self, rank: float) -> int:
        """In `texts`, of the last word that starts at or before a rank; or of the first, if none does."""
        return max(0, bisect_right(self._ranks, rank) - 1)
