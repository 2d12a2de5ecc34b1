"""A user's lexicon, as words and the symbols that a program should give for them."""

import sys
from collections import Counter
from typing import NamedTuple

from debugger.lab.analysis.program_under_study import Column, Subject
from delta.base.errors import DeltaError, Diagnostic, Place, file_error
from delta.base.source_paths import read_text
from delta.commands.flags import report
from delta.lexicon.alphabet import Alphabet, Pronunciation
from delta.lexicon.word_lists import Row, read_rows
from vm.base.strings import listed
from vm.base.text_files import UnreadableText, decode_text

STANDARD_INPUT = "<stdin>"
ROWS_SAMPLED = 200  # To choose the field to compare.
ROWS_AFTER_HEADER = 19  # A first row with no known symbol is a header if these have some.
MOSTLY = 0.5
MOST_SYMBOLS_LISTED = 8


class Reference(NamedTuple):
    """A word of the lexicon, at its first row, with the pronunciations of all its rows."""

    path: str
    line: int
    word: str
    pronunciations: list[Pronunciation]

    def bases(self) -> list[str]:
        return [symbol.base for each in self.pronunciations for symbol in each.symbols]


def _warn(place: Place, message: str) -> None:
    report(Diagnostic("warning", message, place))


def _rows(path: str, encoding: str | None) -> list[Row]:
    """Those of a file, or with `-`, of standard input."""

    def warn(message: str) -> None:
        _warn(Place(path), message)

    if path != "-":
        return read_rows(read_text(path, encoding, warn))
    try:
        return read_rows(decode_text(sys.stdin.buffer.read(), encoding, warn))
    except UnreadableText as error:
        raise file_error(STANDARD_INPUT, error) from None


def _is_in_own_names(alphabet: Alphabet, rows: list[Row]) -> bool:
    """Whether some rows are plainly in a stream's names. A run of ASCII letters, as `/lo/`, may be IPA."""
    if not all(written.isascii() for row in rows for written in row.symbols):
        return False
    is_cut = any(each.is_run_together for row in rows for each in alphabet.pronunciations(row))
    return (alphabet.is_spelled or not is_cut) and alphabet.share_known(rows) > MOSTLY


def _best_alphabet(subject: Subject, name: str | None, rows: list[Row]) -> Alphabet:
    """Unless a field was named, a lexicon in IPA is compared with the field that holds IPA."""
    stream, field = subject.column(name)
    named = Alphabet(subject.module, stream, field)
    sample = rows[:: max(1, len(rows) // ROWS_SAMPLED)]
    if (name and "." in name) or named.reader or _is_in_own_names(named, sample):
        return named
    fields = [each.name for each in subject.streams[stream].fields if each.kind == "string"]
    others = [Alphabet(subject.module, stream, each) for each in fields]
    choices = [named, *(each for each in others if not each.is_open)]
    return max(choices, key=lambda alphabet: alphabet.share_known(sample))


def _is_bare_word(alphabet: Alphabet, row: Row) -> bool:
    """Whether a row's pronunciation is only letters, which had to be cut to be read as names."""
    if alphabet.is_spelled or alphabet.reader or len(row.symbols) != 1 or not row.symbols[0].isalpha():
        return False
    return any(each.is_run_together for each in alphabet.pronunciations(row))


def _has_header(alphabet: Alphabet, rows: list[Row]) -> bool:
    """Whether the first row is unlike the next ones: it has none of the symbols, or alone is a bare word."""
    following = rows[1 : 1 + ROWS_AFTER_HEADER]
    if not following or not rows[0].symbols or alphabet.share_known(following) == 0:
        return False
    if alphabet.share_known(rows[:1]) == 0:
        return True
    is_title = rows[0].symbols[0].isascii() and _is_bare_word(alphabet, rows[0])
    return is_title and not any(_is_bare_word(alphabet, row) for row in following)


def read_references(subject: Subject, path: str, stream: str | None) -> tuple[Alphabet, list[Reference]]:
    """A lexicon's words, and the alphabet in which they were read. What is left out is warned of."""
    rows = _rows(path, subject.arguments.encoding)
    path = STANDARD_INPUT if path == "-" else path
    alphabet = _best_alphabet(subject, stream, rows)
    if _has_header(alphabet, rows):
        header = rows.pop(0)
        message = "this row is taken as a header, since the program has none of its symbols"
        _warn(Place(path, header.line), message)
    # Older CMUdicts are all in capitals, which a program may read as initials.
    is_capitals = not alphabet.reader and all(row.word == row.word.upper() for row in rows)
    references: dict[str, Reference] = {}
    bare = []
    for row in rows:
        if pronunciations := alphabet.pronunciations(row):
            word = row.word.lower() if is_capitals else row.word
            reference = references.setdefault(word, Reference(path, row.line, word, []))
            reference.pronunciations.extend(pronunciations)
        else:
            bare.append(row)
    if not references:
        raise file_error(path, "no row has a word and then its pronunciation, as in `cat K AE1 T`")
    if bare:
        others = f", nor have {len(bare) - 1:,} more rows" if len(bare) > 1 else ""
        message = f"`{bare[0].word}` has no pronunciation{others}, so it is left out of the score"
        _warn(Place(path, bare[0].line), message)
    _check_symbols(subject, alphabet, list(references.values()))
    return alphabet, list(references.values())


def _check_symbols(subject: Subject, alphabet: Alphabet, references: list[Reference]) -> None:
    """Warn of symbols that the program cannot give, and refuse a lexicon that has no others."""
    counts = Counter(base for reference in references for base in reference.bases())
    unknown = [base for base, _ in counts.most_common() if base not in alphabet.known]
    if alphabet.is_open or not unknown:
        return
    first = next(reference for reference in references if unknown[0] in reference.bases())
    place, title = Place(first.path, first.line), subject.title(Column(alphabet.stream, alphabet.field))
    message = f"{title} has no {listed([f'`{base}`' for base in unknown], MOST_SYMBOLS_LISTED)}"
    if len(unknown) == len(counts):
        message += "; --stream names the stream or field to compare"
        raise DeltaError(Diagnostic("error", message, place))
    _warn(place, f"{message}, so such words cannot be right")
