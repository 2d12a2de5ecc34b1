"""deltalab why: the derivation of a text, and what became of one rule in it."""

import argparse
import shutil
from typing import Any

from debugger.lab.analysis.derivation import Recorder, Step
from debugger.lab.analysis.program_under_study import RESULT_STREAM, Column, Subject, label_of
from debugger.lab.analysis.rule_index import Site
from debugger.lab.analysis.why_not import Attempt, Prober
from debugger.lab.output.findings import aligned_lines, counted, json_text, output_form, write_text
from delta.base.errors import RunError
from delta.base.terminal import Cell, printable, table, width_of
from delta.commands.flags import report
from delta.running.readout import mark_numbers
from vm.base.memory_layout import GAP

MOST_FAILURES_SHOWN = 8
MOST_STEPS_MARKED = 3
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
    """The steps that the user asked about, numbered from 1."""

    def __init__(self, recorder: Recorder, columns: list[Column], is_brief: bool) -> None:
        self.recorder, self.subject, self.columns = recorder, recorder.subject, columns
        self.steps: list[Step] = []
        self.numbers: dict[int, int] = {}
        streams = {column.stream for column in columns}
        for index, step in enumerate(recorder.steps):
            is_wanted = (step.stream in streams or not step.after) and not (
                is_brief and self._is_routine(step)
            )
            if is_wanted and not recorder.is_idle(step):
                if self.steps and _continues(last := self.steps[-1], step):
                    self.steps[-1] = last._replace(
                        before=last.before + step.before,
                        after=last.after + step.after,
                        over=last.over + step.over,
                    )
                else:
                    self.steps.append(step)
                self.numbers[index] = len(self.steps)

    def _is_routine(self, step: Step) -> bool:
        """Whether a step only clears the space between words, or copies a character as it is."""
        if any(row.token > GAP for row in step.before) or not step.after:
            return False
        name_of = self.recorder.machine.name_of
        old, new = (
            [name_of(row.token) for row in rows if row.token > GAP] for rows in (step.over, step.after)
        )
        if not new:
            return step.site.kind == "statement" and not "".join(old).strip()
        is_copy = old == new and self.subject.streams[step.stream].is_characters
        return is_copy and step.stream != self.subject.column(None).stream and step.site.kind != "entry"

    def stretches(self, column: Column) -> list[dict[str, Any]]:
        machine, catalogue = self.recorder.machine, self.subject.catalogue
        marks, found = mark_numbers(machine, self.subject.module), []
        for row, events in self.recorder.histories(column.stream):
            steps = [self.numbers[event.number] for event in events if event.number in self.numbers]
            origin = catalogue.at(row.origin)
            found.append(
                {
                    "name": label_of(machine, row.token, column.field) or None,
                    "from": marks[row.left],
                    "to": marks[row.right],
                    "steps": list(dict.fromkeys(steps)),
                    "place": origin and catalogue.place(origin),
                }
            )
        return found

    def step_records(self) -> list[dict[str, Any]]:
        catalogue = self.subject.catalogue
        return [
            {
                "step": number,
                "stream": self.subject.streams[step.stream].name,
                "change": self.recorder.describe(step),
                "kind": step.site.kind,
                "procedure": step.site.procedure,
                "place": catalogue.place(step.site),
                "rule": catalogue.text(step.site),
            }
            for number, step in enumerate(self.steps, 1)
        ]

    def as_text(self) -> str:
        def cell(stretch: dict[str, Any]) -> Cell:
            name, steps = stretch["name"] or "", stretch["steps"]
            steps = steps if len(steps) <= MOST_STEPS_MARKED else [steps[0], *steps[1 - MOST_STEPS_MARKED :]]
            raised = ",".join(map(str, steps)).translate(_RAISED)
            return Cell(
                (f"'{name}'" if name.isspace() and raised else name) + raised, stretch["from"], stretch["to"]
            )

        rows = {self.subject.title(each)[1:]: list(map(cell, self.stretches(each))) for each in self.columns}
        steps = [
            [each["step"], f"%{each['stream']}", each["change"], each["place"], each["rule"]]
            for each in self.step_records()
        ]
        lines = aligned_lines(steps) or [
            f"No rule changed {' or '.join(map(self.subject.title, self.columns))}."
        ]
        return "\n".join([*lines, "", table(rows, shutil.get_terminal_size().columns)])


