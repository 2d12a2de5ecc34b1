"""Tokens and their changes in a rule writer's terms, without the fields that their written forms tell."""

from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from typing import Any

from delta.observe.describe import visible, written_form
from vm.base.strings import show
from vm.bytecode.streams import DOTTED, INITIAL, MORAS, ROLE, WEIGHT, Field, Settings, Stream, setting_text
from vm.core import Machine
from vm.spelling.names import has_all
from vm.spelling.orthography import Orthography

Fields = Mapping[str, Any]
_BOUNDARY_FIELDS = frozenset({INITIAL.name, DOTTED.name})
_DERIVED_FIELDS = _BOUNDARY_FIELDS | {ROLE.name, MORAS.name}  # They follow from where the syllables lie.


def _is_set(value: Any) -> bool:
    return value is not None and value is not False


def _has(fields: Fields, settings: Settings) -> bool:
    return all(show(fields.get(name)) == show(value) for name, value in settings.items())


class TokenWords:
    """Describes the tokens of one machine."""

    def __init__(self, machine: Machine) -> None:
        self._machine = machine
        self._streams: list[Stream] = machine.loaded_module().streams
        self._grouping = next((each for each in self._streams if each.tier and each.tier.is_grouping), None)

    @cached_property
    def _orthographies(self) -> list[Orthography]:
        return [Orthography(stream, self._streams) for stream in self._streams]

    def settings_of(self, stream: int, token: int) -> Settings:
        """The fields that a token has by its name alone."""
        return self._orthographies[stream].settings_of(self._machine.name_of(token))

    def _is_grouped(self, stream: int) -> bool:
        """Whether it is the tier of syllables, or the stream under that."""
        tier = self._grouping
        return bool(tier and tier.tier and self._streams[stream].name in (tier.name, tier.tier.base))

    def _stress_labels(self, stream: int) -> dict[str, Settings]:
        """The labels that a stream's tokens have from their syllables, but for the bare boundary."""
        if not (self._grouping and self._is_grouped(stream)):
            return {}
        return {label: each for label, each in self._grouping.labels.items() if each.keys() - {DOTTED.name}}

    # Changes

    def is_upkeep(self, stream: int, field: str, value: Any) -> bool:
        """Whether a field's new value is the business of the tiers, and no part of what a rule has done."""
        is_upkeep = field in _DERIVED_FIELDS or (field == WEIGHT.name and value is None)
        return is_upkeep and self._is_grouped(stream)

    def told_by_forms(self, stream: int, old: Fields, new: Fields) -> set[str]:
        """Given the fields of two tokens, those whose new values can be read off what `sides` gives.

        They are those of accents, of each label that the new token has, and those cleared of each that
        the old had.
        """
        declared = self._streams[stream]
        told = {accent.tier for accent in declared.notation.accents} if declared.notation else set()
        for settings in {**declared.labels, **self._stress_labels(stream)}.values():
            if _has(new, settings):
                told.update(settings)
            elif _has(old, settings):
                told.update(name for name in settings if not _is_set(new.get(name)))
        return told

    def sides(self, stream: int, old: Sequence[int], new: Sequence[int]) -> tuple[list[str], list[str]]:
        """The written forms of the tokens that a change took out, and of those that it put in.

        A syllable's stress is written only if the change has altered it, and then on the nucleus.
        """
        had = {self._stress_of(stream, token) for token in old}

        def label_on(token: int) -> str:
            label = self._stress_of(stream, token)
            return label if label not in had or self._is_nucleus(stream, token) else ""

        was, now = list(map(label_on, old)), list(map(label_on, new))
        is_kept = was == now if len(old) == len(new) else "".join(was) == "".join(now)

        def forms(labels: list[str], tokens: Sequence[int]) -> list[str]:
            pairs = zip(labels, tokens, strict=True)
            return [("" if is_kept else label) + self._bare_form(stream, token) for label, token in pairs]

        return forms(was, old), forms(now, new)

    def lone_form(self, stream: int, token: int) -> str:
        """A token as a rule would name it: a stressed vowel as `ˈa`, and the consonant before it unmarked."""
        [form], _ = self.sides(stream, [token], [])
        return form

    def _stress_of(self, stream: int, token: int) -> str:
        labels = self._stress_labels(stream)
        fields = self._machine.fields_of(token) if labels else {}
        return "".join(label for label, settings in labels.items() if _has(fields, settings))

    def _is_nucleus(self, stream: int, token: int) -> bool:
        """Or else a whole syllable."""
        tier = self._grouping.tier if self._grouping else None
        if tier is None or self._streams[stream].name != tier.base:
            return True
        return has_all(self._machine.fields_of(token), tier.bearer)

    def _bare_form(self, stream: int, token: int) -> str:
        """Without the marks of its syllable."""
        form = written_form(self._machine, token)
        for label in self._stress_labels(stream):
            if _has(self._machine.fields_of(token), self._streams[stream].labels[label]):
                form = form.replace(label, "", 1)
        return form

    def new_texts(self, stream: int, old: Sequence[int], new: Sequence[int]) -> list[str]:
        """The tokens that a change put in and, if their names are the same, the fields that it altered."""
        machine = self._machine
        texts = list(map(visible, self.sides(stream, old, new)[1]))
        if list(map(machine.name_of, old)) != list(map(machine.name_of, new)):
            return texts
        return [self._altered(stream, *each) for each in zip(texts, old, new, strict=True)]

    def _altered(self, stream: int, text: str, old: int, new: int) -> str:
        before, now = self._machine.fields_of(old), self._machine.fields_of(new)
        told = self.told_by_forms(stream, before, now)
        parts = [
            self._field_text(name, now.get(name))
            for name in {**now, **before}
            if now.get(name) != before.get(name)
            and name not in told
            and not self.is_upkeep(stream, name, now.get(name))
        ]
        return _with_parts(text, parts)

    # Single tokens

    def _field_text(self, name: str, value: Any) -> str:
        """A binary field is written as its one value, unless streams disagree on what that is called."""
        if isinstance(value, tuple):
            linked_stream, _ = value
            return f"{name}: a token of %{linked_stream}"
        if not isinstance(value, bool):
            return f"{name}: {show(value)}"
        fields = (field for stream in self._streams for field in stream.fields)
        words = {field.values[0] for field in fields if field.name == name and field.kind == "binary"}
        word = words.pop() if len(words) == 1 else name
        return word if value else f"~{word}"

    def _phonological_stream(self, fields: Fields) -> int | None:
        """The stream whose tokens have such fields, if it has a notation or is a tier."""
        for number, stream in enumerate(self._streams):
            names = {field.name for field in stream.fields}
            always_there = {field.name for field in stream.fields if field.kind == "binary"}
            if always_there <= fields.keys() <= names and (stream.notation or stream.tier):
                return number
        return None

    def token_text(self, token: int, with_features: bool = True) -> str:
        """A token, and the fields that it has set.

        In a stream with a notation, they are as a rule would test them. The features that a name has anyway
        come last, those with `+` first, or are left out.
        """
        text, every = visible(written_form(self._machine, token)), self._machine.fields_of(token)
        fields = {name: value for name, value in every.items() if _is_set(value)}
        stream = self._phonological_stream(every)
        if stream is None:
            return _with_parts(text, [self._field_text(*each) for each in fields.items()])
        implied, terms, features = self.settings_of(stream, token), [], []
        for field in self._streams[stream].fields:
            if field.name in fields and not self.is_boundary(stream, field.name):
                term = self._term(stream, field, fields[field.name])
                if field.kind != "feature" or implied.get(field.name) != fields[field.name]:
                    terms.append(term)
                elif with_features:
                    features.append(term)
        return _with_parts(text, [*terms, *sorted(features, key=lambda term: not term.startswith("+"))])

    def is_boundary(self, stream: int, field: str) -> bool:
        """Whether a field only says that a syllable starts, which the tier shows better."""
        return field in _BOUNDARY_FIELDS and self._is_grouped(stream)

    def _term(self, stream: int, field: Field, value: Any) -> str:
        """A listed value goes by itself, unless it is a number or another field has it too."""
        owners = [each for each in self._streams[stream].fields if value in each.values]
        if field.kind == "choice" and owners == [field] and not value.isdigit():
            return show(value)
        return setting_text(field, value) if field.kind == "feature" else self._field_text(field.name, value)


def _with_parts(text: str, parts: Iterable[str]) -> str:
    joined = ", ".join(parts)
    return f"{text} ({joined})" if joined else text
