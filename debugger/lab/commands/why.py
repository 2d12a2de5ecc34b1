"""deltalab why: the derivation of a text, and what became of some rules in it."""

import argparse
import shutil
from collections.abc import Iterator
from typing import Any

from debugger.lab.analysis.derivation import History, Recorder, Step
from debugger.lab.analysis.divisions import DividingRecorder
from debugger.lab.analysis.program_under_study import RESULT_STREAM, Column, Subject, label_of, value_of
from debugger.lab.analysis.step_wording import Wording
from debugger.lab.output.findings import aligned_lines, json_text, output_form, write_text
from debugger.lab.output.rule_outcome import outcome_record, outcome_text
from delta.base.errors import RunError, UsageError
from delta.base.stream_table import Cell, table
from delta.commands.flags import report
from delta.formats.json_delta import beyond_name
from delta.observe.code_map import Site
from delta.observe.describe import rows_of, tokens_in
from delta.running.readout import mark_numbers
from vm.base.memory_layout import GAP

MOST_RULES_EXPLAINED = 200  # At one place. The text is run again for each.
LAST_STEPS_MARKED = 2  # On one token, after the step that first made it.
ROWS_OF_BARE_TEST = 2  # In the line table: a statement with more has a pattern of its own.
_RAISED = str.maketrans("0123456789,", "⁰¹²³⁴⁵⁶⁷⁸⁹˒")


def _continues(last: Step, step: Step) -> bool:
    """Whether a statement in a loop has gone on to the next stretch, so that the two read as one step."""
    return (
        step.site == last.site
        and step.site.kind == "statement"
        and step.keeps_marks == last.keeps_marks
        and last.after[-1].right == step.after[0].left
        and not (last.over and step.over and last.over[-1] == step.over[0])
    )


class Derivation:
    """The recorded steps in some columns' streams, numbered from 1. If brief, it leaves out routine ones.

    The delta is drawn in those columns, under the primary stream.
    """

    def __init__(self, recorder: Recorder, columns: list[Column], is_brief: bool) -> None:
        self.recorder, self.subject, self.wording = recorder, recorder.subject, Wording(recorder)
        self.columns = list(dict.fromkeys([Column(self.subject.module.primary), *columns]))
        self.steps: list[Step] = []
        self.numbers: dict[int, int] = {}  # By index among the recorder's steps.
        streams = {column.stream for column in columns}
        for index, step in enumerate(recorder.steps):
            is_asked_for = step.stream in streams or not step.after
            if is_asked_for and not (is_brief and self._is_routine(step)) and not self.wording.is_idle(step):
                self._add(step)
                self.numbers[index] = len(self.steps)

    def _add(self, step: Step) -> None:
        if self.steps and _continues(self.steps[-1], step):
            last = self.steps.pop()
            step = last._replace(
                before=last.before + step.before, after=last.after + step.after, over=last.over + step.over
            )
        self.steps.append(step)

    def _is_routine(self, step: Step) -> bool:
        """Whether a step only clears the space between words, or copies a character as it is."""
        if tokens_in(step.before) or not step.after:
            return False
        old = [self.recorder.machine.name_of(token) for token in tokens_in(step.over)]
        new = [self.recorder.machine.name_of(token) for token in tokens_in(step.after)]
        if not new:
            return step.site.kind == "statement" and not "".join(old).strip()
        is_copy = old == new and self.subject.streams[step.stream].is_run_together
        return is_copy and step.stream != self.subject.column(None).stream and step.site.kind != "entry"

    def _steps_behind(self, stream: int, history: History) -> list[int]:
        """The numbers of the shown steps that led to a stretch."""
        steps = [self.numbers[event.number] for event in history.events if event.number in self.numbers]
        if (giver := self.recorder.giver_of(stream, history)) in self.numbers:
            steps.insert(0, self.numbers[giver])
        return list(dict.fromkeys(steps))

    def _stretch_records(self, column: Column) -> list[dict[str, Any]]:
        """For JSON: each stretch of a stream, with the steps behind it."""
        machine, catalogue = self.recorder.machine, self.subject.catalogue
        marks, found = mark_numbers(machine, self.subject.module), []
        for history in self.recorder.histories(column.stream):
            row = history.row
            name = value_of(machine, row.token, column.field) or None
            origin = self.recorder.maker_of(column.stream, history)
            record = {
                "name": name,
                "from": marks[row.left],
                "to": marks[row.right],
                "steps": self._steps_behind(column.stream, history),
                "place": catalogue.place(origin) if origin else None,
            }
            if row.is_token and name:
                written = machine.written(row.token) if column.field == "name" else name
                record.update(beyond_name(name, written))
            found.append(record)
        return found

    def _cells(self, column: Column) -> Iterator[Cell]:
        """For a table: the same."""
        machine = self.recorder.machine
        marks = mark_numbers(machine, self.subject.module)
        for history in self.recorder.histories(column.stream):
            row = history.row
            steps = self._steps_behind(column.stream, history)
            text = _with_steps(label_of(machine, row.token, column.field), steps)
            yield Cell(text, marks[row.left], marks[row.right])

    def stream_records(self) -> dict[str, list[dict[str, Any]]]:
        """Each column's stretches, with the numbers of the steps behind each, as JSON has them."""
        return {self.subject.column_name(column): self._stretch_records(column) for column in self.columns}

    def step_records(self) -> list[dict[str, Any]]:
        """The steps as JSON has them."""
        catalogue = self.subject.catalogue
        return [
            {
                "step": number,
                "stream": self.subject.streams[step.stream].name,
                "change": self.wording.describe(step),
                "kind": step.site.kind,
                "procedure": step.site.procedure,
                "place": catalogue.place(step.site),
                "rule": catalogue.text(step.site),
            }
            for number, step in enumerate(self.steps, 1)
        ]

    def as_text(self) -> str:
        """The steps, and then the delta."""
        steps = [
            [each["step"], f"%{each['stream']}", each["change"], each["place"], each["rule"]]
            for each in self.step_records()
        ]
        titles = " or ".join(map(self.subject.title, self.columns))
        lines = aligned_lines(steps) or [f"No rule changed {titles}."]
        rows = {self.subject.column_name(column): list(self._cells(column)) for column in self.columns}
        return "\n".join([*lines, "", table(rows, shutil.get_terminal_size().columns)])


