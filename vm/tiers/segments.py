"""A range of the base and of a tier as lists to work on, and a tier written back from such a list."""

import cython

from vm.base.c_types import Bool, Int
from vm.base.memory_layout import EMPTY, GAP, NAME, RIGHTWARD
from vm.marks.edits import project_mark, replace_range, swap_token
from vm.marks.partial_order import is_in, neighbour, origin_after, rank_of, stretch_beside
from vm.runtime.state import State, put_scratch


@cython.final
@cython.no_gc
@cython.cclass
class TierStretch:
    """A stretch of a tier. An edit may have taken its marks out of the base, so it is placed by rank."""

    token: Int  # Or EMPTY, or GAP.
    origin: Int
    start: float
    end: float
    ends_in_base: Bool
    model: Int  # For a syllable: a segment with its shared fields.
    is_taken: Bool  # Its token is in the tier that is being made.


@cython.final
@cython.no_gc
@cython.cclass
class Segment:
    """A token or a GAP of the base."""

    left: Int
    right: Int
    start: float  # The ranks of those marks.
    end: float
    token: Int  # As it is to be written back.
    parts_words: Bool  # It is white space or a GAP.
    is_bearer: Bool  # For the tier in hand.

    # For a grouping tier.
    syllable: TierStretch | None  # The one that it lay in.
    lost_syllable: Int  # The `model` of one that has lost its nucleus, of which this is what is left.
    is_labelled: Bool  # It was read, or inserted, as the start of a syllable.
    starts: Bool  # A syllable, or a run of stray segments, is to start with it.
    is_stray: Bool
    is_dotted: Bool


@cython.final
@cython.no_gc
@cython.cclass
class Cell:
    """Tokens of a tier that are to lie over the segments from `start` up to `end`.

    If those are the same, the tokens lie over the empty stretch before that segment.
    """

    start: Int
    end: Int
    tokens: list[int]
    origins: list[int]


@cython.cfunc
def new_cell(start: Int, end: Int) -> Cell:
    cell: Cell = Cell()
    cell.start, cell.end, cell.tokens, cell.origins = start, end, [], []
    return cell


@cython.cfunc
def is_word_break(m: State, stretch: Int) -> Bool:
    if stretch <= GAP:
        return stretch == GAP
    name: str = m.objects[m.cells[stretch + NAME]]
    return len(name) > 0 and name[0].isspace()


@cython.cfunc
def segments_between(m: State, first: Int, last: Int) -> list[Segment]:
    """The tokens and GAPs between two marks of the base."""
    segments = []
    mark: Int = first
    while mark != last:
        following: Int = neighbour(m, mark, m.base_stream, RIGHTWARD)
        stretch: Int = stretch_beside(m, mark, m.base_stream, RIGHTWARD)
        if stretch != EMPTY:
            segment: Segment = Segment()
            segment.left, segment.right, segment.token = mark, following, stretch
            segment.start, segment.end = rank_of(m, mark), rank_of(m, following)
            segment.parts_words = is_word_break(m, stretch)
            segment.syllable, segment.lost_syllable = None, 0
            segment.is_bearer = segment.is_labelled = segment.starts = False
            segment.is_stray = segment.is_dotted = False
            segments.append(segment)
        mark = following
        m.fuel -= 1
    return segments


@cython.cfunc
def tier_between(m: State, stream: Int, first: Int, last: Int) -> list[TierStretch]:
    """All the stretches between two marks of a tier."""
    stretches = []
    mark: Int = first
    while mark != last:
        following: Int = neighbour(m, mark, stream, RIGHTWARD)
        stretch: TierStretch = TierStretch()
        stretch.token = stretch_beside(m, mark, stream, RIGHTWARD)
        stretch.origin = origin_after(m, mark, stream)
        stretch.start, stretch.end = rank_of(m, mark), rank_of(m, following)
        stretch.ends_in_base = is_in(m, following, m.base_stream)
        stretch.is_taken = False
        stretches.append(stretch)
        mark = following
    return stretches


@cython.cfunc
def write_segments(m: State, segments: list[Segment]) -> Int:
    """Put in the base each token that has been given other fields. It keeps its origin."""
    segment: Segment
    for segment in segments:
        if segment.token != stretch_beside(m, segment.left, m.base_stream, RIGHTWARD):
            origin: Int = origin_after(m, segment.left, m.base_stream)
            swap_token(m, m.base_stream, segment.left, segment.token, origin)
    return 0


@cython.cfunc
def marks_of(cell: Cell, segments: list[Segment], first: Int, last: Int) -> tuple[int, int]:
    """The marks between which a cell is to lie. `first` and `last` are those around all the segments."""
    one: Segment
    other: Segment
    if cell.start < cell.end:
        one, other = segments[cell.start], segments[cell.end - 1]
        return one.left, other.right
    if cell.start > 0:
        one = segments[cell.start - 1]
        first = one.right
    if cell.end < len(segments):
        other = segments[cell.end]
        last = other.left
    return first, last


@cython.cfunc
def lay_cell(m: State, stream: Int, cell: Cell, left: Int, right: Int) -> Int:
    index: Int
    for index in range(len(cell.tokens)):
        put_scratch(m, index, cell.tokens[index])
    replace_range(m, stream, left, right, m.scratch, len(cell.tokens))
    for index in range(len(cell.tokens)):
        swap_token(m, stream, left, cell.tokens[index], cell.origins[index])
        left = neighbour(m, left, stream, RIGHTWARD)
    return 0


@cython.cfunc
def mark_word_breaks(m: State, stream: Int, segments: list[Segment], start: Int, end: Int) -> Int:
    """Give a tier the ends of the words, so that it can be scanned a word at a time."""
    index: Int
    for index in range(start, end):
        segment: Segment = segments[index]
        if segment.parts_words:
            project_mark(m, segment.left, stream)
            project_mark(m, segment.right, stream)
    return 0


@cython.cfunc
def lay_tier(m: State, stream: Int, segments: list[Segment], cells: list[Cell], first: Int, last: Int) -> Int:
    """Make a tier hold just these cells, which are in order, between two marks. The rest is empty."""
    replace_range(m, stream, first, last, m.scratch, 0)
    done: Int = 0
    cell: Cell
    for cell in cells:
        mark_word_breaks(m, stream, segments, done, cell.start)
        left, right = marks_of(cell, segments, first, last)
        lay_cell(m, stream, cell, left, right)
        done = cell.end
    return mark_word_breaks(m, stream, segments, done, len(segments))
