"""deltalab report: one self-contained page with sound, pictures, and the rule behind each token."""

import argparse
import base64
import hashlib
import html
import json
import os
import sys
from collections.abc import Iterator
from contextlib import nullcontext
from importlib import resources
from itertools import groupby
from string import Template
from typing import Any

from pygments.token import STANDARD_TYPES, Name, Punctuation, Whitespace

from debugger.lab.analysis.derivation import Recorder, setting_text
from debugger.lab.analysis.program_under_study import Column, Subject, Utterance
from debugger.lab.analysis.rule_index import Site
from debugger.lab.commands.plot import MISSING_EXTRA, can_draw
from debugger.lab.output.figure_model import Picture, chosen_tracks, read_picture, stretch_label
from delta.base.errors import DeltaError, RunError
from delta.base.terminal import printable
from delta.commands.flags import report
from delta.running.readout import mark_numbers
from delta.speech import audio_output
from delta.syntax.pygments_lexer import DeltaLexer
from vm.base.memory_layout import GAP
from vm.base.text_files import atomic_file

LINES_AROUND = 2
LONGEST_SOURCE_LINE = 400
_UNCOLOURED = (Name, Punctuation, Whitespace)
_NEVER_RAW = {ord(c): f"\\u{ord(c):04x}" for c in "<>&\u2028\u2029"}


def _asset(name: str) -> str:
    return resources.files("debugger.lab.commands").joinpath(name).read_text(encoding="utf-8")


def _data_url(kind: str, data: bytes) -> str:
    return f"data:{kind};base64,{base64.b64encode(data).decode()}"


def _data_block(kind: str, record: object) -> bytes:
    """Users' text reaches the page only as JSON with no `<` in it, and the script sets it only as text."""
    text = json.dumps(record, ensure_ascii=False, separators=(",", ":")).translate(_NEVER_RAW)
    return f'<script type="application/json" class="{kind}">{text}</script>\n'.encode(errors="replace")