def _with_steps(label: str, steps: list[int]) -> str:
    """A stretch's label, with the numbers of its first step and its last few raised after it."""
    marked = steps[:1] + steps[1:][-LAST_STEPS_MARKED:]
    raised = ",".join(map(str, marked)).translate(_RAISED)
    return f"'{label}'{raised}" if label.isspace() and raised else label + raised


def _sites_to_explain(subject: Subject, place: str) -> list[Site]:
    """Those at a place. An action is left out where the test that leads to it is there to speak for it."""
    catalogue, found, quoted = subject.catalogue, [], set()
    for site in catalogue.find(place):
        start = (site.head.source, site.head.line, catalogue.quote(site).column)
        if start not in quoted or len(catalogue.rows(site)) > ROWS_OF_BARE_TEST:
            found.append(site)
        quoted.add(start)
        if len(found) > MOST_RULES_EXPLAINED:
            raise UsageError(
                f"`{place}` has more than {MOST_RULES_EXPLAINED} rules, which are too many to explain; "
                "name some lines of it, or use `deltalab coverage`"
            )
    return found


def _record(subject: Subject, streams: list[int] | None, text: str) -> tuple[Recorder, RunError | None]:
    """Run a text as far as some streams need, or with None, to the end or to an error."""
    recorder = DividingRecorder(subject, subject.watched(streams))
    try:
        recorder.run(text)
    except RunError as error:
        return recorder, error
    return recorder, None


def _filled_columns(recorder: Recorder, is_brief: bool) -> list[Column]:
    subject = recorder.subject
    streams = subject.untimed() if is_brief else range(len(subject.streams))
    changed = {step.stream for step in recorder.steps}

    def is_filled(stream: int) -> bool:
        rows = rows_of(recorder.machine, stream)
        if subject.streams[stream].tier:
            return stream in changed or bool(tokens_in(rows))
        return any(row.token != GAP for row in rows)

    return list(map(Column, filter(is_filled, streams)))


def run(arguments: argparse.Namespace) -> int:
    """A run-time error is raised only after the steps that led to it have been written."""
    subject = Subject(arguments.program, arguments)
    sites = [site for place in arguments.rule for site in _sites_to_explain(subject, place)]
    columns = list(map(subject.column, arguments.stream))
    is_brief = not columns and not arguments.all
    result = subject.module.stream_index(RESULT_STREAM)
    needed = subject.untimed() if result is None else [result]
    recorder, error = _record(subject, needed if is_brief else None, arguments.text)
    whole = recorder
    if sites and is_brief:  # The rules asked about may come after all that a brief run needs.
        whole, later_error = _record(subject, None, arguments.text)
        error = error or later_error
    for warning in subject.locator.warnings(recorder.machine):
        report(warning)
    derivation = Derivation(recorder, columns or _filled_columns(recorder, is_brief), is_brief)
    rules = [outcome_record(site, whole, arguments.text) for site in sites]
    if output_form(arguments) == "json":
        record = {
            "input": arguments.text,
            "steps": derivation.step_records(),
            "streams": derivation.stream_records(),
            "rules": rules,
        }
        if error:
            record["error"] = error.diagnostics[0].headline()
        write_text(json_text(record), arguments)
    else:
        write_text("\n".join([derivation.as_text(), *map(outcome_text, rules)]), arguments)
    if error:
        raise error
    return 0
