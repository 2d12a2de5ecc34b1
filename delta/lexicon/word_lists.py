"""Word lists as people keep them: CMUdict-style, or separated by tabs, commas or semicolons."""

import csv
import re
from collections.abc import Iterator
from typing import NamedTuple

_COMMENT = re.compile(r"^(;;;|#( |$)).*|\s+# .*")
_VARIANT = re.compile(r"(?<=.)\(\d+\)$")
_NUMBER = re.compile(r"[0-9]*\.?[0-9]+")
_ANY_GAP = re.compile(r"\s+")
_BEFORE_GLOSS = re.compile(r"""\t|\s\s+|\s(?=[‘“"]|'.*'$)""")
_FORM_TITLES = {"underlying", "underlying form", "form", "input"}
_GLOSS_TITLES = {"gloss", "meaning", "id"}
_WORD_TITLES = {"word", "words", "headword", "spelling", "orthography", "grapheme", "graphemes", "text"}
_SOUND_TITLES = {"pronunciation", "pron", "phonemes", "phoneme", "phones", "transcription", "ipa", "arpabet"}
_RESULT_TITLES = {"surface", "surface form", "output", "expected"}
_SEPARATORS = "\t;,"  # In the order in which they are preferred.
_BLANK = ' \t,;\xa0"'  # A spreadsheet writes an empty row with these.
LINES_SAMPLED = 200  # To find the separator.
MOST_TITLE_ROWS = 5
MOST_LINES_IN_ROW = 20  # A quoted cell may hold line breaks.


class Row(NamedTuple):
    """A word and one cell of pronunciation."""

    line: int
    word: str  # Without CMUdict's `(2)`.
    symbols: list[str]  # Empty if the row has no second column.


class _Columns(NamedTuple):
    """Where a header says that the word and its pronunciation are."""

    word: int
    sounds: int


def _separator(lines: list[str]) -> str | None:
    """The one that most rows have. None means white space."""
    for separator in _SEPARATORS:
        if len([line for line in lines if separator in line]) > len(lines) / 2:
            return separator
    return None


def _quoted_cells(lines: list[str], separator: str) -> tuple[list[str], int]:
    """The row that starts at the first line, and how many lines it takes. No cells if a quote is a letter."""
    trimmed = (line.replace("\0", "").rstrip(" ") + "\n" for line in lines)
    reader = csv.reader(trimmed, delimiter=separator, skipinitialspace=True, strict=True)
    try:
        return next(reader), reader.line_num
    except csv.Error:
        return [], 0


def _cell_rows(text: str, gap: re.Pattern[str] = _ANY_GAP) -> Iterator[tuple[int, list[str]]]:
    """The cells of each row that is not blank or a comment, with the number of its first line.

    A row that lacks the list's separator is cut in two at the first `gap`.
    """
    numbers, lines = [], []
    for number, line in enumerate(text.split("\n"), 1):
        line = _COMMENT.sub("", line)
        if line.strip(_BLANK) and not line.startswith("sep="):
            numbers.append(number)
            lines.append(line)
    separator = _separator(lines[:LINES_SAMPLED])
    at = 0
    while at < len(lines):
        line, lines_taken = lines[at], 1
        cells = line.split(separator) if separator and separator in line else gap.split(line.strip(), 1)
        if separator and '"' in line:
            unquoted, length = _quoted_cells(lines[at : at + MOST_LINES_IN_ROW], separator)
            if len(unquoted) > 1:
                cells, lines_taken = unquoted, length
        yield numbers[at], [cell.strip().replace("\n", " ") for cell in cells]
        at += lines_taken


def _named_columns(cells: list[str]) -> _Columns | None:
    """None unless the cells are a header that names both columns."""
    names = [cell.lower() for cell in cells]
    word = next((at for at, name in enumerate(names) if name in _WORD_TITLES), None)
    if word is None:
        word = next((at for at, name in enumerate(names) if name in _FORM_TITLES), None)
    sounds = next((at for at, name in enumerate(names) if name in _SOUND_TITLES | _RESULT_TITLES), None)
    return None if word is None or sounds is None else _Columns(word, sounds)


def read_words(text: str) -> list[tuple[int, str]]:
    """The line and the word of each row, whatever else it holds. One space alone parts no columns.

    The word is in the first column, unless a header names another. A header is left out, with any title.
    """
    table, column = list(_cell_rows(text, _BEFORE_GLOSS)), 0
    first = next((at for at, (_, cells) in enumerate(table[:MOST_TITLE_ROWS]) if any(cells[1:])), None)
    titles = [] if first is None else [cell.lower() for cell in table[first][1]]
    named = [at for at, title in enumerate(titles) if title in _FORM_TITLES | _WORD_TITLES]
    if first is not None and named and (named[0] == 0 or titles[0] in _GLOSS_TITLES):
        table, column = table[first + 1 :], named[0]
    return [(number, _BEFORE_GLOSS.split(cells[column])[0]) for number, cells in table if len(cells) > column]


def read_rows(text: str) -> list[Row]:
    """Every row that is not blank or a comment.

    A header that names the two columns in a usual way is obeyed and left out, with any title above it.
    Any other header is among the rows, as only the caller can tell it.
    """
    table, columns = list(_cell_rows(text)), None
    for index, (_, cells) in enumerate(table[:MOST_TITLE_ROWS]):
        if columns := _named_columns(cells):
            del table[: index + 1]
            break
    rows = []
    for number, cells in table:
        if columns and len(cells) > max(columns) and cells[columns.word]:
            word, sounds = cells[columns.word], cells[columns.sounds]
        else:
            word, *rest = [cell for cell in cells if cell] or [""]
            # Aligners put probabilities between the two.
            sounds = next((cell for cell in rest if not _NUMBER.fullmatch(cell)), rest[0] if rest else "")
        rows.append(Row(number, _VARIANT.sub("", word), sounds.split()))
    return rows
