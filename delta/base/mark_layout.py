"""Where each mark stands in a drawing of the delta that has no time axis."""

from collections.abc import Iterable
from typing import NamedTuple


class Span(NamedTuple):
    """A stretch, and the columns that it needs. Marks are numbered in an order that every stream keeps."""

    start: int
    end: int
    room: int


def mark_columns(spans: Iterable[Span]) -> dict[int, int]:
    """A column for each mark, as far left as the stretches that end at it allow.

    No two marks have the same column, so streams line up only where they share a mark.
    """
    ending_at: dict[int, list[Span]] = {}
    for span in spans:
        ending_at.setdefault(span.start, [])
        ending_at.setdefault(span.end, []).append(span)
    columns: dict[int, int] = {}
    taken: set[int] = set()
    for mark in sorted(ending_at):
        column = max((columns[span.start] + span.room for span in ending_at[mark]), default=0)
        while column in taken:
            column += 1
        columns[mark] = column
        taken.add(column)
    return columns
