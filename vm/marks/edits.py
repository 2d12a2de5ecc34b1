"""The few operations that change a delta. Every write to what already exists goes through the trail.

Each keeps three things true, on which the unchecked loops elsewhere rely: every stream is one chain from
^left to ^right; ranks grow along each; and a mark that is in no stream forwards to one that took its place.
"""

import cython

from vm.base.c_types import ALL_BITS, Bool, Int, Ints
from vm.base.errors import Fault
from vm.base.limits import MOST_STREAMS
from vm.base.memory_layout import (
    CACHED_TIME,
    EMPTY,
    FORWARD,
    FROM_INPUT,
    GAP,
    IDENTITY,
    LANE,
    LAST_STAMP,
    LEFT,
    LEFT_RANK,
    LEFTWARD,
    MARK_REALS,
    MEMBERS,
    NEXT,
    NOTHING,
    ORIGIN,
    PREVIOUS,
    RANK,
    RANK_MARGIN,
    RANK_SPACING,
    RIGHT,
    RIGHT_RANK,
    RIGHTWARD,
    STALE_LEFT,
    STALE_RIGHT,
    STALE_STREAMS,
    STRETCH,
    TARGET_COUNT,
    TIME_VERSION,
)
from vm.marks.partial_order import (
    is_beyond,
    is_in,
    leftmost,
    nearest,
    neighbour,
    origin_after,
    precedes,
    raise_rank,
    rank_of,
    rightmost,
    stretch_beside,
)
from vm.marks.storage import HAS_HOOKS, Store, allocate_cells, allocate_reals, has_bit, write_cell, write_real

LEAST_ROOM = 4 * RANK_MARGIN  # For each new stretch, so that its marks stay in order after rounding.
SPARE_STRETCHES = 2  # Tokens added beside a mark get only half of the room there.


class CutToken(Fault):
    """A mark would fall inside a token. The machine, which knows names, says which."""

    def __init__(self, stream: Int, token: Int) -> None:
        super().__init__(stream, token)
        self.stream = stream
        self.token = token


@cython.cfunc
def new_mark(d: Store, rank: float) -> Int:
    """A mark that is in no stream yet."""
    mark: Int = allocate_cells(d, d.mark_size)
    index: Int
    for index in range(mark, mark + d.mark_size):
        d.cells[index] = 0
    index = allocate_reals(d, MARK_REALS)
    d.cells[mark + RANK] = index
    d.reals[index] = rank
    return mark


@cython.cfunc
@cython.inline
def join_marks(d: Store, first: Int, second: Int, stream: Int, stretch: Int, origin: Int) -> Int:
    """Make two marks neighbours in a stream. If links can point to the token, tell them where it stands."""
    lane: Int = LANE * stream
    write_cell(d, first + lane + NEXT, second)
    write_cell(d, first + lane + STRETCH, stretch)
    if HAS_HOOKS:
        write_cell(d, first + lane + ORIGIN, origin)
    write_cell(d, second + lane + PREVIOUS, first)
    if has_bit(d.linked_streams, stream) and stretch > GAP and d.cells[stretch + IDENTITY]:
        write_cell(d, d.cells[stretch + IDENTITY], first)
    return 0


@cython.cfunc
def join_like(d: Store, first: Int, second: Int, stream: Int, model: Int) -> Int:
    """Join two marks by the stretch that follows `model`, which keeps its origin."""
    stretch: Int = stretch_beside(d, model, stream, RIGHTWARD)
    return join_marks(d, first, second, stream, stretch, origin_after(d, model, stream))


@cython.cfunc
@cython.inline
def enrol(d: Store, mark: Int, stream: Int) -> Int:
    """Make a mark a member of a stream. The caller joins it to its neighbours there."""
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
    """Forget all cached times if an edit of the time stream has been undone."""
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
        d.time_edits = d.timed_version = d.time_edits % LAST_STAMP + 1
        write_cell(d, TIME_VERSION, d.timed_version)
    return 0


@cython.cfunc
def widen_stale(d: Store, stream: Int, first: Int, second: Int) -> Int:
    is_first_edit: Bool = d.cells[STALE_STREAMS] == 0
    if is_first_edit or rank_of(d, first) < rank_of(d, d.cells[STALE_LEFT]):
        write_cell(d, STALE_LEFT, first)
    if is_first_edit or rank_of(d, second) > rank_of(d, d.cells[STALE_RIGHT]):
        write_cell(d, STALE_RIGHT, second)
    return write_cell(d, STALE_STREAMS, d.cells[STALE_STREAMS] | (1 << stream))


@cython.cfunc
@cython.inline
def note_edit(d: Store, stream: Int, first: Int, second: Int) -> Int:
    """An edit of a tier, or of their base, leaves the others out of date over its range."""
    return widen_stale(d, stream, first, second) if has_bit(d.tiered_streams, stream) else 0


