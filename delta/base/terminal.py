"""Text for a terminal: what is safe to show, how wide it is, and columns."""

import unicodedata
from collections.abc import Sequence

DOTTED_CIRCLE = "◌"


def _is_safe(character: str) -> bool:
    is_joiner = character == "\u200d"  # Emoji need it.
    return is_joiner or unicodedata.category(character) not in ("Cc", "Cf", "Cs", "Zl", "Zp")


def printable(text: str) -> str:
    """With control and invisible characters escaped, so that they cannot disturb a terminal."""
    if text.isprintable():
        return text
    return "".join(c if _is_safe(c) else c.encode("unicode_escape").decode() for c in text)


def width_of(text: str) -> int:
    """The columns that printable text takes: two for a wide character, and none for a combining one."""
    if text.isascii():
        return len(text)
    from wcwidth import wcswidth

    return max(0, int(wcswidth(text)))


def seated(text: str) -> str:
    """Printable text, with a circle for its first character to sit on if that would join the one before."""
    if text.isascii():
        return text
    is_dependent = unicodedata.category(text[0]).startswith("M") or not width_of(text[0])
    return DOTTED_CIRCLE + text if is_dependent else text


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
