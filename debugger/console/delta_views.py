"""The delta and the variables that point into it, as text."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

from debugger.console.colours import Painter
from debugger.console.views import value_text
from debugger.engine.engine import Engine
from debugger.engine.variables import BUILT_INS, Variable
from delta.base.stream_table import Cell, table
from delta.observe.code_map import Kind
from delta.observe.describe import Row, excerpt, rows_over, stream_name
from delta.patching import prompt_code
from delta.running.readout import token_cell_text, undotted
from delta.running.stretch import unlike_gap
from vm.base.strings import show


class Column(NamedTuple):
    """A line of a drawing of the delta."""

    stream: int
    field: str = ""  # To show in place of the names.


class DeltaViews:
    """Shows an engine's delta as it stands at each call of a method."""

    def __init__(self, engine: Engine, painter: Painter) -> None:
        self.engine, self.machine, self.painter = engine, engine.machine, painter

    def _mark(self, mark: int) -> str:
        """In the first stream where it has a token beside it."""
        module = self.engine.module
        for stream in (module.primary, *range(len(module.streams))):
            rows = rows_over(self.machine, stream, mark, mark, 1)
            if any(row.is_token and mark in (row.left, row.right) for row in rows):
                return excerpt(self.machine, stream, mark, mark)
        return excerpt(self.machine, module.primary, mark, mark)

    def variable(self, variable: Variable) -> str:
        if not variable.is_set:
            state = "is not set"
        elif variable.kind == "p":
            state = f"at {self._mark(variable.value)}"
        elif variable.kind == "t":
            state = f"= {self.engine.words.token_text(variable.value, with_features=False)}"
        else:
            state = f"= {value_text(variable.value)}"
        return self.painter.prose(f"{variable.name} {state}")

    def built_ins(self) -> list[Variable]:
        values = self.engine.built_ins()
        return [Variable(name, BUILT_INS[name], value is not None, value) for name, value in values.items()]

    def pointers(self) -> dict[str, int]:
        """Those to draw: the selected call's, the global ones, the debugger's own, and a test's ^^match."""
        scopes, frame, event = self.engine.scopes, self.engine.selected_frame(), self.engine.stop.event
        variables = scopes.own_variables() + scopes.globals("pointer")
        if frame:
            variables += scopes.locals(frame)
        if event and event.kind in (Kind.SUCCESS, Kind.FAILURE):
            variables += [each for each in self.built_ins() if each.name == "^^match"]
        return {each.name: each.value for each in variables if each.kind == "p" and each.is_set}

    def _cell_text(self, row: Row, field: str) -> str:
        """A field that is only set or not, such as a link, is shown as `+` or `-`."""
        written = undotted(self.machine, row.token)
        if not row.is_token:
            return written
        fields = self.machine.fields_of(row.token)
        if not field:
            return token_cell_text(written, fields)
        value = fields.get(field)
        if value is None or value is False:
            return "-"
        return "+" if value is True or isinstance(value, tuple) else unlike_gap(show(value))

    def _cells(self, column: Column, left: int, right: int) -> Iterator[Cell]:
        """Between the machine's marks. A stretch that reaches beyond the range is cut, with `...` there."""
        rank = self.machine.rank
        for row in rows_over(self.machine, column.stream, left, right):
            cell = Cell(self._cell_text(row, column.field), row.left, row.right)
            if row.left != left and rank(row.left) <= rank(left):
                cell = cell._replace(text=f"...{cell.text}", start=left)
            if row.right != right and rank(row.right) >= rank(right):
                cell = cell._replace(text=f"{cell.text}...", end=right)
            yield cell

    def _column_name(self, column: Column) -> str:
        name = self.engine.module.streams[column.stream].name
        return f"{name}.{column.field}" if column.field else name

    def delta(
        self, columns: Sequence[Column], left: int, right: int, pointers: Mapping[str, int], width: int
    ) -> str:
        """Draw a range, with each of the pointers that is at one of its marks, wrapped to a width."""
        rows = {self._column_name(column): list(self._cells(column, left, right)) for column in columns}
        marks = {mark for row in rows.values() for cell in row for mark in (cell.start, cell.end)}
        in_order = sorted(marks, key=lambda mark: (self.machine.rank(mark), mark))
        numbers = {mark: number for number, mark in enumerate(in_order)}
        for name, row in rows.items():
            numbered = [Cell(cell.text, numbers[cell.start], numbers[cell.end]) for cell in row]
            rows[name] = [cell for cell in numbered if cell.start < cell.end]
        drawn = table(
            rows, width, {name: numbers[mark] for name, mark in pointers.items() if mark in numbers}
        )
        return self.painter.table(drawn).rstrip("\n")

    def _maker(self, origin: int) -> str:
        code = self.engine.code
        if code.is_upkeep(origin) and (declaration := code.site_at(origin)):
            return f"syllables at {self.engine.book.where(declaration.head)}"
        if code.is_from_input(origin):
            return "input"
        body = code.body_at(origin)
        if body.title == prompt_code.NAME:
            return "typed"
        if code.is_upkeep(origin):
            return f"a change that {body.title} made to the segments"
        return f"{body.title} at {self.engine.book.where(body.unit_line(origin))}"

    def tokens(self, streams: Iterable[int], left: int, right: int) -> Iterator[str]:
        """Those in a range, each with its fields, and the rule or statement that made it.

        The features that a name has anyway are given only for a token that is listed alone.
        """
        for stream in streams:
            rows = [row for row in rows_over(self.machine, stream, left, right) if row.is_token]
            for row in rows:
                text = self.engine.words.token_text(row.token, with_features=len(rows) == 1)
                token = f"{stream_name(self.machine, stream)} {text}"
                yield self.painter.prose(f"{token}  -- {self._maker(row.origin)}")
