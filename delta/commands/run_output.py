"""Turns batches of utterances into the pieces of deltarun's output. With --jobs, each process has its own."""

import json
from collections.abc import Iterator
from typing import Any, NamedTuple

from delta.base.errors import Diagnostic, RunError
from delta.formats.utterances import Batch
from delta.running.readout import as_json, as_table, read_streams
from delta.running.runner import Runner, sample_rate
from delta.speech.render import Renderer
from vm.base.errors import Fault
from vm.core import Tracks

# Each piece of output is one of these, with its content.
TEXT, ASIDE, WARNING, ERROR, SOUND, TRACKS, TIERS, PROGRESS = range(8)
Piece = tuple[int, Any]
LONGEST_INPUT_SHOWN = 60


class Request(NamedTuple):
    """What the user asked to be given."""

    form: str  # "stream", "delta", "json" or "print"
    stream: int = 0
    field: int = 0
    width: int = 80
    sound: bool = False
    tracks: bool = False
    tiers: bool = False
    from_json: bool = False


class Variant(NamedTuple):
    printed: str
    shown: Any  # A line, or streams.
    tiers: Any
    scores: list[Tracks]


def _input_note(batch: Batch, index: int) -> str:
    from delta.base.terminal import printable

    text = batch.texts[index]
    shown = printable(text if len(text) <= LONGEST_INPUT_SHOWN else text[: LONGEST_INPUT_SHOWN - 3] + "...")
    return f"  in input line {batch.lines[index]} of {batch.path}: {shown}"


class Worker:
    def __init__(self, runner: Runner, request: Request) -> None:
        self.runner, self.request, self.machine = runner, request, runner.machine
        module = runner.module
        self.renderer = (
            Renderer(module.tracks, sample_rate(module, runner.settings)) if request.sound else None
        )
        has_one_stream = request.form == "stream" and not request.tiers
        self.machine.want([request.stream] if has_one_stream else None, request.sound or request.tracks)
        is_ordinary = type(runner) is Runner and not (runner.settings.files or runner.settings.externs)
        self.is_plain = (
            has_one_stream and is_ordinary and not (request.sound or request.tracks or request.from_json)
        )

    def process(self, batch: Batch) -> Iterator[Piece]:
        done: list[Any] = []
        while len(done) < len(batch.texts):
            if self.is_plain:
                first = len(done)
                self.machine.run_plain(batch.texts, self.request.stream, self.request.field, done)
                yield TEXT, self._lines(done[first:])
            if len(done) < len(batch.texts):
                yield from self._utterance(batch, len(done))
                done.append(None)
        yield PROGRESS, (len(done), batch.size)

    @staticmethod
    def _lines(lines: list[str]) -> str:
        """A token whose name holds a line break must not put the output out of step."""
        text = "\n".join([*lines, ""])
        if text.count("\n") == len(lines) and "\r" not in text:
            return text
        return "".join(line.replace("\n", "\\n").replace("\r", "\\r") + "\n" for line in lines)

    def _variant(self) -> Variant:
        request, machine = self.request, self.machine
        streams = (
            read_streams(machine, self.runner.module)
            if request.tiers or request.form in ("delta", "json")
            else {}
        )
        shown = machine.stream_line(request.stream, request.field) if request.form == "stream" else streams
        tiers = None
        if request.tiers:
            from delta.formats.json_delta import timed_tiers

            tiers = timed_tiers(streams)
        return Variant(machine.take_printed(), shown, tiers, machine.take_spoken())

    def _utterance(self, batch: Batch, index: int) -> Iterator[Piece]:
        text = utterance = batch.texts[index]
        variants: list[Variant] = []
        warnings: list[Diagnostic] = []
        try:
            if self.request.from_json:
                from delta.formats.json_delta import delta_from_json

                self.machine.take_printed()
                text, utterance = delta_from_json(
                    text, self.runner.module, lambda m: warnings.append(Diagnostic("warning", m))
                )
            for _ in self.runner.variants(utterance):
                variant = self._variant()
                warnings += self.runner.warnings()
                if variant.scores or all(variant[:3] != other[:3] for other in variants):
                    variants.append(variant)
        except (RunError, Fault) as failure:
            error = failure if isinstance(failure, RunError) else self.runner.error(failure)
            yield from self._failure(text, error.diagnostics[0])
            yield ERROR, f"{error}\n{_input_note(batch, index)}"
            return
        for warning in warnings:
            yield WARNING, (warning, _input_note(batch, index))
        yield from self._texts(text, variants)
        for variant in variants:
            yield from self._timed(variant, batch.lines[index])

    def _failure(self, text: str, error: Diagnostic) -> Iterator[Piece]:
        printed = self.machine.take_printed()
        if self.request.form == "json":
            record = {"input": text, "printed": printed, "streams": {}, "error": error.headline()}
            yield TEXT, _json_line(record)
        elif self.request.form == "stream":
            yield ASIDE, printed
            yield TEXT, "\n"
        else:
            yield TEXT, printed or ("\n" if self.request.form == "delta" or self.machine.can_print() else "")

    def _texts(self, text: str, variants: list[Variant]) -> Iterator[Piece]:
        form = self.request.form
        if form == "json":
            records = [{"printed": each.printed, "streams": as_json(each.shown)} for each in variants]
            yield (
                TEXT,
                _json_line({"input": text, **records[0], **({"variants": records} if records[1:] else {})}),
            )
        elif form == "stream":
            yield ASIDE, "".join(each.printed for each in variants)
            yield TEXT, self._lines(["\t".join(dict.fromkeys(each.shown for each in variants))])
        else:
            for each in variants:
                yield (
                    TEXT,
                    each.printed
                    + (as_table(each.shown, self.request.width) + "\n" if form == "delta" else ""),
                )

    def _timed(self, variant: Variant, line: int) -> Iterator[Piece]:
        if variant.tiers:
            yield TIERS, variant.tiers
        for score in variant.scores:
            if self.request.tracks:
                from delta.formats.json_delta import track_rows

                yield from ((TRACKS, rows) for rows in track_rows(score, self.runner.module, line))
            if self.renderer:
                yield from ((SOUND, chunk) for chunk in self.renderer.chunks(score))


def _json_line(record: dict[str, Any]) -> str:
    """Characters that some readers take for line ends are escaped."""
    line = json.dumps(record, ensure_ascii=False)
    for character in "\x85\u2028\u2029":
        line = line.replace(character, f"\\u{ord(character):04x}")
    return line + "\n"
