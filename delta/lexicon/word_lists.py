"""Word lists as people keep them: CMUdict-style, or separated by tabs, commas or semicolons."""

import csv
import re
from collections.abc import Iterator
from typing import NamedTuple

_COMMENT = re.compile(r"^(;;;|#( |$)).*|\s+# .*")
_VARIANT = re.compile(r"(?<=.)\(\d+\)$")
_NUMBER = re.compile(r"[0-9]*\.?[0-9]+")
_WORD_TITLES = {"word", "words", "headword", "spelling", "orthography", "grapheme", "graphemes", "text"}
_SOUND_TITLES = {"pronunciation", "pron", "phonemes", "phoneme", "phones", "transcription", "ipa", "arpabet"}
MOST_TITLE_ROWS = 5
MOST_LINES_IN_ROW = 20  # A quoted cell may hold line breaks.


class Row(NamedTuple):
    line: int
    word: str  # Without CMUdict's `(2)`.
    symbols: list[str]  # Empty if the row has no second column.


def _separator(lines: list[str]) -> str | None:
    """The one that most rows have. None means white space."""
    return next((each for each in "\t;," if 2 * sum(each in line for line in lines) > len(lines)), None)


def _quoted_cells(lines: list[str], separator: str) -> tuple[list[str], int] | None:
    """The row that starts at the first line, and how many lines it takes. None if a quote is a letter."""
    trimmed = (line.replace("\0", "").rstrip(" ") + "\n" for line in lines)
    reader = csv.reader(trimmed, delimiter=separator, skipinitialspace=True, strict=True)
    try:
        return next(reader), reader.line_num
    except csv.Error:
        return None


def _cell_rows(text: str) -> Iterator[tuple[int, list[str]]]:
    numbered = [(number, _COMMENT.sub("", line)) for number, line in enumerate(text.split("\n"), 1)]
    numbered = [each for each in numbered if each[1].strip(' \t,;\xa0"') and not each[1].startswith("sep=")]
    separator = _separator([line for _, line in numbered[:200]])
    at = 0
    while at < len(numbered):
        (number, line), taken = numbered[at], 1
        cells = line.split(separator) if separator and separator in line else line.split(None, 1)
        if separator and '"' in line:
            quoted = _quoted_cells([each for _, each in numbered[at : at + MOST_LINES_IN_ROW]], separator)
            cells, taken = quoted if quoted and len(quoted[0]) > 1 else (cells, 1)
        yield number, [cell.strip().replace("\n", " ") for cell in cells]
        at += taken


def _named_columns(cells: list[str]) -> tuple[int, int] | None:
    """Where a header says that the word and its pronunciation are."""
    names = [cell.lower() for cell in cells]
    word = next((at for at, name in enumerate(names) if name in _WORD_TITLES), None)
    sound = next((at for at, name in enumerate(names) if name in _SOUND_TITLES), None)
    return None if word is None or sound is None else (word, sound)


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
        if columns and len(cells) > max(columns) and cells[columns[0]]:
            word, sounds = cells[columns[0]], cells[columns[1]]
        else:
            word, *rest = [cell for cell in cells if cell] or [""]
            # Aligners put probabilities between the two.
            sounds = next((cell for cell in rest if not _NUMBER.fullmatch(cell)), "".join(rest[:1]))
        rows.append(Row(number, _VARIANT.sub("", word), sounds.split()))
    return rows
