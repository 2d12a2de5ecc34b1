"""Text for a terminal: its width, and the delta as an aligned table."""

import unicodedata
from bisect import bisect_left, bisect_right
from collections import Counter
from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple


class Cell(NamedTuple):
    """A stretch to draw. Marks are numbered in an order that agrees with every stream."""

    text: str
    start: int
    end: int


def _is_safe(character: str) -> bool:
    is_joiner = character == "\u200d"  # Emoji need it.
    return is_joiner or unicodedata.category(character) not in ("Cc", "Cf", "Cs", "Zl", "Zp")


def printable(text: str) -> str:
    """With control and invisible characters escaped, so that they cannot disturb a terminal."""
    if text.isprintable():
        return text
    return "".join(c if _is_safe(c) else c.encode("unicode_escape").decode() for c in text)


def width_of(text: str) -> int:
    if text.isascii():
        return len(text)
    from wcwidth import wcswidth

    return max(0, int(wcswidth(text)))


def in_columns(rows: Sequence[Sequence[str]], is_set_right: Sequence[bool], widest: int) -> list[str]:
    """Rows of printable cells as lines, with their columns aligned to the left or to the right.

    A cell that is wider than `widest` pushes the rest of its own row along, and not the whole table.
    """
    gap = 2
    widths = [min(widest, max(map(width_of, column))) for column in zip(*rows, strict=True)]
    lines = []
    for row in rows:
        line, edge = "", 0
        for text, width, is_right in zip(row, widths, is_set_right, strict=True):
            start = edge + width - width_of(text) if is_right else edge
            line += " " * max(start - width_of(line), gap if line else 0) + text
            edge += width + gap
        lines.append(line.rstrip())
    return lines


def _shown(text: str) -> str:
    text = printable(text)
    return (
        f"'{text}'" if text.isspace() or text == "|" else "◌" + text if text and not width_of(text) else text
    )


def _columns(rows: Sequence[Sequence[Cell]]) -> dict[int, int]:
    """The leftmost column for each mark that leaves room for every stretch ending at it."""
    columns = {row[0].start: 0 for row in rows if row}
    for cell in sorted((cell for row in rows for cell in row), key=lambda cell: cell.end):
        columns[cell.end] = max(columns.get(cell.end, 0), columns[cell.start] + width_of(cell.text) + 1)
    return columns


def _screen(text: str) -> list[str]:
    """One string for each column that the text takes; a wide character is followed by an empty one."""
    from vm.base.strings import graphemes

    return [part for each in graphemes(text) for part in [each] + [""] * (width_of(each) - 1)]


def _windows(rows: Sequence[Sequence[Cell]], columns: Mapping[int, int], room: int) -> list[tuple[int, int]]:
    """The first and last column of each block. A block ends where the most streams have a mark."""
    shared = Counter(columns[cell.end] for row in rows for cell in row)
    total, start, windows = max(shared), 0, []
    while total - start >= room:
        end = max(
            range(start + 1, start + room),
            key=lambda at: (shared[at] > 0, at > start + room // 2, shared[at], at),
        )
        windows.append((start, end))
        start = end
    return [*windows, (start, total)]


def _draw(row: Sequence[Cell], columns: Mapping[int, int], windows: list[tuple[int, int]]) -> list[str]:
    """A row in each block. A token that runs over a break is named wherever its name fits."""
    screen = [" "] * (windows[-1][1] + 1)
    screen[columns[row[0].start]] = "|"
    breaks = [start for start, _ in windows]
    for cell in row:
        start, end, text = columns[cell.start], columns[cell.end], _screen(cell.text)
        screen[end] = "|"
        edges = [start, *breaks[bisect_right(breaks, start) : bisect_left(breaks, end)], end]
        for left, right in [pair for pair in pairwise(edges) if pair[1] - pair[0] > len(text)] or [
            (start, end)
        ]:
            first = (left + right + 1 - len(text)) // 2
            screen[first : first + len(text)] = text
    # Two blocks share the column of their break, which only a bar may show twice.
    return ["".join(screen[start:end]) + "|" * (screen[end] == "|") for start, end in windows]


def _pointer_lines(placed: list[tuple[int, str]]) -> list[str]:
    lines: list[str] = []
    for column, name in sorted(placed):
        index = next((i for i, line in enumerate(lines) if width_of(line) < column), len(lines))
        lines += [""] * (index == len(lines))
        lines[index] += " " * (column - width_of(lines[index])) + name
    return lines


def table(
    streams: Mapping[str, Sequence[Cell]], width: int, pointers: Mapping[str, int] | None = None
) -> str:
    """Draw streams one above another, with each named pointer under its mark, wrapped to a width."""
    rows = {
        f"%{name}": [cell._replace(text=_shown(cell.text)) for cell in row]
        for name, row in streams.items()
        if row
    }
    if not rows:
        return ""
    columns = _columns(list(rows.values()))
    margin = max(map(width_of, rows)) + 1
    windows = _windows(list(rows.values()), columns, max(10, width - margin))
    drawn = {name: _draw(row, columns, windows) for name, row in rows.items()}
    placed = [(columns[mark], name) for name, mark in (pointers or {}).items() if mark in columns]
    blocks = []
    for index, (start, end) in enumerate(windows):
        lines = [
            (name + " " * (margin - width_of(name)) + parts[index]).rstrip() for name, parts in drawn.items()
        ]
        is_last = index + 1 == len(windows)
        lines += _pointer_lines(
            [(margin + at - start, name) for at, name in placed if start <= at < end + is_last]
        )
        blocks.append("\n".join(lines))
    return "\n\n".join(blocks) + "\n"
