"""What a command found, as aligned text, CSV or JSON."""

import argparse
import json
import sys
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from delta.base.terminal import printable, width_of
from delta.formats.json_delta import csv_row
from delta.modules.module_files import write_file

WIDEST_COLUMN = 52  # A longer cell pushes the rest of its own row along, and not the whole table.


class Table(NamedTuple):
    name: str
    title: str
    columns: Sequence[str]
    rows: Sequence[Sequence[Any]]  # A cell is a string, a count, a measure, a list of strings or None.
    blank: str = ""  # How text shows an empty cell.


class Findings(NamedTuple):
    """A command's tables are named in its parser. Text ends with the summary, where a terminal shows it."""

    tables: list[Table]
    figures: Mapping[str, Any]
    summary: list[str]
    status: int = 0


def counted(count: int, noun: str, plural: str | None = None) -> str:
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"


def percent(part: float, whole: float) -> float:
    return round(100 * part / whole, 2) if whole else 0.0


def _cell_text(cell: Any) -> str:
    if isinstance(cell, int | float):
        return f"{cell:,}" if isinstance(cell, int) else f"{cell:,.1f}"
    return printable(", ".join(cell) if isinstance(cell, list) else cell or "")


def aligned_lines(rows: Sequence[Sequence[Any]], blank: str = "") -> list[str]:
    """Columns whose last row holds a number are set to the right."""
    texts = [[_cell_text(cell) or blank * (cell == "") for cell in row] for row in rows]
    widths = [min(WIDEST_COLUMN, max(map(width_of, column))) for column in zip(*texts, strict=True)]
    is_number = [isinstance(cell, int | float) for cell in rows[-1]] if rows else []
    lines = []
    for row in texts:
        line, edge = "", 0
        for text, width, is_right in zip(row, widths, is_number, strict=True):
            start = edge + (width - width_of(text) if is_right else 0)
            line += " " * max(start - width_of(line), 2 * bool(line)) + text
            edge += width + 2
        lines.append(line.rstrip())
    return lines


def _as_text(table: Table, top: int) -> str:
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


def output_form(arguments: argparse.Namespace) -> str:
    ending = (arguments.output or "").rpartition(".")[2].lower()
    return arguments.form or (ending if ending in ("csv", "json") else "text")


def write_text(text: str, arguments: argparse.Namespace) -> None:
    if arguments.output in (None, "-"):
        sys.stdout.write(text)
    else:
        write_file(arguments.output, text.encode(errors="backslashreplace"))


def deliver(findings: Findings, arguments: argparse.Namespace) -> int:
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
