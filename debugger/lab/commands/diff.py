"""deltalab diff: the words whose result changed between two programs, and the rule responsible."""

import argparse
import contextlib
from collections import Counter
from functools import cached_property
from typing import Any, NamedTuple

from debugger.lab.analysis.derivation import Recorder, Step
from debugger.lab.analysis.divisions import DividingRecorder
from debugger.lab.analysis.program_under_study import (
    RESULT_STREAM,
    Subject,
    Utterance,
    Words,
    final_rank,
    label_of,
)
from debugger.lab.analysis.step_wording import NOTHING_SHOWN, Wording, value_text
from debugger.lab.output.findings import Findings, Table, counted, deliver, examples
from delta.base.errors import RunError
from delta.observe.code_map import Site
from delta.observe.describe import rows_of, running_form, tokens_in
from vm.base.memory_layout import EMPTY


class Compared(NamedTuple):
    """A stream that both programs have, and the fields of it that both have."""

    name: str  # S or S.FIELD
    fields: list[str]


class Variant(NamedTuple):
    """All that is compared of one run, in a form that is quick to get."""

    printed: str
    lines: list[str]  # One for each stream and field. The first has the labels of the first stream.


Outcome = list[Variant] | RunError


class Token(NamedTuple):
    label: str
    values: tuple[Any, ...]  # Of the fields compared.


class Word(NamedTuple):
    """What one program made of a word, and how."""

    text: str
    tokens: list[list[Token]]  # For each stream compared.
    steps: list[Step]


class Change(NamedTuple):
    """A word whose result differs, as the table of words shows it."""

    word: str
    stream: str
    old: str
    new: str


class Cause(NamedTuple):
    """The rule that is held responsible for a change."""

    place: str
    change: str  # What has happened to the rule.
    rule: str


class Side:
    """One of the two programs."""

    def __init__(self, subject: Subject, compared: list[Compared], with_print: bool) -> None:
        self.subject, self.catalogue = subject, subject.catalogue
        self.compared, self.with_print = compared, with_print
        self.columns = [subject.column(each.name) for each in compared]
        self._wanted = [column.stream for column in self.columns]
        subject.runner.machine.want(self._wanted, False)
        self._lines = [
            (column.stream, subject.module.field_names.index(field))
            for column, each in zip(self.columns, compared, strict=True)
            for field in (column.field, *each.fields)
        ]

    @cached_property
    def recorder(self) -> Recorder:
        """Made only once some word has changed."""
        return DividingRecorder(self.subject, self.subject.watched(self._wanted))

    def outcome(self, utterance: Utterance) -> Outcome:
        """Run an utterance at full speed. A run-time error is reported as well as returned."""
        runner, variants = self.subject.runner, []
        try:
            for _ in runner.variants(utterance.text):
                printed = runner.machine.take_printed()
                lines = [runner.machine.stream_line(stream, field) for stream, field in self._lines]
                variants.append(Variant(printed if self.with_print else "", lines))
        except RunError as error:
            self.subject.complain(error, utterance)
            return error
        return variants

    def words(self, text: str) -> list[Word]:
        """Run a text with its steps recorded, and share those and the result out among its words."""
        recorder, machine = self.recorder, self.recorder.machine
        with contextlib.suppress(RunError):
            recorder.run(text)
        spans = Words(self.subject, machine)
        words = [Word(each, [[] for _ in self.columns], []) for each in spans.texts]
        for at, (column, compared) in enumerate(zip(self.columns, self.compared, strict=True)):
            for row in rows_of(machine, column.stream):
                if row.is_token:
                    fields = machine.fields_of(row.token) if compared.fields else {}
                    values = tuple(map(fields.get, compared.fields))
                    word = words[spans.index(machine.rank(row.left))]
                    label = label_of(machine, row.token, column.field)
                    if column.field == "name":  # A syllable's boundary may be all that differs.
                        label = running_form(machine, row.token)
                    word.tokens[at].append(Token(label, values))
        for step in recorder.steps:
            rows = [row for row in step.after if row.token != EMPTY] or step.after or step.over
            for index in {spans.index(final_rank(machine, row.left)) for row in rows}:
                words[index].steps.append(step)
        return words

    def effect(self, step: Step) -> object:
        """What a step did, in terms that mean the same in both programs."""
        if step.division:
            return step.division
        name_of, wording = self.recorder.machine.name_of, Wording(self.recorder)
        read, made = list(map(name_of, tokens_in(step.over))), list(map(name_of, tokens_in(step.after)))
        fields = [sorted(wording.field_changes(step.stream, None, row.token).items()) for row in step.after]
        return self.subject.streams[step.stream].name, repr((read, made, fields))

    def unshared_sites(self, word: Word, other: "Side", others_word: Word) -> list[Site]:
        """The sites of the steps that have no like in the other program's derivation, in order."""
        spare, found = Counter(map(other.effect, others_word.steps)), []
        for step in word.steps:
            effect = self.effect(step)
            spare[effect] -= 1
            if spare[effect] < 0:
                found.append(step.site)
        return found

    def is_missing_from(self, other: "Side", site: Site) -> bool:
        """Whether the other program lacks a site. An entry's spelling is only in its text, not its code."""
        own, rival = self.catalogue, other.catalogue
        if site.kind != "entry":
            return not rival.has_twin(site.procedure, own.fingerprint(site))
        if not own.locator.source_lines(site.head.source):
            return True
        line = own.locator.source_line(site.head)
        return not any(
            line in (rival.locator.source_lines(at) or []) for at in range(len(rival.module.sources))
        )

    def place(self, site: Site | None) -> str | None:
        return self.catalogue.place(site) if site else None

    def cause(self, site: Site, change: str) -> Cause:
        return Cause(self.catalogue.place(site), change, self.catalogue.text(site))

    def shown(self, at: int, word: Word, others_word: Word) -> str:
        """One stream of a word: names alone if they tell the difference, or else with the fields that do."""
        tokens, rivals = word.tokens[at], others_word.tokens[at]
        labels = [token.label for token in tokens]
        if labels != [rival.label for rival in rivals]:
            return self.subject.joined_labels(self.columns[at], labels).strip()
        texts = []
        for token, rival in zip(tokens, rivals, strict=True):
            fields = zip(self.compared[at].fields, token.values, rival.values, strict=True)
            parts = [f"{name}: {value_text(value)}" for name, value, other in fields if value != other]
            texts.append(f"{token.label}({', '.join(parts)})" if parts else token.label)
        return " ".join(texts)


