"""A derivation table as rows of text, either way round, for a terminal, a spreadsheet or LaTeX."""

from collections.abc import Iterator
from typing import NamedTuple

from debugger.lab.analysis.derivation_table import Column, DerivationTable, Row
from debugger.lab.analysis.step_wording import NOTHING_SHOWN
from debugger.lab.output.findings import WIDEST_COLUMN
from delta.base.terminal import in_columns, printable, width_of
from vm.base.strings import shortened

UNCHANGED, FAILED, JOINT = "—", "(error)", "†"
JOINT_NOTE = "do not apply one after another, so each shows the form that they make together"
UNLIMITED = 1 << 30  # As a width.


class Grid(NamedTuple):
    """Rows of cells, of which the first so many rows and columns are headings."""

    rows: list[list[str]]
    heading_rows: int
    heading_columns: int

    def turned(self) -> "Grid":
        return Grid(list(map(list, zip(*self.rows, strict=True))), self.heading_columns, self.heading_rows)

    def lines(self) -> list[str]:
        """With the columns aligned."""
        cells = [list(map(printable, row)) for row in self.rows]
        return in_columns(cells, [False] * len(cells[0]), UNLIMITED)

    def width(self) -> int:
        return max(map(width_of, self.lines()))

    def panels(self, width: int) -> Iterator["Grid"]:
        """Its columns in parts that are no wider than this, if that can be, each with the headings."""
        start, count = self.heading_columns, len(self.rows[0])
        while start < count:
            end = start + 1
            while end < count and self._part(start, end + 1).width() <= width:
                end += 1
            yield self._part(start, end)
            start = end

    def _part(self, start: int, end: int) -> "Grid":
        return self._replace(rows=[row[: self.heading_columns] + row[start:end] for row in self.rows])


def has_joint_forms(table: DerivationTable) -> bool:
    return any(
        column.cells[row].is_joint for column in table.columns for row in table.rows if row in column.cells
    )


def grid_of(table: DerivationTable, is_data: bool) -> Grid:
    """With a column for each word. Data has whole names, one column of them, and no marks on its forms."""
    positions = {row.position for row in table.rows if not table.stages[row.position].is_division}
    has_blocks = not is_data and not table.choices.by_block and len(positions) > 1
    headings = [["", "underlying"]]
    for row, above in zip(table.rows, [None, *table.rows], strict=False):
        name, block = table.name(row), table.block(row)
        is_named = name == block or (above is not None and above.position == row.position)
        headings.append(["" if is_named else block, name if is_data else shortened(name, WIDEST_COLUMN)])
    headings.append(["", "surface"])
    columns = [_column_texts(table, column, "" if is_data else f" {JOINT}") for column in table.columns]
    heading_columns = 2 if has_blocks else 1
    rows = [[*heading[-heading_columns:], *forms] for heading, *forms in zip(headings, *columns, strict=True)]
    return Grid(rows, 1, heading_columns)


def _column_texts(table: DerivationTable, column: Column, joint_mark: str) -> list[str]:
    """From top to foot. An error leaves it blank below the last change, as those rules may not have run."""
    has_failed = column.surface is None
    last_change = max(column.cells, default=None)

    def text(row: Row) -> str:
        cell = column.cells.get(row)
        if cell is None:
            return "" if has_failed and (last_change is None or row > last_change) else UNCHANGED
        is_usual = cell.stream in (table.choices.result, table.subject.module.primary)
        stream = "" if is_usual else f"%{table.subject.streams[cell.stream].name} "
        return stream + (cell.form or NOTHING_SHOWN) + (joint_mark if cell.is_joint else "")

    surface = FAILED if has_failed else column.surface or NOTHING_SHOWN
    return [column.underlying or NOTHING_SHOWN, *map(text, table.rows), surface]