def _times(count: int) -> str:
    return {1: "once", 2: "twice"}.get(count, f"{count:,} times")


def _named(subject: Subject, site: Site) -> str:
    return f"{subject.catalogue.place(site)}  {subject.catalogue.text(site)}".rstrip()


def _verdict(subject: Subject, site: Site, attempt: Attempt) -> str:
    winner = _named(subject, attempt.winner) if attempt.winner else ""
    if attempt.reason:
        return attempt.reason + (f", by {winner}" if winner else "")
    if attempt.is_inside:
        return f"it would match, but this place was taken as part of the focus of {winner}"
    if attempt.winner and attempt.winner != site:
        which = "an earlier rule" if attempt.winner.start < site.start else "a rule with a longer focus"
        return f"it matches, but {which} took the place: {winner}"
    done = "it applied" if site.kind == "rule" else "its test succeeded"
    return done + ", but a test around it then failed, which undid that" * attempt.is_undone


def _telling(site: Site, attempts: list[Attempt]) -> tuple[list[Attempt], int]:
    """The attempts worth showing, in order, and how many near misses are left out."""
    lasting = [each for each in attempts if not each.is_undone or each.reason is None]
    attempts = lasting if any(each.has_focus or each.reason is None for each in lasting) else attempts
    attempts = list(
        {(each.where, each.reason, each.winner, each.is_undone): each for each in attempts}.values()
    )
    failures = [each for each in attempts if each.reason]
    least = min((each.progress for each in failures), default=0)
    near = [each for each in failures if each.has_tokens]
    if not near:
        near = [each for each in failures if each.progress > least]
    if not near and (site.kind != "rule" or any(each.has_focus for each in failures)):
        near = failures[:3] if len(failures) == len(attempts) or site.kind != "rule" else []
    shown = sorted(near, key=lambda each: -each.progress)[:MOST_FAILURES_SHOWN]
    chosen = [each for each in attempts if each.reason is None or any(each is other for other in shown)]
    return chosen, len(near) - len(shown)


def _conclusion(prober: Prober, recorder: Recorder, attempts: list[Attempt]) -> str:
    site, runs = prober.site, prober.machine.count(prober.site.start)
    kept = sum(step.site == site for step in recorder.steps)
    if site.kind == "rule":
        if kept:
            return f"It applied {_times(kept)}."
        if not attempts:
            return f"It was never tried: `{site.procedure}` did not run on any of this text."
        if not any(each.has_focus for each in attempts):
            return f"It did not apply: its focus matches nowhere that `{site.procedure}` ran."
        return "It did not apply."
    if site.kind == "entry":
        if kept or not runs:
            return "It was used." if kept else f"No `find` looked up its spelling in `{site.procedure}`."
        return "It was found but not used: its condition or action failed, or a test around it did."
    if not runs:
        return f"It was never reached in `{site.procedure}`."
    if attempts:
        matched = sum(each.reason is None for each in attempts)
        return f"Its test was tried {_times(len(attempts))}, and succeeded {_times(matched)}."
    return f"It ran {_times(runs)}."