@cython.cfunc
def begin_delta(d: Store, primary: Int, tokens: Ints, count: Int) -> Int:
    """Lay out an utterance: the tokens in the primary stream, and one GAP in each other."""
    stream: Int
    index: Int
    d.cells[LEFT + MEMBERS] = d.cells[RIGHT + MEMBERS] = ALL_BITS >> (MOST_STREAMS - d.stream_count)
    d.cells[LEFT + RANK] = LEFT_RANK
    d.cells[RIGHT + RANK] = RIGHT_RANK
    d.reals[LEFT_RANK] = d.reals[LEFT_RANK + CACHED_TIME] = 0.0
    d.reals[RIGHT_RANK] = max(count, 1) * RANK_SPACING
    d.cells[TARGET_COUNT] = d.cells[TIME_VERSION] = d.timed_version = 0
    d.timed = LEFT
    d.cells[STALE_STREAMS] = 0
    if d.base_stream >= 0:
        widen_stale(d, d.base_stream, LEFT, RIGHT)
    for stream in range(d.stream_count):
        d.fingers[stream] = LEFT
        join_marks(d, LEFT, RIGHT, stream, GAP if count else EMPTY, FROM_INPUT)
    mark: Int = LEFT
    for index in range(count):
        following: Int = RIGHT
        if index + 1 < count:
            following = new_mark(d, (index + 1) * RANK_SPACING)
            d.cells[following + MEMBERS] = 1 << primary
        join_marks(d, mark, following, primary, tokens[index], FROM_INPUT)
        mark = following
    return 0


@cython.cfunc
@cython.inline
def project_mark(d: Store, mark: Int, stream: Int) -> Int:
    """Add a mark to a stream, unless it is there. Raises CutToken if it would fall inside a token."""
    return 0 if is_in(d, mark, stream) else split_for(d, mark, stream)


@cython.cfunc
@cython.inline
def stretch_to_split(d: Store, mark: Int, stream: Int) -> Int:
    """The left mark of the stream's first GAP around a mark, or else of its first empty stretch there."""
    start: Int = nearest(d, mark, stream, LEFTWARD)
    first_gap: Int = 0
    place: Int = start
    while place == start or not precedes(d, mark, place):
        stretch: Int = stretch_beside(d, place, stream, RIGHTWARD)
        if stretch > GAP:
            raise CutToken(stream, stretch)
        if stretch == GAP and first_gap == 0:
            first_gap = place
        place = neighbour(d, place, stream, RIGHTWARD)
    return first_gap or start


@cython.cfunc
def split_for(d: Store, mark: Int, stream: Int) -> Int:
    """Add a mark to a stream that lacks it, by making two of a GAP or an empty stretch."""
    previous: Int = stretch_to_split(d, mark, stream)
    following: Int = neighbour(d, previous, stream, RIGHTWARD)
    stretch: Int = stretch_beside(d, previous, stream, RIGHTWARD)
    origin: Int = origin_after(d, previous, stream)
    before_edit(d, stream, previous)
    enrol(d, mark, stream)
    join_marks(d, previous, mark, stream, stretch, origin)
    join_marks(d, mark, following, stream, stretch, origin)
    if rank_of(d, mark) < rank_of(d, previous) + RANK_MARGIN:
        raise_rank(d, mark, rank_of(d, previous))
    if rank_of(d, following) < rank_of(d, mark) + RANK_MARGIN:
        raise_rank(d, following, rank_of(d, mark))
    d.fingers[stream] = mark
    return 0


@cython.cfunc
def make_room(d: Store, first: Int, second: Int, count: Int) -> Int:
    """Set the ranks of two marks far enough apart for `count` stretches between them.

    An end of the delta simply moves outward. Elsewhere the second mark rises, and pushes those after it.
    """
    if rank_of(d, second) - rank_of(d, first) < LEAST_ROOM * count:
        if first == LEFT:
            write_real(d, LEFT_RANK, rank_of(d, LEFT) - RANK_SPACING * count)
        elif second == RIGHT:
            write_real(d, RIGHT_RANK, rank_of(d, RIGHT) + RANK_SPACING * count)
        else:
            raise_rank(d, second, rank_of(d, first) + count)
    return 0


