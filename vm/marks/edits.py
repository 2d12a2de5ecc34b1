# cython: boundscheck=False
"""The few operations that change a delta. Every write goes through the trail."""

import cython

from vm.base.c_types import Bool, Int, Ints
from vm.base.errors import Fault
from vm.base.memory_layout import (
    EMPTY,
    FORWARD,
    GAP,
    IDENTITY,
    LANE,
    LEFT,
    LEFTWARD,
    MEMBERS,
    NEXT,
    NOTHING,
    ORIGIN,
    PREVIOUS,
    RANK,
    RANK_MARGIN,
    RANK_SPACING,
    RIGHT,
    RIGHTWARD,
    STRETCH,
    TARGET_COUNT,
    TIME_VERSION,
)
from vm.marks.partial_order import is_in, nearest, neighbour, precedes, raise_rank, rank_of, stretch_beside
from vm.marks.storage import Store, allocate_cells, allocate_reals, write_cell, write_real


class CutToken(Fault):
    """A mark would fall inside a token. The machine, which knows names, says which."""


@cython.cfunc
def new_mark(d: Store, rank: float) -> Int:
    """A mark that is in no stream yet."""
    mark: Int = allocate_cells(d, d.mark_size)
    index: Int
    for index in range(mark, mark + d.mark_size):
        d.cells[index] = 0
    index = allocate_reals(d, 2)
    d.cells[mark + RANK] = index
    d.reals[index] = rank
    return mark


@cython.cfunc
@cython.inline
def join_marks(d: Store, first: Int, second: Int, stream: Int, stretch: Int, origin: Int) -> Int:
    lane: Int = LANE * stream
    write_cell(d, first + lane + NEXT, second)
    write_cell(d, first + lane + STRETCH, stretch)
    write_cell(d, first + lane + ORIGIN, origin)
    write_cell(d, second + lane + PREVIOUS, first)
    if (d.linked_streams >> stream) & 1 and stretch > GAP and d.cells[stretch + IDENTITY]:
        write_cell(d, d.cells[stretch + IDENTITY], first)
    return 0


@cython.cfunc
@cython.inline
def enrol(d: Store, mark: Int, stream: Int) -> Int:
    return write_cell(d, mark + MEMBERS, d.cells[mark + MEMBERS] | (1 << stream))


@cython.cfunc
def dismiss(d: Store, mark: Int, stream: Int, heir: Int) -> Int:
    """Take a mark's membership away. If that was its last stream, pointers to it go to `heir`."""
    members: Int = d.cells[mark + MEMBERS] & ~(1 << stream)
    write_cell(d, mark + MEMBERS, members)
    if members == 0:
        write_cell(d, mark + FORWARD, heir)
    d.fingers[stream] = heir
    return 0


@cython.cfunc
@cython.exceptval(check=False)
def check_time_cache(d: Store) -> Int:
    if d.cells[TIME_VERSION] != d.timed_version:
        d.timed = LEFT
        d.timed_version = d.cells[TIME_VERSION]
    return 0


@cython.cfunc
@cython.inline
def before_edit(d: Store, stream: Int, mark: Int) -> Int:
    """Forget cached times beyond a mark of the stream, where it is about to change."""
    if stream == d.time_stream:
        check_time_cache(d)
        if rank_of(d, mark) < rank_of(d, d.timed):
            d.timed = mark
        d.time_edits = d.timed_version = d.time_edits % 2000000000 + 1
        write_cell(d, TIME_VERSION, d.timed_version)
    return 0


@cython.cfunc
def begin_delta(d: Store, primary: Int, tokens: Ints, count: Int) -> Int:
    """Lay out an utterance: the tokens in the primary stream, and one GAP in each other."""
    stream: Int
    index: Int
    d.cells[LEFT + MEMBERS] = d.cells[RIGHT + MEMBERS] = 0x7FFFFFFF >> (31 - d.stream_count)
    d.cells[LEFT + RANK] = 0
    d.cells[RIGHT + RANK] = 2
    d.reals[0] = d.reals[1] = 0.0
    d.reals[2] = max(count, 1) * RANK_SPACING
    d.cells[TARGET_COUNT] = d.cells[TIME_VERSION] = d.timed_version = 0
    d.timed = LEFT
    for stream in range(d.stream_count):
        d.fingers[stream] = LEFT
        join_marks(d, LEFT, RIGHT, stream, GAP if count else EMPTY, 0)
    mark: Int = LEFT
    for index in range(count):
        following: Int = RIGHT
        if index + 1 < count:
            following = new_mark(d, (index + 1) * RANK_SPACING)
            d.cells[following + MEMBERS] = 1 << primary
        join_marks(d, mark, following, primary, tokens[index], 0)
        mark = following
    return 0


