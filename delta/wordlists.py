"""Word lists as people keep them: CMUdict-style, or separated by tabs, commas or semicolons."""

import csv
import re
from typing import NamedTuple

_COMMENT = re.compile(r"^(;;;|#( |$)).*|\s+# .*")
_VARIANT = re.compile(r"(?<=.)\(\d+\)$")


class Row(NamedTuple):
    line: int
    word: str  # Without CMUdict's `(2)`.
    symbols: list[str]  # Empty if the row has no second column.


def _separator(lines: list[str]) -> str | None:
    """The one that most rows have. None means white space."""
    return next((each for each in "\t;," if 2 * sum(each in line for line in lines) > len(lines)), None)


def read_rows(text: str) -> list[Row]:
    """Every row that is not blank or a comment. A header is among them, as only the caller can tell it."""
    numbered = [(number, _COMMENT.sub("", line)) for number, line in enumerate(text.split("\n"), 1)]
    numbered = [
        (number, line)
        for number, line in numbered
        if line.strip(' \t,;\xa0"') and not line.startswith("sep=")
    ]
    separator = _separator([line for _, line in numbered[:200]])
    rows = []
    for number, line in numbered:
        if separator is None or separator not in line:
            cells = line.split(None, 1)
        elif '"' in line and len(line) < csv.field_size_limit():
            cells = next(csv.reader([line.replace("\0", "")], delimiter=separator, skipinitialspace=True))
        else:
            cells = line.split(separator)
        cells = [cell.strip() for cell in cells if cell.strip()] or [""]
        rows.append(Row(number, _VARIANT.sub("", cells[0]), cells[1].split() if len(cells) > 1 else []))
    return rows
