"""Walking the delta, and the partial order of its marks.

Each mark has a rank that grows along every stream. Ranks order any two marks of one stream at once,
and bound every search, so no question here depends on the length of a GAP.
"""

import cython

from vm.base.c_types import Bool, Int
from vm.base.memory_layout import (
    EMPTY,
    LANE,
    LAST_STAMP,
    LEFT,
    LEFTWARD,
    MEMBERS,
    NEXT,
    ORIGIN,
    PREVIOUS,
    RANK,
    RANK_MARGIN,
    RANK_SPACING,
    RIGHT,
    RIGHTWARD,
    SEEN,
    STRETCH,
)
from vm.marks.storage import Store, has_bit, more_ints, write_real

# What a search finds.
NO_PATH = 0
PATH = 1
UNDECIDED = 2

FIRST_BUDGET = 4  # Marks that a search may visit before the other end has a turn.
BUDGET_GROWTH = 4
VISIT_STEPS = 4  # What it costs to look at a mark in all its streams.
RAISED_SPACING = RANK_SPACING / 1024  # Small, so that raising one rank seldom pushes many others.


@cython.cfunc
@cython.inline
@cython.exceptval(check=False)
def opposite(direction: Int) -> Int:
    return RIGHTWARD + LEFTWARD - direction


@cython.cfunc
@cython.inline
@cython.exceptval(check=False)
def leftmost(mark: Int, onward: Int, direction: Int) -> Int:
    """The left one of two marks, of which the second lies in a direction from the first."""
    return mark if direction == RIGHTWARD else onward


@cython.cfunc
@cython.inline
@cython.exceptval(check=False)
def rightmost(mark: Int, onward: Int, direction: Int) -> Int:
    return onward if direction == RIGHTWARD else mark


@cython.cfunc
@cython.inline
@cython.exceptval(check=False)
def is_in(d: Store, mark: Int, stream: Int) -> Bool:
    return has_bit(d.cells[mark + MEMBERS], stream)


@cython.cfunc
@cython.inline
@cython.exceptval(check=False)
def neighbour(d: Store, mark: Int, stream: Int, direction: Int) -> Int:
    """The stream's next mark in a direction, or 0 beyond its end."""
    return d.cells[mark + LANE * stream + NEXT + direction]


@cython.cfunc
@cython.inline
@cython.exceptval(check=False)
def stretch_beside(d: Store, mark: Int, stream: Int, direction: Int) -> Int:
    """What lies between a mark and its neighbour: a token, GAP, EMPTY, or NOTHING beyond the end."""
    if direction == LEFTWARD:
        mark = d.cells[mark + LANE * stream + PREVIOUS]
    return d.cells[mark + LANE * stream + STRETCH]


@cython.cfunc
@cython.inline
@cython.exceptval(check=False)
def origin_after(d: Store, mark: Int, stream: Int) -> Int:
    """The address of the instruction that made the stretch after a mark."""
    return d.cells[mark + LANE * stream + ORIGIN]


@cython.cfunc
@cython.inline
@cython.exceptval(check=False)
def rank_of(d: Store, mark: Int) -> float:
    return d.reals[d.cells[mark + RANK]]


@cython.cfunc
@cython.inline
@cython.exceptval(check=False)
def is_beyond(d: Store, mark: Int, other: Int, direction: Int) -> Bool:
    """Whether `mark` lies in a direction from `other`. The two must share a stream."""
    if direction == RIGHTWARD:
        return rank_of(d, mark) > rank_of(d, other)
    return rank_of(d, mark) < rank_of(d, other)


@cython.cfunc
@cython.inline
@cython.exceptval(check=False)
def pass_empties(d: Store, mark: Int, stream: Int, direction: Int, last: Int) -> Int:
    """The mark at the far side of any empty stretches, or `last` if that comes first."""
    while mark != last and stretch_beside(d, mark, stream, direction) == EMPTY:
        mark = neighbour(d, mark, stream, direction)
        d.fuel -= 1
    return mark


@cython.cfunc
@cython.inline
@cython.exceptval(check=False)
def reaches(d: Store, mark: Int, goal: Int, stream: Int, direction: Int) -> Bool:
    """Whether `goal` is the mark, or lies onward from it over empty stretches."""
    return pass_empties(d, mark, stream, direction, goal) == goal


@cython.cfunc
def grow_agenda(d: Store) -> Int:
    d.agenda = more_ints(d, d.agenda, len(d.agenda) + 1)
    return 0


@cython.cfunc
@cython.inline
def put_on_agenda(d: Store, count: Int, mark: Int) -> Int:
    """Add a mark after the first `count`, and return the new count."""
    if count >= len(d.agenda):
        grow_agenda(d)
    d.agenda[count] = mark
    return count + 1


