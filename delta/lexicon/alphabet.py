"""How a lexicon spells the tokens of a stream: `AH0` for `ah` with stress 0, or IPA, spaced or not."""

import re
from collections.abc import Iterable
from typing import NamedTuple

from delta.lexicon.notated import NotatedReader
from delta.lexicon.segments import Segmenter
from delta.lexicon.stress_marks import IPA_MARKS, StressMarks
from delta.lexicon.symbol import Symbol, decode, split_stress
from delta.lexicon.word_lists import Row
from vm.base.strings import nfc, show
from vm.bytecode.module import Module
from vm.spelling.names import TIES

_IPA_PUNCTUATION = (*"/[].‿", *IPA_MARKS)  # It only parts symbols, unless the program has a use for it.
_ENCLOSED = re.compile(r"/.+/|\[.+\]")


class Pronunciation(NamedTuple):
    """One that a lexicon gives."""

    symbols: list[Symbol]
    is_run_together: bool  # Spaces did not divide it, so it might as well have been cut elsewhere.


class _Word(NamedTuple):
    """A part of a pronunciation that has no spaces, with what tells whether it is one symbol or several."""

    text: str
    is_alone: bool
    is_enclosed: bool  # The pronunciation is between slashes or square brackets.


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
        self.is_open = (field == "name" and (declared.is_open or bool(declared.notation))) or not self.known
        # A transcription in such symbols may be written with spaces or without.
        self.is_spelled = not self.is_open and (field != "name" or declared.is_characters)
        self.marks = StressMarks(declared, module.streams, self.known)
        self._segmenter = Segmenter(self.known)
        self._punctuation = self._unused(_IPA_PUNCTUATION) - {*self.marks.labels}
        self.reader: NotatedReader | None = None
        if field == "name" and declared.notation:
            self._punctuation = {*_IPA_PUNCTUATION, *declared.labels} - self.known
            labels = [each for each in self.marks.labels if each not in self.marks.boundaries]
            self.reader = NotatedReader(declared, module.streams, labels, self._punctuation)
        self._dropping_ties = dict.fromkeys(map(ord, () if self.is_open else self._unused(TIES)))
        signs = sorted({*self._punctuation, *self.marks.labels})
        self._any_sign = re.compile(f"({'|'.join(map(re.escape, signs)) or ' '})")
        self._already_read: dict[tuple[str, bool, bool], list[Symbol]] = {}

    def _unused(self, signs: Iterable[str]) -> set[str]:
        """Those that are part of no symbol."""
        return {sign for sign in signs if not any(sign in each for each in self.known)}

    def ignores(self, name: str) -> bool:
        """Whether a token is only punctuation that a notation has passed through, as a lexicon's would be."""
        return self.reader is not None and name in self._punctuation

    def _read(self, text: str, is_alone: bool, is_enclosed: bool) -> list[Symbol]:
        word = text, is_alone, is_enclosed
        if word not in self._already_read:
            self._already_read[word] = self._symbols(_Word(*word))
        return self._already_read[word]

    def _symbols(self, word: _Word) -> list[Symbol]:
        """A label is given as a symbol of its own, with no base."""
        labels, rest = ("", word.text) if word.text in self.known else self.marks.split(word.text)
        found = [Symbol("", labels=labels)] if labels else []
        is_one_name = rest in self.known or (self.is_open and not word.is_enclosed)
        if rest and is_one_name:
            return [*found, decode(rest, self.known) or Symbol(rest)]
        pieces = list(filter(None, self._any_sign.split(nfc(rest.translate(self._dropping_ties)))))
        is_transcription = word.is_enclosed or len(pieces) > 1
        for piece in pieces:
            if piece in self.marks.labels:
                found.append(Symbol("", labels=piece))
            elif piece not in self._punctuation:
                found += self._cut(_Word(piece, word.is_alone, is_transcription))
        return found

    def _cut(self, word: _Word) -> list[Symbol]:
        """The symbols in a word that has no labels or punctuation.

        A word in ASCII that is no name may be a run of names, as `lo` is, or a name that the program lacks,
        as `ZH` may be. Among others it is taken as one name, unless it is small letters in slashes.
        """
        text = word.text
        if symbol := decode(text, self.known):
            return [symbol]
        parts = self._segmenter.by_names(text)
        is_run_of_names = (word.is_alone or word.is_enclosed) and self.known.issuperset(parts)
        is_transcription = not text.isascii() or (word.is_enclosed and not text.isupper())
        if self.is_spelled or is_run_of_names or is_transcription:
            return list(map(Symbol, parts))
        return [split_stress(text.lower() if text.isupper() else text)]

    def _pronunciation(self, text: str) -> Pronunciation:
        if self.reader:
            return Pronunciation(self.marks.read(self.reader.symbols(text)), True)
        words, is_enclosed = text.split(), bool(_ENCLOSED.fullmatch(text.strip()))
        groups = [self._read(each, len(words) == 1, is_enclosed) for each in words]
        symbols = self.marks.read([symbol for group in groups for symbol in group])
        if self.is_spelled:
            return Pronunciation(self._rejoined(symbols), True)
        is_cut = any(len([each for each in group if each.base]) > 1 for group in groups if len(group) > 1)
        return Pronunciation(symbols, is_cut)

    def pronunciations(self, row: Row) -> list[Pronunciation]:
        """Those in a row of a word list. A cell may hold several, with commas between."""
        cell = " ".join(row.symbols)
        has_own_comma = "," in self.known or "," in self.marks.labels
        found = map(self._pronunciation, [cell] if has_own_comma else cell.split(","))
        return [each for each in found if each.symbols]

    def _rejoined(self, symbols: list[Symbol]) -> list[Symbol]:
        """A lexicon may write `a ɪ` where the program has `aɪ`, and no `a`."""
        joined = symbols[:1]
        for symbol in symbols[1:]:
            whole, halves = joined[-1].base + symbol.base, {joined[-1].base, symbol.base}
            if whole in self.known and not halves <= self.known:
                joined[-1] = Symbol(whole, symbol.stress, joined[-1].labels or symbol.labels)
            else:
                joined.append(symbol)
        return joined

    def share_known(self, rows: list[Row]) -> float:
        """How many of the symbols in some rows the program has, from 0 to 1."""
        symbols = [symbol for row in rows for each in self.pronunciations(row) for symbol in each.symbols]
        known = [symbol for symbol in symbols if self.is_open or symbol.base in self.known]
        return len(known) / len(symbols) if symbols else 0.0
