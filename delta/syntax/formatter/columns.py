"""Keeps the columns that the writer has lined up: of example words, of rules side by side, of arrows.

Pieces of one kind that were written one above another, in a paragraph, are a column. It stays where it
was, unless the code before it has grown and pushes it to the right.
"""

from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise

from delta.base.terminal import width_of
from delta.syntax import tree as t
from delta.syntax.formatter.line_breaks import BLANK_LINE
from delta.syntax.formatter.pieces import Piece
from delta.syntax.grammar import BLOCK_CLOSERS

LINE_WIDTH = 110  # A stray comment is not moved into a column if it would then end beyond this.
Line = list[Piece]


def _kind_of_column(previous: Piece, piece: Piece) -> str | None:
    """What sort of column a token may stand in, if any."""
    if previous.type in (";", ",") and piece.type not in BLOCK_CLOSERS:
        return previous.type
    if previous.type == ":" and isinstance(previous.owner, t.Rule):  # The focus, after a label.
        return previous.type
    is_rule_part = isinstance(piece.owner, t.Rule | t.Context) and piece.type in ("/", "FOCUS")
    if is_rule_part or piece.type in ("ARROW", "INSERTS", "=", "K_HAS", "K_LIKE"):
        return piece.type
    return None


def _align_code(lines: list[Line]) -> None:
    """Each column of tokens is placed in turn, from the left, so that it sees the padding before it."""
    columns: dict[tuple[int, str], list[Piece]] = defaultdict(list)
    written_gap: dict[Piece, int] = {}
    line_of: dict[Piece, Line] = {}
    for line in lines:
        for previous, piece in pairwise(line):
            if piece.written_column <= previous.written_column:
                break  # Two lines were joined here, so the columns that follow mean nothing.
            if not piece.is_comment and (kind := _kind_of_column(previous, piece)):
                columns[piece.written_column, kind].append(piece)
                written_gap[piece] = piece.written_column - previous.written_column - width_of(previous.text)
                line_of[piece] = line
    rows: set[tuple[Piece, str]] = set()  # A row of a table keeps its cells even beyond the other rows' ends.
    for (written, kind), column in sorted(columns.items()):
        its_rows = {(line_of[piece][0], kind) for piece in column}
        was_padded = any(written_gap[piece] > piece.spaces for piece in column)
        if was_padded and (len(column) > 1 or its_rows <= rows):
            starts = [_start_of(piece, line_of[piece]) for piece in column]
            shift = min(
                first.indent - first.written_column for first, _ in its_rows
            )  # It moves with its lines.
            position = max(written + shift, *starts)
            for piece, start in zip(column, starts, strict=True):
                piece.spaces += position - start
            if position > min(starts):
                rows |= its_rows


def _start_of(piece: Piece, line: Line) -> int:
    """The column where a piece that does not start its line now stands."""
    first, *others = line[: line.index(piece)]
    width = width_of(first.text) + sum(each.spaces + width_of(each.text) for each in others)
    return first.indent + width + piece.spaces


def _next_positions(positions: dict[Piece, int], earliest: dict[Piece, int]) -> dict[Piece, int]:
    """Push each column of comments clear of the code, and bring stray comments into the fullest one."""
    columns: dict[int, list[Piece]] = defaultdict(list)
    for comment, position in positions.items():
        columns[position].append(comment)
    moved = {}
    for position, column in columns.items():
        needed = max(earliest[comment] for comment in column)
        squeezes_in = len(column) > 1 and position == needed - 1  # One space will do, to keep a column.
        moved.update(dict.fromkeys(column, position if squeezes_in else max(position, needed)))
    if moved == positions:
        main = max(columns, key=lambda position: (len(columns[position]), position))
        for comment, *others in columns.values():
            if not others and earliest[comment] <= main <= LINE_WIDTH - width_of(comment.text):
                moved[comment] = main
    return moved


def _align_comments(lines: list[Line]) -> None:
    """Line up the comments that follow code, and any that go on beneath one of them."""
    earliest = {line[-1]: _start_of(line[-1], line) for line in lines if line[1:] and line[-1].is_comment}
    positions = {comment: comment.written_column for comment in earliest}
    while positions and (moved := _next_positions(positions, earliest)) != positions:
        positions = moved
    for comment, position in positions.items():
        comment.spaces += position - earliest[comment]
    for above, (first, *_) in pairwise(lines):
        if first.is_comment and above[-1] in positions and first.written_column == above[-1].written_column:
            first.indent = positions[first] = positions[above[-1]]


def _paragraphs(lines: list[Line]) -> Iterator[list[Line]]:
    paragraph: list[Line] = []
    for line in lines:
        if line[0].breaks == BLANK_LINE:
            yield paragraph
            paragraph = []
        paragraph.append(line)
    yield paragraph


def align_columns(lines: list[Line]) -> None:
    """Add to `spaces`, once everything else is settled."""
    for paragraph in _paragraphs(lines):
        _align_code(paragraph)
        _align_comments(paragraph)