def _rule_record(subject: Subject, site: Site, recorder: Recorder, text: str) -> dict[str, Any]:
    prober, catalogue = Prober(subject, site), subject.catalogue
    attempts = prober.run(text)
    shown, left_out = _telling(site, attempts)
    places = []
    for attempt in shown:
        line, length = attempt.item or (None, 0)
        source = catalogue.locator.source_line(line) if line else ""
        places.append(
            {
                "at": attempt.where,
                "matched": attempt.reason is None,
                "verdict": _verdict(subject, site, attempt),
                "taken_by": attempt.winner
                and attempt.winner != site
                and catalogue.place(attempt.winner)
                or None,
                "item": line
                and {"place": catalogue.place(line), "column": line.column, "length": length, "line": source},
            }
        )
    conclusion = _conclusion(prober, recorder, attempts)
    record = {"place": catalogue.place(site), "rule": catalogue.text(site), "conclusion": conclusion}
    return {**record, "attempts": places, "attempts_left_out": left_out}


def _rule_text(record: dict[str, Any]) -> str:
    lines = [f"{record['place']}  {record['rule']}", f"  {record['conclusion']}"]
    quoted = []
    for attempt in record["attempts"]:
        lines.append(f"  {'at `' + attempt['at'] + '`: ' if attempt['at'] else ''}{attempt['verdict']}")
        if (item := attempt["item"]) and item not in quoted:
            quoted.append(item)
            line, start = item["line"].replace("\t", " "), item["column"] - 1
            lead = f"      {item['place']}:{item['column']}  "
            indent = width_of(printable(lead + line[:start].lstrip()))
            lines += [
                lead + line.strip(),
                " " * indent + "^" * width_of(line[start : start + item["length"]]),
            ]
    if record["attempts_left_out"]:
        lines.append(f"  … and {counted(record['attempts_left_out'], 'place')} where it got no further")
    return "".join(f"{printable(line)}\n" for line in lines)


def _distinct(subject: Subject, sites: list[Site]) -> list[Site]:
    """An action is left out where the test that leads to it is there to speak for it."""
    catalogue, found, quoted = subject.catalogue, [], set()
    for site in sites:
        key = (site.line, catalogue.quote(site).column)
        if key not in quoted or len(catalogue.rows(site)) > 2:
            found.append(site)
        quoted.add(key)
    return found


def run(arguments: argparse.Namespace) -> int:
    subject = Subject(arguments.program, arguments)
    sites = [site for place in arguments.rule for site in _distinct(subject, subject.catalogue.find(place))]
    columns = list(dict.fromkeys(map(subject.column, arguments.stream)))
    is_brief = not columns and not arguments.all
    result = subject.module.stream_index(RESULT_STREAM)
    wanted = None if not is_brief else subject.untimed() if result is None else [result]
    recorder = Recorder(subject, subject.watched(wanted))
    whole = Recorder(subject, subject.watched(None)) if sites and is_brief else recorder
    error = None
    for each in {recorder, whole}:
        try:
            each.run(arguments.text)
        except RunError as failure:
            error = failure
    machine, primary = recorder.machine, Column(subject.module.primary)
    for address, message in dict.fromkeys(machine.take_warnings()):
        report(subject.runner.locator.diagnostic("warning", message, address))
    streams = subject.untimed() if is_brief else range(len(subject.streams))
    filled = [at for at in streams if any(row[2] != GAP for row in machine.stretches(at))]
    derivation = Derivation(recorder, columns or list(map(Column, filled)), is_brief)
    derivation.columns = list(dict.fromkeys([primary, *derivation.columns]))
    rules = [_rule_record(subject, site, whole, arguments.text) for site in sites]
    if output_form(arguments) == "json":
        shown = {subject.title(each)[1:]: derivation.stretches(each) for each in derivation.columns}
        record = {
            "input": arguments.text,
            "steps": derivation.step_records(),
            "streams": shown,
            "rules": rules,
        }
        write_text(
            json_text(record | ({"error": error.diagnostics[0].headline()} if error else {})), arguments
        )
    else:
        write_text("\n".join([derivation.as_text(), *map(_rule_text, rules)]), arguments)
    if error:
        raise error
    return 0
