"""The program under study, and the input that it is run on."""

import argparse
import os
from bisect import bisect_right
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

from debugger.lab.analysis.rule_index import Catalogue
from delta.base.errors import RunError, UsageError, file_error
from delta.base.terminal import printable
from delta.commands.flags import configure, report
from delta.commands.progress import Progress
from delta.formats.utterances import read_batches
from delta.modules.module_files import refuse_overwriting, source_files
from delta.running.runner import Runner, make_machine
from delta.running.settings import field_number, stream_number
from vm.base.errors import Fault
from vm.base.memory_layout import GAP
from vm.base.strings import show
from vm.core import Machine, WatchedMachine

RESULT_STREAM = "phoneme"
LONGEST_SHOWN = 60
MOST_ERRORS_SHOWN = 20


class Row(NamedTuple):
    """A stretch as the machine gives it."""

    left: int
    right: int
    token: int  # Or EMPTY, or GAP.
    origin: int


class Column(NamedTuple):
    """What S or S.FIELD names."""

    stream: int
    field: str = "name"


class Utterance(NamedTuple):
    path: str
    line: int
    text: str


def shortened(text: str, most: int = LONGEST_SHOWN) -> str:
    return text if len(text) <= most else text[: most - 1] + "…"


class Subject:
    def __init__(self, program: str, arguments: argparse.Namespace) -> None:
        self.name, self.arguments = program, arguments
        self.module, self.settings = configure(program, arguments)
        self.runner = Runner(self.module, self.settings, program)
        self.catalogue = Catalogue(self.runner.locator)
        self.streams = self.module.streams
        self.time_stream = next((at for at, each in enumerate(self.streams) if each.is_time), None)
        self.error_count = 0
        self.progress: Progress | None = None
        self._separators: dict[int, str] = {}
        if not self.streams:
            raise UsageError(f"{program} declares no stream")
        if output := getattr(arguments, "output", None):
            files = [each if each != "-" else "/dev/stdin" for each in getattr(arguments, "files", [])]
            inputs = [program, *(files or ["/dev/stdin"]), *arguments.dictionary, *source_files(self.module)]
            refuse_overwriting(output, inputs)
            if not os.path.isdir(os.path.dirname(output) or "."):  # Better now than after a long run.
                raise file_error(output, "there is no such folder to write it in")

    def watched(self, streams: Iterable[int] | None, sound: bool = False) -> WatchedMachine:
        """A new machine, told which streams are needed. Its addresses are those of the catalogue."""
        machine: WatchedMachine = make_machine(WatchedMachine, self.module, self.settings, self.name)
        machine.want(streams, sound)
        return machine

    def column(self, name: str | None) -> Column:
        """With no name: %phoneme, or else the last stream declared that is not the time stream."""
        if name is None:
            named = self.module.stream_index(RESULT_STREAM)
            return Column(self.untimed()[-1] if named is None else named)
        stream_name, _, field = name.partition(".")
        stream = stream_number(self.module, stream_name)
        field_number(self.module, stream, field or "name")
        return Column(stream, field or "name")

    def untimed(self) -> list[int]:
        """The primary stream first."""
        others = (at for at in range(len(self.streams)) if at not in (self.time_stream, self.module.primary))
        return [self.module.primary, *others]

    def title(self, column: Column) -> str:
        return f"%{self.streams[column.stream].name}{'' if column.field == 'name' else '.' + column.field}"

    def joined(self, stream: int, names: Iterable[str]) -> str:
        if stream not in self._separators:
            is_spelled = self.streams[stream].is_characters
            self._separators[stream] = "" if is_spelled else " "
        return self._separators[stream].join(names)

    def failure(self, machine: Machine, fault: Fault) -> RunError:
        return RunError(self.runner.locator.diagnostic("error", str(fault), machine.current_address()))

    def complain(self, error: RunError, utterance: Utterance) -> None:
        """Report an utterance's run-time error. The others still run."""
        self.error_count += 1
        if self.progress:
            self.progress.clear()
        if self.error_count <= MOST_ERRORS_SHOWN:
            shown = printable(shortened(utterance.text))
            report(f"{error}\n  in input line {utterance.line} of {utterance.path}: {shown}")
        elif self.error_count == MOST_ERRORS_SHOWN + 1:
            report("note: further run-time errors are counted, but not shown")

    def utterances(self) -> Iterator[Utterance]:
        """Those of the command's files that are not blank, with progress shown on a terminal."""
        arguments = self.arguments
        self.progress = progress = Progress(arguments.files, writes_results=False)
        try:
            for batch in read_batches(
                arguments.files, arguments.split, arguments.encoding, self.module, report
            ):
                share, rest = divmod(batch.size, max(1, len(batch.texts)))
                progress.advance(0, rest)
                for line, text in zip(batch.lines, batch.texts, strict=True):
                    if text.strip():
                        yield Utterance(batch.path, line, text)
                    progress.advance(1, share)
        finally:
            progress.clear()


def label_of(machine: Machine, token: int, field: str = "name") -> str:
    """A token's name or one of its fields. An empty stretch and an unset field give nothing."""
    if field == "name" or token <= GAP:
        return machine.name_of(token) or ""
    value = machine.fields_of(token).get(field)
    if isinstance(value, bool):
        return field * value
    return "" if value is None or isinstance(value, tuple) else show(value)


def final_rank(machine: WatchedMachine, mark: int) -> float:
    """Where a mark is now, or the one that took its place."""
    return machine.rank(machine.mark_at(mark))


class Words:
    """The primary stream cut at white space, so that a mark can be told by the word that it is in."""

    def __init__(self, subject: Subject, machine: Machine) -> None:
        primary = subject.module.primary
        self.ranks: list[float] = []
        parts: list[list[str]] = []
        is_between = True
        rows: Sequence[Any] = machine.stretches(primary)
        for left, _, token, _ in rows:
            if token > GAP:
                name = machine.name_of(token)
                if is_between and not name.isspace():
                    self.ranks.append(machine.rank(left))
                    parts.append([])
                is_between = name.isspace()
                if not is_between:
                    parts[-1].append(name)
        self.texts = [subject.joined(primary, names) for names in parts] or [""]

    def index(self, rank: float) -> int:
        return max(0, bisect_right(self.ranks, rank) - 1)