@cython.cfunc
def lay_tokens(d: Store, stream: Int, first: Int, second: Int, tokens: Ints, count: Int) -> Int:
    """Join two marks of a stream by the tokens, or by an empty stretch if there are none."""
    note_edit(d, stream, first, second)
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
    """Put the tokens in place of all that a stream has between two marks, which join it if need be.

    Pointers to the marks that go move to `first`. If the two marks are one, the tokens are added after it.
    """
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
@cython.inline
def rank_beside(d: Store, mark: Int, streams: Int, side: Int, count: Int) -> float:
    """A rank between a mark and all its neighbours on one side in some streams, with room for tokens."""
    stream: Int
    far: Int
    for stream in range(d.stream_count):
        if has_bit(streams, stream):
            far = neighbour(d, mark, stream, side)
            make_room(d, leftmost(mark, far, side), rightmost(mark, far, side), count + SPARE_STRETCHES)
    closest: Int = 0
    for stream in range(d.stream_count):
        if has_bit(streams, stream):
            far = neighbour(d, mark, stream, side)
            if closest == 0 or is_beyond(d, closest, far, side):
                closest = far
    return (rank_of(d, mark) + rank_of(d, closest)) / 2


@cython.cfunc
@cython.inline
def slip_in(d: Store, new: Int, mark: Int, stream: Int, side: Int) -> Int:
    """Put a new mark an empty stretch to one side of an old one. What lay there moves beyond it."""
    far: Int = neighbour(d, mark, stream, side)
    left: Int = leftmost(mark, far, side)
    before_edit(d, stream, left)
    join_like(d, leftmost(new, far, side), rightmost(new, far, side), stream, left)
    return join_marks(d, leftmost(mark, new, side), rightmost(mark, new, side), stream, EMPTY, d.address)


@cython.cfunc
def add_beside(d: Store, stream: Int, mark: Int, side: Int, spread: Bool, tokens: Ints, count: Int) -> Int:
    """Add tokens on one side of a mark, and return the new mark beyond them.

    With `spread`, that is also in each other stream of the old one, an empty stretch away.
    """
    if mark == RIGHT and side == RIGHTWARD:
        raise Fault("nothing can be added after ^right")
    if mark == LEFT and side == LEFTWARD:
        raise Fault("nothing can be added before ^left")
    project_mark(d, mark, stream)
    streams: Int = d.cells[mark + MEMBERS] if spread else 1 << stream
    new: Int = new_mark(d, rank_beside(d, mark, streams, side, count))
    write_cell(d, new + MEMBERS, streams)
    other: Int
    for other in range(d.stream_count):
        if has_bit(streams, other):
            slip_in(d, new, mark, other, side)
    lay_tokens(d, stream, leftmost(mark, new, side), rightmost(mark, new, side), tokens, count)
    return new


@cython.cfunc
def swap_token(d: Store, stream: Int, mark: Int, token: Int, origin: Int) -> Int:
    """Put another token in the stretch after a mark."""
    before_edit(d, stream, mark)
    following: Int = neighbour(d, mark, stream, RIGHTWARD)
    note_edit(d, stream, mark, following)
    return join_marks(d, mark, following, stream, token, origin)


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
    origin: Int = origin_after(d, previous if before >= after else mark, stream)
    join_marks(d, previous, neighbour(d, mark, stream, RIGHTWARD), stream, max(before, after), origin)
    return dismiss(d, mark, stream, previous)


@cython.cfunc
def check_mergeable(d: Store, first: Int, second: Int) -> Int:
    """Refuse two marks that something lies between. The first has the lower rank."""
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
    return 0


@cython.cfunc
def take_over(d: Store, kept: Int, lost: Int, stream: Int) -> Int:
    """Put one mark where another stands in a stream. If they are neighbours, the stretch between goes."""
    previous: Int = neighbour(d, lost, stream, LEFTWARD)
    following: Int = neighbour(d, lost, stream, RIGHTWARD)
    enrol(d, kept, stream)
    dismiss(d, lost, stream, kept)
    if previous != kept:
        join_like(d, previous, kept, stream, previous)
    if following != kept:
        join_like(d, kept, following, stream, lost)
    return 0


@cython.cfunc
def merge_marks(d: Store, first: Int, second: Int) -> Int:
    """Make one mark of two that are unordered, or that have no mark or token between them.

    The one of higher rank is kept, since it is already above all that precedes either; but ^left never goes.
    """
    if first == second:
        return 0
    if rank_of(d, second) < rank_of(d, first):
        first, second = second, first
    check_mergeable(d, first, second)
    if d.time_stream >= 0:
        before_edit(d, d.time_stream, LEFT)
    kept: Int = first if first == LEFT else second
    lost: Int = second if first == LEFT else first
    stream: Int
    for stream in range(d.stream_count):
        if is_in(d, lost, stream):
            take_over(d, kept, lost, stream)
    for stream in range(d.stream_count):
        if kept != RIGHT and is_in(d, kept, stream):
            raise_rank(d, neighbour(d, kept, stream, RIGHTWARD), rank_of(d, kept))
    return 0