class Reporter:
    def __init__(self, subject: Subject, arguments: argparse.Namespace) -> None:
        self.subject = subject
        self.columns = list(dict.fromkeys(map(subject.column, arguments.stream)))
        self.tracks = chosen_tracks(subject, arguments.track)
        self.recorder = Recorder(subject, subject.watched(None, sound=True))
        self.sites: dict[Site, int] = {}
        self.can_draw, self.lacked_picture = can_draw(), False

    def _site_number(self, site: Site) -> int:
        return self.sites.setdefault(site, len(self.sites))

    def _stretches(self, column: Column, marks: dict[int, int], is_timed: bool) -> Iterator[dict[str, Any]]:
        recorder, machine = self.recorder, self.recorder.machine
        for row, events in recorder.histories(column.stream):
            history = [
                [
                    self._site_number(recorder.steps[event.number].site),
                    printable(recorder.describe_event(event)),
                ]
                for event in events
                if event.old is None
                or machine.name_of(event.old) != machine.name_of(event.new)
                or recorder.field_changes(column.stream, event.old, event.new)
            ]
            if not history and (origin := self.subject.catalogue.at(row.origin)):
                history = [[self._site_number(origin), ""]]
            fields = machine.fields_of(row.token) if row.token > GAP else {}
            yield {
                "label": stretch_label(self.subject, machine, column, row.token),
                "kind": "token" if row.token > GAP else "gap" if row.token == GAP else "empty",
                "marks": [marks[row.left], marks[row.right]],
                "times": [round(machine.time(mark), 1) for mark in row[:2]] if is_timed else None,
                "fields": [
                    printable(setting_text(self.subject.streams[column.stream], name, value))
                    for name, value in fields.items()
                    if value is not False and not isinstance(value, tuple)
                ],
                "history": history,
            }

    def _drawn(self, picture: Picture, columns: list[Column]) -> dict[str, Any] | None:
        self.lacked_picture |= picture.is_timed and not self.can_draw
        if not picture.is_timed or not self.can_draw:
            return None
        from debugger.lab.output.figure_matplotlib import draw, with_small_rasters

        drawing, titles = draw(picture, "svg", has_title=False), list(map(self.subject.title, columns))
        tiers = [
            {
                "stream": titles.index(tier.title),
                "boxes": [[box.start, box.end, box.stretch] for box in tier.boxes],
            }
            for tier in picture.tiers
        ]
        return {
            **drawing._asdict(),
            "data": _data_url("image/svg+xml", with_small_rasters(drawing.data)),
            "tiers": tiers,
        }

    def record(self, utterance: Utterance) -> dict[str, Any]:
        subject, machine = self.subject, self.recorder.machine
        notes = []
        try:
            self.recorder.run(utterance.text)
        except RunError as error:
            subject.complain(error, utterance)
            notes.append(error.diagnostics[0])
        for address, message in dict.fromkeys(machine.take_warnings()):
            notes.append(subject.runner.locator.diagnostic("warning", message, address))
        picture = read_picture(subject, machine, utterance.text, self.columns, self.tracks)
        streams = [*subject.untimed(), *([] if subject.time_stream is None else [subject.time_stream])]
        columns = self.columns or list(map(Column, streams))
        marks, samples = (
            mark_numbers(machine, subject.module),
            audio_output.little_endian(picture.samples.tobytes()),
        )
        return {
            "text": printable(utterance.text),
            "line": utterance.line,
            "printed": machine.take_printed(),
            "notes": [[each.severity, printable(each.headline())] for each in notes],
            "length": picture.length,
            "sound": _data_url("audio/wav", audio_output.wav_header(picture.rate, len(samples)) + samples)
            if samples
            else None,
            "picture": self._drawn(picture, columns),
            "streams": [
                {
                    "title": subject.title(each),
                    "stretches": list(self._stretches(each, marks, picture.is_timed)),
                }
                for each in columns
            ],
        }

    def site_records(self) -> Iterator[dict[str, Any]]:
        catalogue, lexer = self.subject.catalogue, DeltaLexer(stripnl=False, ensurenl=False)

        def coloured(text: str, site: Site) -> list[list[str]]:
            text = printable(text.expandtabs(4))[:LONGEST_SOURCE_LINE]
            if catalogue.is_word_list(site):
                return [["", text]]
            runs = groupby(
                lexer.get_tokens(text), lambda t: "" if t[0] in _UNCOLOURED else STANDARD_TYPES[t[0]]
            )
            return [[name, "".join(part for _, part in run)] for name, run in runs]

        for site in self.sites:
            quote, lines = catalogue.quote(site), catalogue.locator.source_lines(site.source) or []
            first = max(1, site.line - LINES_AROUND)
            yield {
                "place": printable(catalogue.place(site)),
                "kind": site.kind,
                "procedure": site.procedure,
                "text": coloured(quote.text, site),
                "comment": printable(quote.comment),
                "own": [site.line, quote.last_line],
                "first": first,
                "lines": [coloured(line, site) for line in lines[first - 1 : quote.last_line + LINES_AROUND]],
            }


def run(arguments: argparse.Namespace) -> int:
    subject = Subject(arguments.program, arguments)
    reporter, script = Reporter(subject, arguments), _asset("report.js")
    digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    name = html.escape(printable(os.path.basename(arguments.program)))
    head = Template(_asset("report.html")).substitute(name=name, style=_asset("report.css"), digest=digest)
    total = 0
    with nullcontext(sys.stdout.buffer) if arguments.output == "-" else atomic_file(arguments.output) as file:
        file.write(head.encode(errors="replace"))
        for total, utterance in enumerate(subject.utterances(), 1):
            if total <= arguments.top or not arguments.top:
                file.write(_data_block("utterance", reporter.record(utterance)))
        if not total:
            raise DeltaError("the input has no utterance to report on")
        file.write(_data_block("program", {"sites": list(reporter.site_records()), "total": total}))
        file.write(f"<script>{script}</script>\n</body>\n</html>\n".encode())
    if 0 < arguments.top < total:
        report(
            f"warning: the page has the first {arguments.top:,} of {total:,} utterances; --top 0 takes all"
        )
    if reporter.lacked_picture:
        report(f"warning: the page has no pictures, since {MISSING_EXTRA}")
    return int(subject.error_count > 0)