@cython.cfunc
@cython.inline
def project_mark(d: Store, mark: Int, stream: Int) -> Int:
    return 0 if is_in(d, mark, stream) else split_for(d, mark, stream)


@cython.cfunc
def split_for(d: Store, mark: Int, stream: Int) -> Int:
    """Add a mark to a stream, splitting the first GAP around it, or else the first empty stretch."""
    start: Int = nearest(d, mark, stream, LEFTWARD)
    split: Int = 0
    place: Int = start
    while place == start or not precedes(d, mark, place):
        stretch: Int = stretch_beside(d, place, stream, RIGHTWARD)
        if stretch > GAP:
            raise CutToken(stream, stretch)
        if stretch == GAP and split == 0:
            split = place
        place = neighbour(d, place, stream, RIGHTWARD)
    if split == 0:
        split = start
    before_edit(d, stream, split)
    stretch = stretch_beside(d, split, stream, RIGHTWARD)
    following: Int = neighbour(d, split, stream, RIGHTWARD)
    origin: Int = d.cells[split + LANE * stream + ORIGIN]
    enrol(d, mark, stream)
    join_marks(d, split, mark, stream, stretch, origin)
    join_marks(d, mark, following, stream, stretch, origin)
    if rank_of(d, mark) < rank_of(d, split) + RANK_MARGIN:
        raise_rank(d, mark, rank_of(d, split))
    if rank_of(d, following) < rank_of(d, mark) + RANK_MARGIN:
        raise_rank(d, following, rank_of(d, mark))
    d.fingers[stream] = mark
    return 0


@cython.cfunc
def make_room(d: Store, first: Int, second: Int, count: Int) -> Int:
    """Set the ranks of two marks far enough apart for `count` stretches between them."""
    if rank_of(d, second) - rank_of(d, first) < 4 * RANK_MARGIN * count:
        if first == LEFT:
            write_real(d, 0, rank_of(d, LEFT) - RANK_SPACING * count)
        elif second == RIGHT:
            write_real(d, 2, rank_of(d, RIGHT) + RANK_SPACING * count)
        else:
            raise_rank(d, second, rank_of(d, first) + count)
    return 0


@cython.cfunc
def lay_tokens(d: Store, stream: Int, first: Int, second: Int, tokens: Ints, count: Int) -> Int:
    """Join two marks of a stream by the tokens, or by an empty stretch if there are none."""
    if count <= 1:
        return join_marks(d, first, second, stream, tokens[0] if count else EMPTY, d.address)
    make_room(d, first, second, count)
    step: float = (rank_of(d, second) - rank_of(d, first)) / count
    index: Int
    for index in range(count - 1):
        mark: Int = new_mark(d, rank_of(d, first) + step)
        enrol(d, mark, stream)
        join_marks(d, first, mark, stream, tokens[index], d.address)
        first = mark
    return join_marks(d, first, second, stream, tokens[count - 1], d.address)


@cython.cfunc
def replace_range(d: Store, stream: Int, first: Int, second: Int, tokens: Ints, count: Int) -> Int:
    if first == second:
        return add_beside(d, stream, first, RIGHTWARD, True, tokens, count)
    if not precedes(d, first, second):
        raise Fault("the first mark of this range does not precede the second")
    project_mark(d, first, stream)
    project_mark(d, second, stream)
    before_edit(d, stream, first)
    mark: Int = neighbour(d, first, stream, RIGHTWARD)
    while mark != second:
        dismiss(d, mark, stream, first)
        mark = neighbour(d, mark, stream, RIGHTWARD)
    return lay_tokens(d, stream, first, second, tokens, count)


