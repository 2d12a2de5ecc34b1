"""Finds the symbol and diacritics that spell a token whose fields have been changed.

The spelling must agree with the token on every defining field, except those that the change *affects*.
Of these it keeps the earliest declared that it can. Then it has the fewest diacritics, then the token's
own symbol, and then the one that was declared first.
"""

from collections.abc import Collection
from typing import NamedTuple

from vm.bytecode.streams import Settings, Stored
from vm.spelling.names import Names, Parts, has_all


class _Distance(NamedTuple):
    """How far a spelling is from what is wanted. The less is the nearer."""

    faults: int  # Fields that must agree, and do not.
    departures: tuple[bool, ...]  # For each field that may give way, whether it has.


class _Goal(NamedTuple):
    """The values that a spelling must have, and those that it should."""

    required: Settings
    preferred: Settings

    def distance(self, settings: Settings) -> _Distance:
        faults = sum(1 for field, value in self.required.items() if settings.get(field) != value)
        return _Distance(
            faults, tuple(settings.get(field) != value for field, value in self.preferred.items())
        )


def _plain(settings: Settings) -> Settings:
    """With a binary field that is false left out, as one that is unset is."""
    return {field: value for field, value in settings.items() if value}


class Speller:
    """Spells the changed tokens of one stream."""

    def __init__(self, names: Names) -> None:
        self.names = names
        self._fields = names.stream.defining_fields()
        # Of two symbols with the same fields the later is written, so that a program can have its own.
        alike: dict[tuple[Stored, ...], str] = {}
        for symbol, settings in names.stream.tokens.items():
            alike[tuple(settings.get(field.name) or None for field in self._fields)] = symbol
        self._symbols = {symbol: _plain(names.stream.tokens[symbol]) for symbol in alike.values()}
        self._settable = {pair for each in names.diacritics for pair in self._effect(each.settings).items()}

    @staticmethod
    def _effect(settings: Settings) -> Settings:
        return {field: value or None for field, value in settings.items()}

    def nearest(self, old: Parts, wanted: Settings, set_by_rule: Collection[str]) -> Parts | None:
        """The spelling of what was `old` and now has the fields `wanted`, or None if there is none."""
        goal = self._goal(old, wanted, set_by_rule)
        symbols = dict(self._symbols)
        if old.symbol in self.names.stream.tokens:
            symbols = {old.symbol: _plain(self.names.stream.tokens[old.symbol]), **symbols}
        best, least = None, None
        for symbol, settings in symbols.items():
            if self._is_within_reach(settings, goal):
                diacritics, distance = self._diacritics_for(settings, goal, old.diacritics)
                cost = distance.departures, len(diacritics)
                if not distance.faults and (least is None or cost < least):
                    best, least = Parts(symbol, diacritics, old.other_marks), cost
        return best

    def _goal(self, old: Parts, wanted: Settings, set_by_rule: Collection[str]) -> _Goal:
        """A feature that has no value asks for nothing, and nor does any field of an undeclared symbol."""
        had = self._effect(self.names.settings(old))
        wanted = self._effect(wanted)
        affects = self.names.stream.affects
        changed = [field for field in set_by_rule if wanted.get(field) != had.get(field)]
        yielding = {other for field in changed for other in affects.get(field, ())}
        is_declared = old.symbol in self.names.stream.tokens
        goal = _Goal({}, {})
        for field in self._fields:
            value = wanted.get(field.name)
            if field.name in set_by_rule:
                goal.required[field.name] = value
            elif value is not None or (is_declared and field.kind != "feature"):
                (goal.preferred if field.name in yielding else goal.required)[field.name] = value
        return goal

    def _is_within_reach(self, settings: Settings, goal: _Goal) -> bool:
        """Whether there is a diacritic for each way in which a symbol falls short."""
        return all(
            settings.get(field) == value or (field, value) in self._settable
            for field, value in goal.required.items()
        )

    def _diacritics_for(
        self, settings: Settings, goal: _Goal, had: tuple[int, ...]
    ) -> tuple[tuple[int, ...], _Distance]:
        """Add to a symbol each diacritic that brings it nearer. Those that the token had are tried first."""
        chosen = []
        distance = goal.distance(settings)
        for number in (*had, *range(len(self.names.diacritics))):
            diacritic = self.names.diacritics[number]
            if has_all(settings, diacritic.suits):
                marked = {**settings, **self._effect(diacritic.settings)}
                if (nearer := goal.distance(marked)) < distance:
                    chosen.append(number)
                    settings, distance = marked, nearer
        return tuple(sorted(chosen)), distance
