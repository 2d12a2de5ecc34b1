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
from operator import itemgetter
from string import Template
from typing import Any

from pygments.token import STANDARD_TYPES, Name, Punctuation, Whitespace

from debugger.lab.analysis.derivation import Event, History, Recorder
from debugger.lab.analysis.program_under_study import Column, Subject, Utterance
from debugger.lab.analysis.step_wording import Wording, field_text
from debugger.lab.commands.plot import MISSING_EXTRA, can_draw
from debugger.lab.output.figure_model import Picture, chosen_tracks, read_picture, stretch_label
from delta.base.errors import DeltaError, Diagnostic, RunError
from delta.base.terminal import printable
from delta.commands.flags import report
from delta.observe.code_map import Site
from delta.running.readout import mark_numbers
from delta.speech import audio_output
from delta.syntax.pygments_lexer import DeltaLexer
from vm.base.memory_layout import GAP
from vm.base.strings import shortened
from vm.base.text_files import atomic_file

LINES_AROUND = 2
TAB_WIDTH = 4
LONGEST_SOURCE_LINE = 400
_UNCOLOURED = (Name, Punctuation, Whitespace)
_NEVER_RAW = {ord(sign): f"\\u{ord(sign):04x}" for sign in "<>&\u2028\u2029"}


def _asset(name: str) -> str:
    return resources.files("debugger.lab.commands").joinpath(name).read_text(encoding="utf-8")


def _data_url(kind: str, data: bytes) -> str:
    return f"data:{kind};base64,{base64.b64encode(data).decode()}"


def _data_block(kind: str, record: object) -> bytes:
    """Users' text reaches the page only as JSON with no `<` in it, and the script sets it only as text."""
    text = json.dumps(record, ensure_ascii=False, separators=(",", ":")).translate(_NEVER_RAW)
    return f'<script type="application/json" class="{kind}">{text}</script>\n'.encode(errors="replace")


def _sound_url(picture: Picture) -> str | None:
    samples = audio_output.little_endian(picture.samples.tobytes())
    if not samples:
        return None
    return _data_url("audio/wav", audio_output.wav_header(picture.rate, len(samples)) + samples)


def _stretch_kind(token: int) -> str:
    if token > GAP:
        return "token"
    return "gap" if token == GAP else "empty"