@cython.cfunc
def add_beside(d: Store, stream: Int, mark: Int, side: Int, spread: Bool, tokens: Ints, count: Int) -> Int:
    """Add tokens on one side of a mark, and return the new mark beyond them.

    With `spread`, that is also in each other stream of the old one, an empty stretch away.
    """
    if mark == (RIGHT if side == RIGHTWARD else LEFT):
        raise Fault(
            "nothing can be added after ^right" if mark == RIGHT else "nothing can be added before ^left"
        )
    project_mark(d, mark, stream)
    streams: Int = d.cells[mark + MEMBERS] if spread else 1 << stream
    closest: Int = neighbour(d, mark, stream, side)
    other: Int
    far: Int
    for other in range(d.stream_count):
        if (streams >> other) & 1:
            far = neighbour(d, mark, other, side)
            make_room(d, mark if side == RIGHTWARD else far, far if side == RIGHTWARD else mark, count + 2)
    for other in range(d.stream_count):
        if (streams >> other) & 1:
            far = neighbour(d, mark, other, side)
            if abs(rank_of(d, far) - rank_of(d, mark)) < abs(rank_of(d, closest) - rank_of(d, mark)):
                closest = far
    new: Int = new_mark(d, (rank_of(d, mark) + rank_of(d, closest)) / 2)
    write_cell(d, new + MEMBERS, streams)
    for other in range(d.stream_count):
        if (streams >> other) & 1:
            far = neighbour(d, mark, other, side)
            left: Int = mark if side == RIGHTWARD else far
            before_edit(d, other, left)
            stretch: Int = stretch_beside(d, mark, other, side)
            origin: Int = d.cells[left + LANE * other + ORIGIN]
            if side == RIGHTWARD:
                join_marks(d, new, far, other, stretch, origin)
                join_marks(d, mark, new, other, EMPTY, d.address)
            else:
                join_marks(d, far, new, other, stretch, origin)
                join_marks(d, new, mark, other, EMPTY, d.address)
    lay_tokens(
        d, stream, mark if side == RIGHTWARD else new, new if side == RIGHTWARD else mark, tokens, count
    )
    return new


@cython.cfunc
def swap_token(d: Store, stream: Int, mark: Int, token: Int, origin: Int) -> Int:
    """Put another token in the stretch after a mark."""
    before_edit(d, stream, mark)
    return join_marks(d, mark, neighbour(d, mark, stream, RIGHTWARD), stream, token, origin)


@cython.cfunc
def withdraw_mark(d: Store, mark: Int, stream: Int) -> Int:
    """Take a mark out of a stream. Of its two stretches, a token outlasts a GAP, and that an empty one."""
    if not is_in(d, mark, stream):
        return 0
    before: Int = stretch_beside(d, mark, stream, LEFTWARD)
    after: Int = stretch_beside(d, mark, stream, RIGHTWARD)
    if before == NOTHING or after == NOTHING:
        raise Fault("^left and ^right cannot leave a stream")
    if before > GAP and after > GAP:
        raise Fault("this mark stands between two tokens; delete one of them first")
    previous: Int = neighbour(d, mark, stream, LEFTWARD)
    before_edit(d, stream, previous)
    origin: Int = d.cells[(previous if before >= after else mark) + LANE * stream + ORIGIN]
    join_marks(d, previous, neighbour(d, mark, stream, RIGHTWARD), stream, max(before, after), origin)
    return dismiss(d, mark, stream, previous)


@cython.cfunc
def merge_marks(d: Store, first: Int, second: Int) -> Int:
    """Make one mark of two that are unordered, or that have no mark or token between them."""
    if first == second:
        return 0
    if rank_of(d, second) < rank_of(d, first):
        first, second = second, first
    if first == LEFT and second == RIGHT:
        raise Fault("^left and ^right cannot be merged")
    stream: Int
    for stream in range(d.stream_count):
        if is_in(d, first, stream):
            following: Int = neighbour(d, first, stream, RIGHTWARD)
            if following == second and stretch_beside(d, first, stream, RIGHTWARD) > GAP:
                raise Fault("these marks cannot be merged, since a token lies between them")
            if following != second and precedes(d, following, second):
                raise Fault("these marks cannot be merged, since another mark lies between them")
    if d.time_stream >= 0:
        before_edit(d, d.time_stream, LEFT)
    kept: Int = first if first == LEFT else second
    lost: Int = second if first == LEFT else first
    for stream in range(d.stream_count):
        if not is_in(d, lost, stream):
            continue
        previous: Int = neighbour(d, lost, stream, LEFTWARD)
        following = neighbour(d, lost, stream, RIGHTWARD)
        lane: Int = LANE * stream
        enrol(d, kept, stream)
        dismiss(d, lost, stream, kept)
        if previous != kept:
            join_marks(
                d,
                previous,
                kept,
                stream,
                d.cells[previous + lane + STRETCH],
                d.cells[previous + lane + ORIGIN],
            )
        if following != kept:
            join_marks(
                d, kept, following, stream, d.cells[lost + lane + STRETCH], d.cells[lost + lane + ORIGIN]
            )
    for stream in range(d.stream_count):
        if kept != RIGHT and is_in(d, kept, stream):
            raise_rank(d, neighbour(d, kept, stream, RIGHTWARD), rank_of(d, kept))
    return 0
