"""All that a machine or a tool asks about the names of one stream, with the answers remembered."""

import functools
from collections.abc import Sequence

from vm.bytecode.streams import NO_BEARER, Settings, Stored, Stream
from vm.spelling.names import Names, Parts, with_accent
from vm.spelling.nearest import Speller
from vm.spelling.reading import MOST_REMEMBERED, Reader


class Orthography:
    """For any stream. In one without a notation, a name is a symbol and no more."""

    def __init__(self, stream: Stream, streams: Sequence[Stream]) -> None:
        self.stream, self._streams = stream, streams
        self.names = Names(stream)
        self.defining = {field.name: field for field in stream.defining_fields()}
        self.parts_of = functools.lru_cache(MOST_REMEMBERED)(self._parts_of)
        self.proper_name = functools.lru_cache(MOST_REMEMBERED)(self._proper_name)
        self.renamed = functools.lru_cache(MOST_REMEMBERED)(self._renamed)
        self.accented = functools.lru_cache(MOST_REMEMBERED)(self._accented)

    @functools.cached_property
    def reader(self) -> Reader:
        return Reader(self.stream, self._streams)

    @functools.cached_property
    def _speller(self) -> Speller:
        return Speller(self.names)

    def _parts_of(self, name: str) -> Parts:
        return self.reader.parts_of(name) if self.stream.notation else Parts(name)

    def _proper_name(self, name: str) -> str:
        """A name as the stream writes it, which for the IPA's `g` is `ɡ`."""
        return self.names.name(self.parts_of(name))

    def settings_of(self, name: str) -> Settings:
        """The fields that a token has by its name alone."""
        return self.names.settings(self.parts_of(name))

    def _renamed(self, name: str, changes: tuple[tuple[str, Stored], ...]) -> str | None:
        """The name of a token once some of its defining fields are set, or None if nothing spells it."""
        parts = self.parts_of(name)
        wanted = {**self.names.settings(parts), **dict(changes)}
        nearest = self._speller.nearest(parts, wanted, dict(changes).keys())
        return None if nearest is None else self.names.name(nearest)

    def _accented(self, name: str, tier: str, melody: str) -> tuple[str, str]:
        """A name with some tokens of a tier on it, and what is to be written after its group.

        One accent stands for as many of the tokens as it can. A token with none is written by its name.
        """
        assert self.stream.notation is not None
        accents = [each for each in self.stream.notation.accents if each.tier == tier]
        remaining, marks, suffix = melody.split(), "", ""
        while remaining:
            fitting = [each for each in accents if each.names == remaining[: len(each.names)]]
            accent = max(fitting, key=lambda each: len(each.names), default=None)
            if accent is None or accent.follows_group:
                suffix += remaining.pop(0)
            else:
                marks += accent.mark
                del remaining[: len(accent.names)]
        if name == NO_BEARER:
            return name + marks + suffix, ""
        return with_accent(name, marks, self.names.spacing_marks(self.parts_of(name))), suffix