def _merged(words: list[Word], text: str) -> Word:
    """A whole utterance as one word."""
    streams = zip(*(word.tokens for word in words), strict=True)
    tokens = [[token for part in parts for token in part] for parts in streams]
    steps = {id(step): step for word in words for step in word.steps}
    return Word(text, tokens, list(steps.values()))


def _as_typed(words: list[Word], text: str) -> list[Word]:
    """The words with the input's own spelling, if the program has kept them as many."""
    typed = text.split()
    if len(typed) != len(words):
        return words
    return [word._replace(text=spelling) for word, spelling in zip(words, typed, strict=True)]


def _whole_text(outcome: Outcome, is_print: bool) -> str:
    if isinstance(outcome, RunError):
        return "(run-time error)"
    return " | ".join((each.printed if is_print else each.lines[0]).strip() for each in outcome)


def _prints_differ(old: Outcome, new: Outcome) -> bool:
    if isinstance(old, RunError) or isinstance(new, RunError):
        return False
    before, after = [each.printed for each in old], [each.printed for each in new]
    return before != after and any(before + after)


class Comparison:
    """Gathers the changes between two programs, each once, and the words that each cause accounts for."""

    def __init__(self, old: Side, new: Side) -> None:
        self.old, self.new = old, new
        self.rows: dict[Change, list[object]] = {}
        self.causes: dict[Cause, list[str]] = {}

    def compare(self, utterance: Utterance) -> bool:
        """Add an utterance, and tell whether its result differs. An error in both is no difference."""
        was, now = self.old.outcome(utterance), self.new.outcome(utterance)
        errors = [each for each in (was, now) if isinstance(each, RunError)]
        if was == now or errors == [was, now]:
            return False
        text = utterance.text.strip()
        olds, news = self.old.words(utterance.text), self.new.words(utterance.text)
        old_whole, new_whole = _merged(olds, text), _merged(news, text)
        if len(olds) == len(news) > 1:
            pairs = list(zip(_as_typed(olds, text), news, strict=True))
        else:
            pairs = [(old_whole, new_whole)]
        changed = [(old, new) for old, new in pairs if old.tokens != new.tokens]
        if changed and not errors:
            for old, new in changed:
                self._add(self._word_change(old, new), old, new)
        else:  # The difference is in no one word: it is an error, what is printed, or the variants.
            is_print = _prints_differ(was, now)
            stream = "(printed)" if is_print else self.new.compared[0].name
            change = Change(text, stream, _whole_text(was, is_print), _whole_text(now, is_print))
            self._add(change, old_whole, new_whole)
        return True

    def _word_change(self, old: Word, new: Word) -> Change:
        """In the first stream where they differ."""
        at = next(at for at, tokens in enumerate(old.tokens) if tokens != new.tokens[at])
        stream = self.new.compared[at].name
        return Change(old.text, stream, self.old.shown(at, old, new), self.new.shown(at, new, old))

    def _add(self, change: Change, old: Word, new: Word) -> None:
        """Note a change, with where the derivations part on each side, and the rule that best explains it."""
        if change in self.rows:
            return
        was, now = self.old.unshared_sites(old, self.new, new), self.new.unshared_sites(new, self.old, old)
        lost = next((site for site in was if self.old.is_missing_from(self.new, site)), None)
        gained = next((site for site in now if self.new.is_missing_from(self.old, site)), None)
        if gained:
            cause = self.new.cause(gained, "new or edited")
        elif lost:
            cause = self.old.cause(lost, "removed or edited")
        elif now:
            cause = self.new.cause(now[0], "now applies")
        elif was:
            cause = self.old.cause(was[0], "no longer applies")
        else:
            cause = Cause("", "no change to a stream explains it", "")
        old_site, new_site = lost or next(iter(was), None), gained or next(iter(now), None)
        self.rows[change] = [*change, self.old.place(old_site), self.new.place(new_site)]
        self.causes.setdefault(cause, []).append(change.word)

    def tables(self) -> list[Table]:
        """The words that changed, and the rules responsible, those that changed the most words first."""
        causes = [
            [
                cause.place,
                cause.change,
                len(self.causes[cause]),
                examples(self.causes[cause]),
                cause.rule or None,
            ]
            for cause in sorted(self.causes, key=lambda cause: -len(self.causes[cause]))
        ]
        columns = [*Change._fields, "old_rule", "new_rule"]
        return [
            Table("words", "Changed words", columns, list(self.rows.values()), NOTHING_SHOWN),
            Table("rules", "Rules responsible", ["place", "change", "words", "examples", "rule"], causes),
        ]