class Reporter:
    """Makes the records that report.js reads: one for each utterance, then one for each site named."""

    def __init__(self, subject: Subject, arguments: argparse.Namespace) -> None:
        self.subject = subject
        self.chosen_columns = list(dict.fromkeys(map(subject.column, arguments.stream)))
        times = [] if subject.time_stream is None else [subject.time_stream]
        self.columns = self.chosen_columns or list(map(Column, [*subject.untimed(), *times]))
        self.tracks = chosen_tracks(subject, arguments.track)
        self.recorder = Recorder(subject, subject.watched(None, sound=True))
        self.machine, self.wording = self.recorder.machine, Wording(self.recorder)
        self.can_draw, self.lacked_picture = can_draw(), False
        self._site_numbers: dict[Site, int] = {}
        self._lexer = DeltaLexer(stripnl=False, ensurenl=False)

    def _site_number(self, site: Site) -> int:
        return self._site_numbers.setdefault(site, len(self._site_numbers))

    def _changes_token(self, stream: int, event: Event) -> bool:
        if event.old is None or not self.wording.is_namesake(event.old, event.new):
            return True
        return bool(self.wording.field_changes(stream, event.old, event.new))

    def _history_record(self, stream: int, history: History) -> list[tuple[int, str]]:
        """The number of each site that made or changed a stretch, and what it did if that is known."""
        found = []
        if (giver := self.recorder.giver_of(stream, history)) is not None:
            step = self.recorder.steps[giver]
            found.append((self._site_number(step.site), printable(self.wording.describe(step))))
        for event in history.events:
            if self._changes_token(stream, event):
                site = self.recorder.steps[event.number].site
                found.append((self._site_number(site), printable(self.wording.describe_event(event))))
        if not found and (origin := self.recorder.maker_of(stream, history)):
            found.append((self._site_number(origin), ""))
        return found

    def _stretch_records(self, column: Column, marks: dict[int, int], is_timed: bool) -> list[dict[str, Any]]:
        """For the page's script: each stretch of a stream, with its fields and its history."""
        machine, stream, records = self.machine, self.subject.streams[column.stream], []
        for history in self.recorder.histories(column.stream):
            row = history.row
            fields = machine.fields_of(row.token) if row.is_token else {}
            times = [round(machine.time(mark), 1) for mark in (row.left, row.right)] if is_timed else None
            records.append(
                {
                    "label": stretch_label(self.subject, machine, column, row.token),
                    "kind": _stretch_kind(row.token),
                    "marks": [marks[row.left], marks[row.right]],
                    "times": times,
                    "fields": [
                        printable(field_text(stream, name, value))
                        for name, value in fields.items()
                        if value is not False
                        and not isinstance(value, tuple)
                        and not self.recorder.words.is_boundary(column.stream, name)
                    ],
                    "history": self._history_record(column.stream, history),
                }
            )
        return records

    def _picture_record(self, picture: Picture) -> dict[str, Any] | None:
        """The drawing, with the boxes of its tiers so that they can be clicked; None if there is none."""
        if not picture.is_timed:
            return None
        if not self.can_draw:
            self.lacked_picture = True
            return None
        from debugger.lab.output.figure_matplotlib import draw, with_small_rasters

        drawing, titles = draw(picture, "svg", has_title=False), list(map(self.subject.title, self.columns))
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

    def _run(self, utterance: Utterance) -> list[Diagnostic]:
        """Record an utterance, and give its error and warnings."""
        errors = []
        try:
            self.recorder.run(utterance.text)
        except RunError as error:
            self.subject.complain(error, utterance)
            errors.append(error.diagnostics[0])
        return errors + self.subject.locator.warnings(self.machine)

    def record(self, utterance: Utterance) -> dict[str, Any]:
        """Run an utterance, and give all that the page shows of it, even after a run-time error."""
        subject, machine = self.subject, self.machine
        notes = self._run(utterance)
        picture = read_picture(subject, machine, utterance.text, self.chosen_columns, self.tracks)
        marks = mark_numbers(machine, subject.module)
        return {
            "text": printable(utterance.text),
            "line": utterance.line,
            "printed": machine.take_printed(),
            "notes": [[each.severity, printable(each.headline())] for each in notes],
            "length": picture.length,
            "sound": _sound_url(picture),
            "picture": self._picture_record(picture),
            "streams": [
                {
                    "title": subject.title(each),
                    "stretches": self._stretch_records(each, marks, picture.is_timed),
                }
                for each in self.columns
            ],
        }

    def _coloured(self, text: str, site: Site) -> list[tuple[str, str]]:
        """A line from a site's file, as runs of text that each have a CSS class, or "" for none."""
        text = shortened(printable(text.expandtabs(TAB_WIDTH)), LONGEST_SOURCE_LINE)
        if self.subject.catalogue.quoter.is_in_word_list(site.head):
            return [("", text)]
        tokens = self._lexer.get_tokens(text)
        parts = [("" if kind in _UNCOLOURED else STANDARD_TYPES[kind], part) for kind, part in tokens]
        runs = groupby(parts, key=itemgetter(0))
        return [(css_class, "".join(part for _, part in run)) for css_class, run in runs]

    def site_records(self) -> Iterator[dict[str, Any]]:
        """One for each site that the utterances have named, in the order of their numbers."""
        catalogue = self.subject.catalogue
        for site in self._site_numbers:
            quote, lines = catalogue.quote(site), catalogue.locator.source_lines(site.head.source) or []
            first = max(1, site.head.line - LINES_AROUND)
            around = lines[first - 1 : quote.last_line + LINES_AROUND]
            yield {
                "place": printable(catalogue.place(site)),
                "kind": site.kind,
                "procedure": site.procedure,
                "text": self._coloured(quote.text, site),
                "comment": printable(quote.comment),
                "own": [site.head.line, quote.last_line],
                "first": first,
                "lines": [self._coloured(line, site) for line in around],
            }


def _page_head(program: str, script: str) -> str:
    """The page up to its data. Its policy lets only the one script run, which it knows by its digest."""
    digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    name = html.escape(printable(os.path.basename(program)))
    return Template(_asset("report.html")).substitute(name=name, style=_asset("report.css"), digest=digest)


def run(arguments: argparse.Namespace) -> int:
    """Each utterance is written as it is made, so that a long report is never all in memory."""
    subject = Subject(arguments.program, arguments)
    reporter, script = Reporter(subject, arguments), _asset("report.js")
    total = 0
    with nullcontext(sys.stdout.buffer) if arguments.output == "-" else atomic_file(arguments.output) as file:
        file.write(_page_head(arguments.program, script).encode(errors="replace"))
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
    return 1 if subject.error_count else 0