@cython.cfunc
def search_towards(d: Store, start: Int, goal: Int, direction: Int, budget: Int) -> Int:
    """Whether a PATH leads from start to goal; UNDECIDED if `budget` marks were not enough to tell.

    The search is breadth first, and never passes the goal's rank. It has arrived at any mark that shares
    a stream with the goal.
    """
    d.searches = d.searches % LAST_STAMP + 1
    goal_streams: Int = d.cells[goal + MEMBERS]
    count: Int = put_on_agenda(d, 0, start)
    done: Int = 0
    stream: Int
    while done < count:
        if done == budget:
            return UNDECIDED
        mark: Int = d.agenda[done]
        done += 1
        d.fuel -= VISIT_STEPS
        for stream in range(d.stream_count):
            if not is_in(d, mark, stream):
                continue
            step: Int = neighbour(d, mark, stream, direction)
            if step == 0 or d.cells[step + SEEN] == d.searches or not is_beyond(d, goal, step, direction):
                continue
            if d.cells[step + MEMBERS] & goal_streams:
                return PATH
            d.cells[step + SEEN] = d.searches
            count = put_on_agenda(d, count, step)
    return NO_PATH


@cython.cfunc
@cython.inline
def precedes(d: Store, first: Int, second: Int) -> Bool:
    """Whether some chain of stretches leads rightward from one mark to the other."""
    if rank_of(d, first) >= rank_of(d, second):
        return False
    return d.cells[first + MEMBERS] & d.cells[second + MEMBERS] != 0 or has_path(d, first, second)


@cython.cfunc
@cython.inline
def leads_to(d: Store, first: Int, second: Int, direction: Int) -> Bool:
    """`precedes`, or for a leftward direction its reverse."""
    return precedes(d, leftmost(first, second, direction), rightmost(first, second, direction))


@cython.cfunc
def has_path(d: Store, first: Int, second: Int) -> Bool:
    """Search from each end in turn. One usually settles it in a step or two, but either may be the one."""
    budget: Int = FIRST_BUDGET
    while True:
        found: Int = search_towards(d, first, second, RIGHTWARD, budget)
        if found == UNDECIDED:
            found = search_towards(d, second, first, LEFTWARD, budget)
        if found != UNDECIDED:
            return found == PATH
        budget *= BUDGET_GROWTH


@cython.cfunc
@cython.exceptval(check=False)
def last_ranked_below(d: Store, mark: Int, stream: Int) -> Int:
    """The stream's last mark of lower rank than `mark`, which is not in it.

    One walker comes along the stream from where its last search ended, and one goes back from
    the mark, so the cost is that of the shorter way.
    """
    rank: float = rank_of(d, mark)
    found: Int = d.fingers[stream]
    if not is_in(d, found, stream):
        found = LEFT
    way: Int = 0
    while not is_in(d, mark, way):
        way += 1
    while True:
        if mark:
            mark = neighbour(d, mark, way, LEFTWARD)
            if is_in(d, mark, stream):
                if not rank_of(d, mark) < rank_of(d, found) < rank:
                    found = mark
                mark = 0
        if rank_of(d, found) >= rank:
            found = neighbour(d, found, stream, LEFTWARD)
        else:
            following: Int = neighbour(d, found, stream, RIGHTWARD)
            if rank_of(d, following) >= rank:
                d.fingers[stream] = found
                return found
            found = following
        d.fuel -= 1


@cython.cfunc
def nearest_outside(d: Store, mark: Int, stream: Int, direction: Int) -> Int:
    """`nearest` for a mark that is not in the stream. Rank gives a start, and the order decides."""
    found: Int = last_ranked_below(d, mark, stream)
    if direction == LEFTWARD:
        while not precedes(d, found, mark):
            found = neighbour(d, found, stream, LEFTWARD)
    else:
        found = neighbour(d, found, stream, RIGHTWARD)
        while not precedes(d, mark, found):
            found = neighbour(d, found, stream, RIGHTWARD)
    return found


@cython.cfunc
@cython.inline
def nearest(d: Store, mark: Int, stream: Int, direction: Int) -> Int:
    r"""The language's `//` (rightward) and `\\` (leftward)."""
    if is_in(d, mark, stream):
        return mark
    return nearest_outside(d, mark, stream, direction)


@cython.cfunc
def raise_rank(d: Store, mark: Int, floor: float) -> Int:
    """Put a mark's rank above `floor`, and keep whatever follows it in order."""
    if rank_of(d, mark) >= floor + RANK_MARGIN:
        return 0
    write_real(d, d.cells[mark + RANK], floor + RAISED_SPACING)
    count: Int = put_on_agenda(d, 0, mark)
    done: Int = 0
    stream: Int
    while done < count:
        mark = d.agenda[done]
        done += 1
        d.fuel -= VISIT_STEPS
        for stream in range(d.stream_count):
            if mark != RIGHT and is_in(d, mark, stream):
                following: Int = neighbour(d, mark, stream, RIGHTWARD)
                if rank_of(d, following) < rank_of(d, mark) + RANK_MARGIN:
                    write_real(d, d.cells[following + RANK], rank_of(d, mark) + RAISED_SPACING)
                    count = put_on_agenda(d, count, following)
    return 0
