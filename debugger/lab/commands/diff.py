"""deltalab diff: the words whose result changed between two programs, and the rule responsible."""

import argparse
import contextlib
from collections import Counter
from collections.abc import Iterator
from functools import cached_property
from typing import Any, NamedTuple

from debugger.lab.analysis.derivation import NOTHING_SHOWN, Recorder, Step, value_text
from debugger.lab.analysis.program_under_study import (
    RESULT_STREAM,
    Column,
    Subject,
    Utterance,
    Words,
    final_rank,
    label_of,
    shortened,
)
from debugger.lab.analysis.rule_index import Site
from debugger.lab.output.findings import Findings, Table, counted, deliver
from delta.base.errors import RunError
from vm.base.memory_layout import EMPTY, GAP

EXAMPLES = 3
Token = tuple[str, tuple[Any, ...]]  # A label, and the values of the fields compared.


class Compared(NamedTuple):
    """A stream that both programs have, and the fields of it that both have."""

    name: str  # S or S.FIELD
    fields: list[str]


class Word(NamedTuple):
    text: str
    tokens: list[list[Token]]  # For each stream compared.
    steps: list[Step]


class Side:
    """One of the two programs."""

    def __init__(self, subject: Subject, compared: list[Compared], with_print: bool) -> None:
        self.subject, self.compared, self.with_print = subject, compared, with_print
        self.columns = [subject.column(each.name) for each in compared]
        self.wanted = [column.stream for column in self.columns]
        subject.runner.machine.want(self.wanted, False)
        number = subject.module.field_names.index
        self._lines = [
            (column.stream, number(field))
            for column, each in zip(self.columns, compared, strict=True)
            for field in (column.field, *each.fields)
        ]

    @cached_property
    def recorder(self) -> Recorder:
        return Recorder(self.subject, self.subject.watched(self.wanted))

    def outcome(self, text: str) -> list[list[str]] | RunError:
        """For each variant, what it printed and then a line for each field compared."""
        machine = self.subject.runner.machine
        try:
            return [
                [
                    machine.take_printed() * self.with_print,
                    *(machine.stream_line(*each) for each in self._lines),
                ]
                for _ in self.subject.runner.variants(text)
            ]
        except RunError as error:
            return error

    def words(self, text: str) -> list[Word]:
        recorder, machine = self.recorder, self.recorder.machine
        with contextlib.suppress(RunError):
            recorder.run(text)
        spans = Words(self.subject, machine)
        words = [Word(each, [[] for _ in self.columns], []) for each in spans.texts]
        for at, (column, compared) in enumerate(zip(self.columns, self.compared, strict=True)):
            for left, _, token, _ in machine.stretches(column.stream):
                if token > GAP:
                    fields = machine.fields_of(token) if compared.fields else {}
                    made = label_of(machine, token, column.field), tuple(map(fields.get, compared.fields))
                    words[spans.index(machine.rank(left))].tokens[at].append(made)
        for step in recorder.steps:
            rows = [row for row in step.after if row.token != EMPTY] or step.after or step.over
            for index in {spans.index(final_rank(machine, row.left)) for row in rows}:
                words[index].steps.append(step)
        return words

    def effect(self, step: Step) -> object:
        """What a step did, in terms that mean the same in both programs."""
        machine = self.recorder.machine
        made = [
            sorted(self.recorder.field_changes(step.stream, None, r.token).items(), key=str)
            for r in step.after
        ]
        names = [
            [machine.name_of(row.token) for row in rows if row.token > GAP]
            for rows in (step.over, step.after)
        ]
        return self.subject.streams[step.stream].name, repr((names, made))


def _merged(words: list[Word], text: str) -> Word:
    streams = zip(*(word.tokens for word in words), strict=True)
    steps = {id(step): step for word in words for step in word.steps}
    return Word(
        text, [[token for part in parts for token in part] for parts in streams], list(steps.values())
    )


def _shown(side: Side, at: int, tokens: list[Token], others: list[Token]) -> str:
    """Names alone if they tell the difference, and otherwise with the fields that do."""
    labels = [label for label, _ in tokens]
    if labels == [label for label, _ in others]:
        for index, ((label, values), (_, rivals)) in enumerate(zip(tokens, others, strict=True)):
            fields = zip(side.compared[at].fields, values, rivals, strict=True)
            if parts := [f"{name}: {value_text(value)}" for name, value, rival in fields if value != rival]:
                labels[index] = f"{label}({', '.join(parts)})"
        return " ".join(labels)
    column = side.columns[at]
    return (
        side.subject.joined(column.stream, labels) if column.field == "name" else " ".join(labels)
    ).strip()