def _plain_fields(subject: Subject, name: str) -> list[str]:
    """Those of a stream that are not links."""
    return [
        field.name for field in subject.streams[subject.column(name).stream].fields if field.kind != "link"
    ]


def _compared(old: Subject, new: Subject, names: list[str]) -> list[Compared]:
    """What the flags name; by default %phoneme or, if a program lacks that, every untimed stream of both."""
    if not names:
        untimed = [new.streams[at].name for at in reversed(new.untimed())]
        shared = [name for name in untimed if old.module.stream_index(name) is not None]
        names = [RESULT_STREAM] if RESULT_STREAM in shared else shared or untimed[:1]
    found = []
    for name in names:
        old_fields = _plain_fields(old, name)
        fields = [field for field in _plain_fields(new, name) if field in old_fields]
        found.append(Compared(name.removeprefix("%"), [] if "." in name else fields))
    return found


def run(arguments: argparse.Namespace) -> int:
    """The exit status is 1 if anything changed, or any utterance met a run-time error."""
    old, new = Subject(arguments.old, arguments), Subject(arguments.new, arguments)
    compared, with_print = _compared(old, new, arguments.stream), not arguments.stream
    comparison = Comparison(Side(old, compared, with_print), Side(new, compared, with_print))
    total = changed = 0
    for utterance in new.utterances():
        old.progress = new.progress
        total += 1
        if comparison.compare(utterance):
            changed += 1
    words, errors = len(comparison.rows), old.error_count + new.error_count
    figures = {"utterances": total, "utterances_changed": changed, "words_changed": words, "errors": errors}
    streams = ", ".join(f"%{each.name}" for each in compared)
    summary = (
        f"{counted(words, 'word')} changed, in {changed:,} of {counted(total, 'utterance')} "
        f"(comparing {streams})"
    )
    return deliver(
        Findings(comparison.tables(), figures, [summary], 1 if changed or errors else 0), arguments
    )
