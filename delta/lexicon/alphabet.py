"""How a lexicon spells the tokens of a stream: `AH0` for `ah` with stress 0, or IPA, spaced or not."""

import re
import string
from collections.abc import Callable, Container
from typing import NamedTuple

from delta.lexicon.word_lists import Row
from vm.base.strings import graphemes, nfc, show
from vm.bytecode.module import Module

STRESS_FIELD = "stress"  # Where a digit after a symbol goes, as CMUdict writes stress.
_IPA_PUNCTUATION = "/[]ˈˌ.‿\u0361\u035c"  # Dropped, unless the program has a use for it.


class Symbol(NamedTuple):
    """One sound of a pronunciation."""

    base: str
    stress: str = ""  # The digit that CMUdict puts after a vowel.

    def __str__(self) -> str:
        return self.base + self.stress


def _split_stress(written: str) -> Symbol:
    if len(written) > 1 and written[-1] in string.digits:
        return Symbol(written[:-1], written[-1])
    return Symbol(written)


def decode(
    written: str, names: Container[str], is_other_name: Callable[[str], bool] = lambda name: False
) -> Symbol | None:
    """The one of `names` that a lexicon's symbol means, with any stress, or None.

    The symbol is tried as it is and then in small letters: first whole, and then without a final digit.
    `is_other_name` may accept more names, such as aliases, which take no stress.
    """
    for name in written, written.lower():
        if name in names or is_other_name(name):
            return Symbol(name)
    base, stress = _split_stress(written)
    for name in base, base.lower():
        if name in names:
            return Symbol(name, stress)
    return None


class Alphabet:
    """What a field of a stream can hold, and the reading of pronunciations as such symbols.

    Any pronunciation can be read. A symbol that is not `known` stays as the lexicon has it, to be reported.
    """

    def __init__(self, module: Module, stream: int, field: str = "name") -> None:
        self.stream, self.field = stream, field
        declared = module.streams[stream]
        templates = [each for each in module.templates if each.stream == stream]
        if field == "name":
            self.known = {*declared.tokens, *(each.name for each in templates)}
        else:
            settings = [*declared.tokens.values(), *(each.settings for each in templates)]
            self.known = {show(each[field]) for each in settings if each.get(field) is not None}
        self.is_open = (declared.is_open and field == "name") or not self.known
        # A transcription in such symbols may be written with spaces or without.
        self.is_spelled = not self.is_open and (field != "name" or declared.is_characters)
        unused = [sign for sign in _IPA_PUNCTUATION if not any(sign in each for each in self.known)]
        self._dropping_punctuation = dict.fromkeys(map(ord, unused))
        longest_first = sorted(filter(str.strip, self.known), key=lambda name: (-len(name), name))
        self._any_symbol = re.compile("|".join([*map(re.escape, longest_first), r"\S"]))
        self._already_read: dict[str, list[Symbol]] = {}

    def read(self, written: str) -> list[Symbol]:
        """The symbols in a part of a pronunciation that has no spaces."""
        if written not in self._already_read:
            self._already_read[written] = self._symbols(written)
        return self._already_read[written]

    def _symbols(self, text: str) -> list[Symbol]:
        if text not in self.known and not self.is_open:
            text = nfc(text.translate(self._dropping_punctuation))
        if not text:
            return []
        if symbol := decode(text, self.known):
            return [symbol]
        if self.is_open:
            return [Symbol(text)]
        if not self.is_spelled and text.isascii():
            return [_split_stress(text.lower() if text.isupper() else text)]
        return self._cut(text)

    def _cut(self, text: str) -> list[Symbol]:
        """A run of symbols, taking the longest known one each time. A diacritic stays with its letter."""
        parts: list[str] = []
        for part in self._any_symbol.findall(text):
            if parts and len(graphemes(parts[-1] + part)) == len(graphemes(parts[-1])):
                parts[-1] += part
            else:
                parts.append(part)
        return list(map(Symbol, parts))

    def pronunciations(self, row: Row) -> list[list[Symbol]]:
        """Those in a row of a word list. A cell may hold several, with commas between."""
        cell = " ".join(row.symbols)
        found = []
        for text in [cell] if "," in self.known else cell.split(","):
            if symbols := [symbol for written in text.split() for symbol in self.read(written)]:
                found.append(self._rejoined(symbols) if self.is_spelled else symbols)
        return found

    def _rejoined(self, symbols: list[Symbol]) -> list[Symbol]:
        """A lexicon may write `a ɪ` where the program has `aɪ`, and no `a`."""
        joined = symbols[:1]
        for symbol in symbols[1:]:
            whole, halves = joined[-1].base + symbol.base, {joined[-1].base, symbol.base}
            if whole in self.known and not halves <= self.known:
                joined[-1] = Symbol(whole, symbol.stress)
            else:
                joined.append(symbol)
        return joined

    def share_known(self, rows: list[Row]) -> float:
        """How many of the symbols in some rows the program has, from 0 to 1."""
        symbols = [symbol for row in rows for each in self.pronunciations(row) for symbol in each]
        known = [symbol for symbol in symbols if self.is_open or symbol.base in self.known]
        return len(known) / len(symbols) if symbols else 0.0
