"""What a command found, as aligned text, CSV or JSON."""

import argparse
import json
import sys
from collections.abc import Iterable, Mapping, Sequence
from itertools import islice
from typing import Any, NamedTuple

from delta.base.terminal import in_columns, printable
from delta.formats.track_csv import csv_row
from delta.modules.module_files import write_file
from vm.base.strings import shortened

WIDEST_COLUMN = 52
FORMS_BY_ENDING = {"csv": "csv", "json": "json"}
MOST_EXAMPLES, LONGEST_EXAMPLE = 3, 24


class Table(NamedTuple):
    """One of the tables that a command gives."""

    name: str  # For --table and JSON.
    title: str  # For text, which leaves out a table that has none.
    columns: Sequence[str]
    rows: Sequence[Sequence[Any]]  # A cell is a string, a count, a measure, a list of strings or None.
    blank: str = ""  # How text shows an empty cell.


class Findings(NamedTuple):
    """A command's tables are named in its parser. Text ends with the summary, where a terminal shows it."""

    tables: list[Table]
    figures: Mapping[str, Any]  # The summary as JSON has it,
    summary: list[str]  # and as lines of text.
    status: int = 0  # To exit with.


def counted(count: int, noun: str, plural: str | None = None) -> str:
    """As in `1 word` and `1,200 words`."""
    return f"1 {noun}" if count == 1 else f"{count:,} {plural or noun + 's'}"


def examples(words: Iterable[str]) -> list[str]:
    """The first few words, for a cell."""
    return [shortened(word, LONGEST_EXAMPLE) for word in islice(words, MOST_EXAMPLES)]


def percent(part: float, whole: float) -> float:
    return round(100 * part / whole, 2) if whole else 0.0


def _cell_text(cell: Any, blank: str) -> str:
    if isinstance(cell, int):
        return f"{cell:,}"
    if isinstance(cell, float):
        return f"{cell:,.1f}"
    if isinstance(cell, list):
        return printable(", ".join(cell))
    return "" if cell is None else printable(cell or blank)


def aligned_lines(rows: Sequence[Sequence[Any]], blank: str = "") -> list[str]:
    """Rows of cells as text. Columns whose last row holds a number are set to the right."""
    if not rows:
        return []
    texts = [[_cell_text(cell, blank) for cell in row] for row in rows]
    return in_columns(texts, [isinstance(cell, int | float) for cell in rows[-1]], WIDEST_COLUMN)


def _as_text(table: Table, top: int) -> str:
    """The title, the headings and the first `top` rows, or with 0, all."""
    rows = table.rows[:top] if top else table.rows
    lines = aligned_lines([[name.replace("_", " ") for name in table.columns], *rows], table.blank)
    if len(rows) < len(table.rows):
        lines.append(f"… and {len(table.rows) - len(rows):,} more; --top 0 lists them all")
    return "".join([f"{table.title}\n", *(f"  {line}\n" for line in lines), "\n"])


def _as_csv(table: Table) -> str:
    rows = ([", ".join(cell) if isinstance(cell, list) else cell for cell in row] for row in table.rows)
    return csv_row(table.columns) + "".join(map(csv_row, rows))


def json_text(record: object) -> str:
    return json.dumps(record, ensure_ascii=False, indent=1) + "\n"


def output_form(arguments: argparse.Namespace, by_ending: Mapping[str, str] = FORMS_BY_ENDING) -> str:
    """The form that a flag names, or else the ending of the output file, or else "text"."""
    ending = (arguments.output or "").rpartition(".")[2].lower()
    return arguments.form or by_ending.get(ending, "text")


def write_text(text: str, arguments: argparse.Namespace) -> None:
    """To the file that -o names, or else to standard output."""
    if arguments.output in (None, "-"):
        sys.stdout.write(text)
    else:
        write_file(arguments.output, text.encode(errors="backslashreplace"))


def deliver(findings: Findings, arguments: argparse.Namespace) -> int:
    """Write what the flags ask for, and give the exit status. With a file, the summary is printed too."""
    tables = [table for table in findings.tables if arguments.table in (None, table.name)]
    form, summary = output_form(arguments), "".join(f"{printable(line)}\n" for line in findings.summary)
    if form == "json":
        records = {
            table.name: [dict(zip(table.columns, row, strict=True)) for row in table.rows] for table in tables
        }
        write_text(json_text({"summary": findings.figures, **records}), arguments)
    elif form == "csv":
        write_text(_as_csv(tables[0]), arguments)
    else:
        shown = [_as_text(table, arguments.top) for table in tables if table.rows and table.title]
        write_text("".join([*shown, summary]), arguments)
    if arguments.output not in (None, "-"):
        sys.stdout.write(summary)
    return findings.status
