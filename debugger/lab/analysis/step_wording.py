"""The steps of a derivation in words, as in `ch → sh`, `a → ˈa` or `a: stress → 1`."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from debugger.lab.analysis.derivation import Event, Recorder, Step
from delta.base.terminal import seated
from delta.observe.describe import Row, tokens_in, written_form
from vm.base.memory_layout import EMPTY, GAP
from vm.base.strings import listed, shortened, show
from vm.bytecode.streams import Stream, setting_text

NOTHING_SHOWN = "∅"
MOST_FIELDS_SHOWN = 4
MOST_TOKENS_SHOWN = 3  # Of a step that only sets fields.
LONGEST_SHOWN = 60  # Of the tokens that a step made or found.
LONGEST_OLD_SHOWN = 30  # Of what a step replaced.
DECIMALS_SHOWN = 2


class FieldChange(NamedTuple):
    old: Any
    new: Any


class Wording:
    """Describes the steps of a recorder's last run."""

    def __init__(self, recorder: Recorder) -> None:
        self.recorder, self.subject, self.machine = recorder, recorder.subject, recorder.machine
        self._words = recorder.words

    def field_changes(self, stream: int, old: int | None, new: int) -> dict[str, FieldChange]:
        """The fields, other than links and those that tiers keep, in which two tokens differ.

        With no old token of the same name, the fields are compared with those that the name has.
        """
        if new <= GAP:
            return {}
        machine, declared = self.machine, self.subject.streams[stream]
        name, now = machine.name_of(new), machine.fields_of(new)
        if old is not None and old > GAP and machine.name_of(old) == name:
            before = machine.fields_of(old)
        else:
            before = self._words.settings_of(stream, new)
        changes = {}
        for field in declared.fields:
            was, value = before.get(field.name), now.get(field.name)
            is_same = bool(was) == bool(value) if field.kind == "binary" else was == value
            if not is_same and field.kind != "link" and not self._words.is_upkeep(stream, field.name, value):
                changes[field.name] = FieldChange(was, value)
        return changes

    def is_idle(self, step: Step) -> bool:
        """Whether a statement set only what was there already. A rule that does so still takes its place."""
        return step.site.kind == "statement" and self._keeps_names(step) and not self._field_texts(step)

    def _keeps_names(self, step: Step) -> bool:
        """Whether a step changed nothing but fields."""
        pairs = zip(step.before, step.after, strict=True)
        return step.keeps_marks and all(self.is_namesake(old.token, new.token) for old, new in pairs)

    def is_namesake(self, one: int, other: int) -> bool:
        """Whether two stretches are tokens of one name, or both GAPs, or both empty."""
        if one <= GAP or other <= GAP:
            return one == other
        return bool(self.machine.name_of(one) == self.machine.name_of(other))

    def _unwritten_changes(self, stream: int, old: int | None, new: int) -> dict[str, FieldChange]:
        """Those of `field_changes` that the written forms of the two tokens do not show."""
        changes = self.field_changes(stream, old, new)
        if not changes:
            return {}
        before = {} if old is None else self.machine.fields_of(old)
        told = self._words.told_by_forms(stream, before, self.machine.fields_of(new))
        return {name: change for name, change in changes.items() if name not in told}

    def _alteration(self, stream: int, old: int, new: int) -> str:
        """How a token that kept its name was changed, as in `a → ˈa` or `a: stress → 1`; or else nothing."""
        if new <= GAP:
            return ""
        was, now = (_visible(form) for [form] in self._words.sides(stream, [old], [new]))
        changes = self._unwritten_changes(stream, old, new)
        parts = [_change_text(self.subject.streams[stream], *change) for change in changes.items()]
        if not parts:
            return "" if was == now else f"{was} → {now}"
        subject = now if was == now else f"{was} → {now}"
        return f"{subject}: {listed(parts, MOST_FIELDS_SHOWN)}"

    def _field_texts(self, step: Step) -> list[str]:
        """For each token whose fields were changed by a step that keeps names, how they were."""
        pairs = zip(step.before, step.after, strict=True)
        return [text for old, new in pairs if (text := self._alteration(step.stream, old.token, new.token))]

    def _new_fields(self, step: Step, position: int) -> list[str]:
        """What a step set on a new token, apart from what its written form tells and what it inherited.

        It inherits from the token whose place it took, and from any of its name, which may only have moved.
        """
        token, stream = step.after[position].token, self.subject.streams[step.stream]
        changes = {} if stream.is_time else self._unwritten_changes(step.stream, None, token)
        if not changes:
            return []
        replaced = tokens_in([step.before[position]] if step.keeps_marks else step.before)
        namesakes = [each for each in tokens_in(step.before) if self.is_namesake(each, token)]
        inherited = list(map(self.machine.fields_of, {*replaced, *namesakes}))
        return [
            field_text(stream, name, change.new)
            for name, change in changes.items()
            if all(fields.get(name) != change.new for fields in inherited or [{}])
        ]

    def _names(
        self, stream: int, rows: Sequence[Row], forms: list[str] | None = None, made_by: Step | None = None
    ) -> str:
        """Some stretches, spelled as a word if they can be. Given their step, with the fields that it set.

        `forms` are for the tokens among them, in place of their own.
        """
        names, is_plain, given = [], True, iter(forms or ())
        for position, row in enumerate(rows):
            if row.token != EMPTY:
                form = next(given) if forms and row.is_token else written_form(self.machine, row.token)
                name = seated(form)
                fields = self._new_fields(made_by, position) if made_by else []
                names.append(f"{name}({listed(fields, MOST_FIELDS_SHOWN)})" if fields else name)
                is_plain = is_plain and not fields and row.is_token
        return _visible(self.subject.joined(stream, names) if is_plain else " ".join(map(_visible, names)))

    def describe(self, step: Step) -> str:
        """A step that fills a gap is shown from what it read, as `c → k`, and not as `GAP → k`."""
        if step.division:
            return " → ".join(shortened(each, LONGEST_SHOWN) for each in step.division)
        if not step.after:
            return f"{shortened(self._names(step.source, step.over), LONGEST_SHOWN)} is found"
        if self._keeps_names(step) and (texts := self._field_texts(step)):
            return listed(texts, MOST_TOKENS_SHOWN, "; ")
        is_filling = not tokens_in(step.before) and step.source != step.stream
        was, now = self._words.sides(step.stream, tokens_in(step.before), tokens_in(step.after))
        if is_filling:
            old = self._names(step.source, step.over)
        else:
            old = self._names(step.stream, step.before, was)
        new = self._names(step.stream, step.after, now, step)
        return f"{shortened(old, LONGEST_OLD_SHOWN)} → {shortened(new, LONGEST_SHOWN)}"

    def describe_event(self, event: Event) -> str:
        """What a step did to one token, if it treated each by itself, and otherwise all that it did."""
        step = self.recorder.steps[event.number]
        if event.old is not None:
            any_row = step.after[0]  # Only the tokens matter here.
            before, after = any_row._replace(token=event.old), any_row._replace(token=event.new)
            step = step._replace(before=[before], after=[after])
        return self.describe(step)


def _visible(text: str) -> str:
    if not text:
        return NOTHING_SHOWN
    return seated(text) if text == text.strip() else f"'{text}'"


def value_text(value: Any) -> str:
    return show(round(value, DECIMALS_SHOWN) if isinstance(value, float) else value)


def field_text(stream: Stream, name: str, value: Any) -> str:
    """One field's value as a rule would write it, with a number rounded."""
    field = next(each for each in stream.fields if each.name == name)
    return setting_text(field, value_text(value) if isinstance(value, float) else value)


def _change_text(stream: Stream, name: str, change: FieldChange) -> str:
    if isinstance(change.new, bool):
        return field_text(stream, name, change.new)
    if change.old is None:
        return f"{name} → {value_text(change.new)}"
    return f"{name} {value_text(change.old)} → {value_text(change.new)}"