class Comparison:
    def __init__(self, old: Side, new: Side) -> None:
        self.old, self.new = old, new
        self.rows: dict[tuple[str, ...], list[object]] = {}
        self.causes: dict[tuple[str, str, str], list[str]] = {}

    def _unshared(self, side: Side, steps: list[Step], other: Side, others: list[Step]) -> list[Site]:
        """The sites of the steps that have no like in the other derivation, in order."""
        spare, found = Counter(map(other.effect, others)), []
        for step in steps:
            effect = side.effect(step)
            spare[effect] -= 1
            if spare[effect] < 0:
                found.append(step.site)
        return found

    @staticmethod
    def _edited(sites: list[Site], side: Side, other: Side) -> Iterator[Site]:
        """The sites that the other program lacks. An entry's spelling is only in its text, not its code."""
        own, rival = side.subject.catalogue, other.subject.catalogue
        for site in sites:
            if site.kind == "entry":
                texts = (rival.locator.source_lines(at) or [] for at in range(len(rival.module.sources)))
                lines = own.locator.source_lines(site.source)
                if not lines or not any(lines[site.line - 1] in each for each in texts):
                    yield site
            elif not rival.has_twin(site.procedure, own.fingerprint(site)):
                yield site

    def _cause(self, old: Word, new: Word) -> tuple[list[str], tuple[str, str, str]]:
        """Where the derivations part on each side, and the one rule that best explains it."""
        was = self._unshared(self.old, old.steps, self.new, new.steps)
        now = self._unshared(self.new, new.steps, self.old, old.steps)
        gained, lost = (
            next(self._edited(now, self.new, self.old), None),
            next(self._edited(was, self.old, self.new), None),
        )
        sites = [lost or next(iter(was), None), gained or next(iter(now), None)]
        places = [
            side.subject.catalogue.place(s) if s else ""
            for side, s in zip((self.old, self.new), sites, strict=True)
        ]
        for site, side, what in (
            (gained, self.new, "new or edited"),
            (lost, self.old, "removed or edited"),
            (sites[1], self.new, "now applies"),
            (sites[0], self.old, "no longer applies"),
        ):
            if site:
                return places, (side.subject.catalogue.place(site), what, side.subject.catalogue.text(site))
        return places, ("", "no change to a stream explains it", "")

    def _add(self, word: str, stream: str, shown: list[str], old: Word, new: Word) -> None:
        if (word, stream, *shown) not in self.rows:
            places, cause = self._cause(old, new)
            self.rows[word, stream, *shown] = [word, stream, *shown, *(place or None for place in places)]
            self.causes.setdefault(cause, []).append(word)

    def compare(self, utterance: Utterance) -> bool:
        sides, text = (self.old, self.new), utterance.text.strip()
        outcomes = [side.outcome(utterance.text) for side in sides]
        for side, outcome in zip(sides, outcomes, strict=True):
            if isinstance(outcome, RunError):
                side.subject.complain(outcome, utterance)
        failed = [isinstance(outcome, RunError) for outcome in outcomes]
        if outcomes[0] == outcomes[1] or all(failed):
            return False
        olds, news = (side.words(utterance.text) for side in sides)
        wholes = _merged(olds, text), _merged(news, text)
        pairs = list(zip(olds, news, strict=True)) if len(olds) == len(news) > 1 else [wholes]
        changed = [] if any(failed) else [(old, new) for old, new in pairs if old.tokens != new.tokens]
        typed = dict(zip(map(id, olds), text.split(), strict=True)) if len(text.split()) == len(olds) else {}
        for old, new in changed:
            at = next(at for at, tokens in enumerate(old.tokens) if tokens != new.tokens[at])
            shown = [
                _shown(self.old, at, old.tokens[at], new.tokens[at]),
                _shown(self.new, at, new.tokens[at], old.tokens[at]),
            ]
            self._add(typed.get(id(old), old.text), self.new.compared[at].name, shown, old, new)
        if not changed:
            self._add(text, *self._whole_results(outcomes), *wholes)
        return True

    def _whole_results(self, outcomes: list[list[list[str]] | RunError]) -> tuple[str, list[str]]:
        """For a difference that is in no one word: an error, what is printed, or the variants."""
        prints = [[variant[0] for variant in each] for each in outcomes if isinstance(each, list)]
        line = 0 if len(prints) == 2 and prints[0] != prints[1] and any(prints[0] + prints[1]) else 1
        shown = [
            "(run-time error)" if isinstance(each, RunError) else " | ".join(v[line].strip() for v in each)
            for each in outcomes
        ]
        return self.new.compared[0].name if line else "(printed)", shown


def _compared(old: Subject, new: Subject, names: list[str]) -> list[Compared]:
    """By default %phoneme or, if a program lacks that, every untimed stream that both have."""
    if not names:
        names = [new.streams[at].name for at in reversed(new.untimed())]
        shared = [name for name in names if old.module.stream_index(name) is not None]
        names = [RESULT_STREAM] if RESULT_STREAM in shared else shared or names[:1]
    found = []
    for name in names:
        columns: list[Column] = [old.column(name), new.column(name)]
        one, other = (
            [field.name for field in subject.streams[column.stream].fields if field.kind != "link"]
            for subject, column in zip((old, new), columns, strict=True)
        )
        fields = [] if "." in name else [field for field in other if field in one]
        found.append(Compared(name.removeprefix("%"), fields))
    return found


def run(arguments: argparse.Namespace) -> int:
    old, new = Subject(arguments.old, arguments), Subject(arguments.new, arguments)
    compared = _compared(old, new, arguments.stream)
    comparison = Comparison(*(Side(each, compared, not arguments.stream) for each in (old, new)))
    total = changed = 0
    for utterance in new.utterances():
        old.progress = new.progress
        total += 1
        changed += comparison.compare(utterance)
    causes = [
        [place, what, len(words), [shortened(word, 24) for word in words[:EXAMPLES]], text or None]
        for (place, what, text), words in sorted(comparison.causes.items(), key=lambda item: -len(item[1]))
    ]
    rows = list(comparison.rows.values())
    tables = [
        Table(
            "words",
            "Changed words",
            ["word", "stream", "old", "new", "old_rule", "new_rule"],
            rows,
            NOTHING_SHOWN,
        ),
        Table("rules", "Rules responsible", ["place", "change", "words", "examples", "rule"], causes),
    ]
    errors = old.error_count + new.error_count
    figures = {
        "utterances": total,
        "utterances_changed": changed,
        "words_changed": len(rows),
        "errors": errors,
    }
    streams = ", ".join(f"%{each.name}" for each in compared)
    summary = [
        f"{counted(len(rows), 'word')} changed, in {changed:,} of {counted(total, 'utterance')} "
        f"(comparing {streams})"
    ]
    return deliver(Findings(tables, figures, summary, int(changed > 0 or errors > 0)), arguments)
