"""The parts of a token's name: a symbol, and the marks around it."""

import unicodedata
from collections.abc import Sequence
from typing import NamedTuple

from vm.base.strings import nfc
from vm.bytecode.streams import Diacritic, Settings, Stream

TIES = "\u035c\u0361"  # The bars below and above, which join two characters.


class Parts(NamedTuple):
    """What a name is made of. Marks are in NFD."""

    symbol: str  # A declared name, or any other character.
    diacritics: tuple[int, ...] = ()  # By their numbers in the notation, in order.
    other_marks: str = ""  # They set nothing, and stay on the token through every change.


def decomposed(text: str) -> str:
    return text if text.isascii() else unicodedata.normalize("NFD", text)


def is_combining(mark: str) -> bool:
    """Whether it is drawn on the character before it, and takes no room of its own."""
    return unicodedata.category(mark[0]) == "Mn"


def has_all(settings: Settings, wanted: Settings) -> bool:
    """A binary field that is false is the same as one that is unset."""
    return all((settings.get(field) or None) == (value or None) for field, value in wanted.items())


class Names:
    """Puts the names of one stream together, and takes them apart."""

    def __init__(self, stream: Stream) -> None:
        self.stream = stream
        self.diacritics: list[Diacritic] = stream.notation.diacritics if stream.notation else []
        self._meanings: dict[tuple[str, bool], list[int]] = {}  # Those of a mark, before or after.
        for number, diacritic in enumerate(self.diacritics):
            self._meanings.setdefault((diacritic.mark, diacritic.is_before), []).append(number)

    def name(self, parts: Parts) -> str:
        """Combining marks come next to the symbol, and then those that take room, such as `ʰ` and `ː`."""
        diacritics = [self.diacritics[number] for number in parts.diacritics]
        before = [each.mark for each in diacritics if each.is_before]
        after = [each.mark for each in diacritics if not each.is_before]
        combining = [mark for mark in after if is_combining(mark)]
        return nfc("".join([*before, parts.symbol, *combining, parts.other_marks, self.spacing_marks(parts)]))

    def spacing_marks(self, parts: Parts) -> str:
        """The diacritics that end a name and take room."""
        diacritics = [self.diacritics[number] for number in parts.diacritics]
        return "".join(each.mark for each in diacritics if not (each.is_before or is_combining(each.mark)))

    def settings(self, parts: Parts) -> Settings:
        """The fields that a token has for its name alone."""
        settings = dict(self.stream.tokens.get(parts.symbol, {}))
        for number in parts.diacritics:
            settings.update(self.diacritics[number].settings)
        return settings

    def parts(self, before: Sequence[str], symbol: str, after: Sequence[str]) -> Parts:
        """Sort out the marks that were typed around a symbol. One that does not suit it sets nothing."""
        marks = list(after)
        for mark in after:
            if nfc(symbol + mark) in self.stream.tokens:  # As ç is, which NFD makes two characters.
                symbol = nfc(symbol + mark)
                marks.remove(mark)
        settings = dict(self.stream.tokens.get(symbol, {}))
        numbers: list[int] = []
        other_marks = ""
        for mark, is_before in [*((each, False) for each in marks), *((each, True) for each in before)]:
            number = self._meaning(mark, is_before, settings)
            if number is None or number in numbers:
                other_marks += mark
            else:
                numbers.append(number)
                settings.update(self.diacritics[number].settings)
        return Parts(symbol, tuple(sorted(numbers)), other_marks)

    def _meaning(self, mark: str, is_before: bool, settings: Settings) -> int | None:
        """The first diacritic with a mark that suits a token. One that stands before is never refused."""
        numbers = self._meanings.get((mark, is_before), [])
        suitable = (number for number in numbers if has_all(settings, self.diacritics[number].suits))
        return next(suitable, numbers[0] if is_before else None)


def with_accent(name: str, accent: str, spacing_marks: str) -> str:
    """A name with a combining mark over its last letter: before any `ː`, and above its own marks."""
    end = len(name.removesuffix(spacing_marks))
    while end > 1 and unicodedata.category(name[end - 1]) in ("Lm", "Sk"):
        end -= 1
    return nfc(name[:end] + accent + name[end:])
