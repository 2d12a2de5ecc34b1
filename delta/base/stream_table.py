"""Draws streams one above another, with a bar for each mark, so that only shared marks line up."""

from bisect import bisect_left, bisect_right
from collections import Counter
from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

from delta.base.mark_layout import Span, mark_columns
from delta.base.terminal import printable, seated, width_of
from vm.base.strings import graphemes

BAR = "|"
NARROWEST_BLOCK = 10


class Cell(NamedTuple):
    """A stretch to draw. Marks are numbered in an order that agrees with every stream."""

    text: str
    start: int
    end: int


class _Window(NamedTuple):
    """The columns of one block of a wrapped table. It shares its last with the next block."""

    start: int
    end: int


def _shown(name: str) -> str:
    """A name that could not be seen, or be told from a bar, is quoted or given a circle to sit on."""
    text = printable(name)
    if text.isspace() or text == BAR:
        return f"'{text}'"
    return seated(text)


def _screen(text: str) -> list[str]:
    """One string for each column that the text takes; a wide character is followed by an empty one."""
    screen = []
    for character in graphemes(text):
        screen += [character, *[""] * (width_of(character) - 1)]
    return screen


def _windows(rows: Sequence[Sequence[Cell]], columns: Mapping[int, int], room: int) -> list[_Window]:
    """Each block ends at a mark if it can: one in its second half, which the most streams share."""
    bars = Counter(columns[cell.end] for row in rows for cell in row)
    total = max(bars)
    windows = []
    start = 0
    while total - start >= room:
        middle = start + room // 2
        _, _, _, end = max((bars[at] > 0, at > middle, bars[at], at) for at in range(start + 1, start + room))
        windows.append(_Window(start, end))
        start = end
    return [*windows, _Window(start, total)]


def _draw(row: Sequence[Cell], columns: Mapping[int, int], windows: list[_Window]) -> list[str]:
    """A row in each block. A token that runs over a break is named wherever its name fits."""
    screen = [" "] * (windows[-1].end + 1)
    screen[columns[row[0].start]] = BAR
    breaks = [window.start for window in windows]
    for cell in row:
        start, end, text = columns[cell.start], columns[cell.end], _screen(cell.text)
        screen[end] = BAR
        edges = [start, *breaks[bisect_right(breaks, start) : bisect_left(breaks, end)], end]
        roomy = [(left, right) for left, right in pairwise(edges) if right - left > len(text)]
        for left, right in roomy or [(start, end)]:
            first = (left + right + 1 - len(text)) // 2
            screen[first : first + len(text)] = text
    # Of the column that two blocks share, only a bar may show twice.
    return ["".join(screen[start : end + 1 if screen[end] == BAR else end]) for start, end in windows]


def _pointer_lines(placed: list[tuple[int, str]]) -> list[str]:
    """Each name at its column, on the first line that has room for it."""
    lines: list[str] = []
    for column, name in sorted(placed):
        if all(width_of(line) >= column for line in lines):
            lines.append("")
        index = next(index for index, line in enumerate(lines) if width_of(line) < column)
        lines[index] += " " * (column - width_of(lines[index])) + name
    return lines


def table(
    streams: Mapping[str, Sequence[Cell]], width: int, pointers: Mapping[str, int] | None = None
) -> str:
    """The streams, with each named pointer under its mark, in as many blocks as the width requires."""
    rows = {
        f"%{name}": [cell._replace(text=_shown(cell.text)) for cell in row]
        for name, row in streams.items()
        if row
    }
    if not rows:
        return ""
    cells = (cell for row in rows.values() for cell in row)
    columns = mark_columns(Span(cell.start, cell.end, width_of(cell.text) + len(BAR)) for cell in cells)
    margin = max(map(width_of, rows)) + 1
    windows = _windows(list(rows.values()), columns, max(NARROWEST_BLOCK, width - margin))
    drawn = {
        name + " " * (margin - width_of(name)): _draw(row, columns, windows) for name, row in rows.items()
    }
    placed = [(columns[mark], name) for name, mark in (pointers or {}).items() if mark in columns]
    blocks = []
    for index, window in enumerate(windows):
        lines = [(heading + parts[index]).rstrip() for heading, parts in drawn.items()]
        beyond = window.end + 1 if window is windows[-1] else window.end
        under = [(margin + at - window.start, name) for at, name in placed if window.start <= at < beyond]
        blocks.append("\n".join([*lines, *_pointer_lines(under)]))
    return "\n\n".join(blocks) + "\n"
