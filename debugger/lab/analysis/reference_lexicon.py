"""A user's lexicon, as words and the symbols that a program should give for them."""

import re
import sys
from collections import Counter
from typing import NamedTuple

from debugger.lab.analysis.program_under_study import Column, Subject
from delta.base.errors import DeltaError, Diagnostic, Place, file_error
from delta.base.source_paths import read_text
from delta.commands.flags import report
from delta.lexicon.word_lists import Row, read_rows
from vm.base.strings import graphemes, nfc, show
from vm.base.text_files import UnreadableText, decode_text

STRESS_FIELD = "stress"
_IPA_PUNCTUATION = "/[]ˈˌ.‿\u0361\u035c"  # Dropped, unless the program has a use for it.
ROWS_SAMPLED = 200


class Symbol(NamedTuple):
    base: str
    stress: str = ""  # The digit that CMUdict puts after a vowel.

    def __str__(self) -> str:
        return self.base + self.stress


class Reference(NamedTuple):
    path: str
    line: int
    word: str
    pronunciations: list[list[Symbol]]


class Alphabet:
    """What a field of a stream can hold, and how a lexicon may spell that."""

    def __init__(self, subject: Subject, column: Column) -> None:
        stream, self.column = subject.streams[column.stream], column
        templates = [each for each in subject.module.templates if each.stream == column.stream]
        if column.field == "name":
            self.known = {*stream.tokens, *(each.name for each in templates)}
        else:
            settings = [*stream.tokens.values(), *(each.settings for each in templates)]
            self.known = {show(each[column.field]) for each in settings if each.get(column.field) is not None}
        self.is_open = (stream.is_open and column.field == "name") or not self.known
        # A transcription in such symbols may be written with spaces or without.
        self.is_spelled = not self.is_open and (column.field != "name" or stream.is_characters)
        self._dropped = {ord(c): None for c in _IPA_PUNCTUATION if not any(c in each for each in self.known)}
        longest_first = sorted(filter(str.strip, self.known), key=lambda name: (-len(name), name))
        self._any = re.compile("|".join([*map(re.escape, longest_first), r"\S"]))
        self._read: dict[str, list[Symbol]] = {}

    def read(self, written: str) -> list[Symbol]:
        if written not in self._read:
            self._read[written] = self._symbols(written)
        return self._read[written]

    def _symbols(self, written: str) -> list[Symbol]:
        text = written if written in self.known or self.is_open else nfc(written.translate(self._dropped))
        for each in text, text.lower():
            if each in self.known:
                return [Symbol(each)]
            if each[:-1] in self.known and each[-1].isdigit():
                return [Symbol(each[:-1], each[-1])]
        if self.is_open or not text:
            return [Symbol(text)] if text else []
        if not self.is_spelled and text.isascii():
            base = text.lower() if text.isupper() else text
            return [Symbol(base[:-1], base[-1]) if base[1:] and base[-1].isdigit() else Symbol(base)]
        parts: list[str] = []
        for part in self._any.findall(text):
            is_mark = bool(parts) and len(graphemes(parts[-1] + part)) == len(graphemes(parts[-1]))
            parts[-1:] = [parts[-1] + part] if is_mark else [*parts[-1:], part]
        return list(map(Symbol, parts))

    def pronunciations(self, row: Row) -> list[list[Symbol]]:
        """A cell may hold several, with commas between."""
        texts = [" ".join(row.symbols)] if "," in self.known else " ".join(row.symbols).split(",")
        found = ([symbol for written in text.split() for symbol in self.read(written)] for text in texts)
        return [self._rejoined(symbols) if self.is_spelled else symbols for symbols in found if symbols]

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
        symbols = [symbol for row in rows for each in self.pronunciations(row) for symbol in each]
        return sum(self.is_open or symbol.base in self.known for symbol in symbols) / max(1, len(symbols))


def _rows(path: str, encoding: str | None) -> list[Row]:
    def warn(message: str) -> None:
        report(Diagnostic("warning", message, Place(path)))

    try:
        text = (
            read_text(path, encoding, warn)
            if path != "-"
            else decode_text(sys.stdin.buffer.read(), encoding, warn)
        )
    except UnreadableText as error:
        raise file_error("<stdin>", error) from None
    return read_rows(text)


def _best_alphabet(subject: Subject, name: str | None, rows: list[Row]) -> Alphabet:
    """Unless a field was named, a lexicon in IPA is compared with the field that holds IPA."""
    column, sample = subject.column(name), rows[:: max(1, len(rows) // ROWS_SAMPLED)]
    fields = [each.name for each in subject.streams[column.stream].fields if each.kind == "string"]
    others = (
        [] if name and "." in name else [Alphabet(subject, Column(column.stream, each)) for each in fields]
    )
    alphabets = [Alphabet(subject, column), *(each for each in others if not each.is_open)]
    if (
        all(written.isascii() for row in sample for written in row.symbols)
        and alphabets[0].share_known(sample) > 0.5
    ):
        return alphabets[0]
    return max(alphabets, key=lambda alphabet: alphabet.share_known(sample))


def read_references(subject: Subject, path: str, stream: str | None) -> tuple[Alphabet, list[Reference]]:
    rows, path = _rows(path, subject.arguments.encoding), "<stdin>" if path == "-" else path
    alphabet = _best_alphabet(subject, stream, rows)

    def warn(line: int, message: str) -> None:
        report(Diagnostic("warning", message, Place(path, line)))

    if (
        rows[1:]
        and rows[0].symbols
        and alphabet.share_known(rows[:1]) == 0 < alphabet.share_known(rows[1:20])
    ):
        warn(rows.pop(0).line, "this row is taken as a header, since the program has none of its symbols")
    bare = [row for row in rows if not alphabet.pronunciations(row)]
    if len(bare) == len(rows):
        raise file_error(path, "no row has a word and then its pronunciation, as in `cat K AE1 T`")
    if bare:
        others = f", nor have {len(bare) - 1:,} more rows" * (len(bare) > 1)
        warn(bare[0].line, f"`{bare[0].word}` has no pronunciation{others}, so it is left out of the score")
    # Older CMUdicts are all in capitals, which a program may read as initials.
    is_capitals = all(row.word == row.word.upper() for row in rows)
    references: dict[str, Reference] = {}
    for row in rows:
        if pronunciations := alphabet.pronunciations(row):
            word = row.word.lower() if is_capitals else row.word
            references.setdefault(word, Reference(path, row.line, word, [])).pronunciations.extend(
                pronunciations
            )
    _check_symbols(subject, alphabet, list(references.values()))
    return alphabet, list(references.values())


def _check_symbols(subject: Subject, alphabet: Alphabet, references: list[Reference]) -> None:
    counts = Counter(
        symbol.base for each in references for symbols in each.pronunciations for symbol in symbols
    )
    unknown = (
        [] if alphabet.is_open else [base for base, _ in counts.most_common() if base not in alphabet.known]
    )
    if unknown:
        first = next(
            r for r in references if any(s.base == unknown[0] for each in r.pronunciations for s in each)
        )
        listed = ", ".join(f"`{base}`" for base in unknown[:8]) + ", …" * (len(unknown) > 8)
        message = f"{subject.title(alphabet.column)} has no {listed}"
        if len(unknown) == len(counts):
            message += "; --stream names the stream or field to compare"
            raise DeltaError(Diagnostic("error", message, Place(first.path, first.line)))
        report(
            Diagnostic("warning", f"{message}, so such words cannot be right", Place(first.path, first.line))
        )
