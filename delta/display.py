"""Text for a terminal: its width, and the delta as an aligned table."""

import unicodedata
from collections.abc import Mapping, Sequence
from typing import NamedTuple


class Cell(NamedTuple):
    """A stretch to draw. Marks are numbered in an order that agrees with every stream."""

    text: str
    start: int
    end: int


def printable(text: str) -> str:
    """With control and invisible characters escaped, so that they cannot disturb a terminal."""
    if text.isprintable():
        return text
    is_safe = lambda c: c == "\u200d" or unicodedata.category(c) not in ("Cc", "Cf", "Cs", "Zl", "Zp")  # noqa: E731
    return "".join(c if is_safe(c) else c.encode("unicode_escape").decode() for c in text)


def width_of(text: str) -> int:
    if text.isascii():
        return len(text)
    from wcwidth import wcswidth

    return max(0, int(wcswidth(text)))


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


def _drawn(row: Sequence[Cell], columns: Mapping[int, int]) -> list[str]:
    """One string for each column of the screen; a wide character is followed by an empty one."""
    from vm.text import graphemes

    screen = [" "] * columns[row[0].start] + ["|"]
    for cell in row:
        room = columns[cell.end] - columns[cell.start] - 1
        screen += " " * ((room - width_of(cell.text)) // 2)
        for character in graphemes(cell.text):
            screen += [character] + [""] * (width_of(character) - 1)
        screen += " " * (columns[cell.end] - len(screen)) + "|"
    return screen


def _breaks(screens: Sequence[list[str]], room: int) -> list[tuple[int, int]]:
    """Where to wrap: at a mark that the most streams share, in the later half of the room."""
    total, start, spans = max(map(len, screens)), 0, []

    def merit(column: int) -> tuple[int, int]:
        here = [screen[column] for screen in screens if column < len(screen)]
        return 2 * here.count("|") + here.count(" ") - 99 * here.count(""), column

    while total - start > room:
        end = max(range(start + room // 2, start + room), key=merit)
        spans.append((start, end + 1 if any(screen[end : end + 1] == ["|"] for screen in screens) else end))
        start = end
    return [*spans, (start, total)]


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
    screens = {name: _drawn(row, columns) for name, row in rows.items()}
    margin = max(map(width_of, rows)) + 1
    blocks = []
    for start, end in _breaks(list(screens.values()), max(10, width - margin)):
        lines = []
        for name, screen in screens.items():
            part = screen[start:end]
            lines.append((name + " " * (margin - width_of(name)) + "".join(part)).rstrip())
        placed = [(columns[mark], name) for name, mark in (pointers or {}).items() if mark in columns]
        notes: list[str] = []
        for column, name in sorted(placed):
            if start <= column < end:
                at = margin + column - start
                index = next((i for i, note in enumerate(notes) if width_of(note) < at), len(notes))
                notes += [""] * (index == len(notes))
                notes[index] += " " * (at - width_of(notes[index])) + name
        blocks.append("\n".join(lines + notes))
    return "\n\n".join(blocks) + "\n"
