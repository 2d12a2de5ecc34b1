"""Moving along a stream: forall loops and blocks of rewrite rules."""

import cython

from vm.base.c_types import ALL_BITS, Bool, Int
from vm.base.errors import Fault, over_limit
from vm.base.memory_layout import ALTERED, EMPTY, FAILS, GAP, LEFTWARD, NAME, ON, RIGHTWARD, UNSET, WORD_BITS
from vm.bytecode import opcodes as op
from vm.bytecode.lookup_tables import (
    EDGE_ROW,
    GAP_ROW,
    GROUP_AHEAD,
    GROUP_BEHIND,
    GROUP_HEAD,
    GROUP_RULE_COUNT,
    NOTHING_ROW,
    OTHER_ROW,
    REACH,
    TABLE_HEAD,
    TABLE_INSERTS,
    TABLE_NAME_COUNT,
    TABLE_ROW_COUNT,
)
from vm.bytecode.operand_offsets import MISS_AGAIN, MISS_TARGET, STEP_SIZE
from vm.instructions.fused_tests import plain_tests, skippable_tests
from vm.marks.partial_order import (
    is_beyond,
    is_in,
    leads_to,
    leftmost,
    nearest,
    neighbour,
    opposite,
    pass_empties,
    precedes,
    rightmost,
    stretch_beside,
)
from vm.marks.storage import HAS_HOOKS, more_ints
from vm.runtime.boxing import is_true
from vm.runtime.state import (
    BODY_ROW,
    BODY_START,
    NO_NOTE,
    UNCOVERED_ADDRESS,
    UNCOVERED_MARK,
    UNCOVERED_ROW,
    UNCOVERED_STREAM,
    UNCOVERED_TARGET,
    State,
    assign,
    innermost_body,
    is_watched,
    mark_in,
    peek,
    push_choice,
    put_scratch,
    slot_of,
    token_in,
    value_in,
    word_at,
)
from vm.runtime.token_fields import gather_focus

ANY_ROW = -1  # For a token that a rule table cannot judge.

# While a rule table is consulted, `scratch` holds a pair of its rows for each position seen,
SEEN_PAIR = 2
SEEN_OWN = 0  # The stretch's own row.
SEEN_EDGE = 1  # The same, or EDGE_ROW where the range ends before it.
# and after those a bit for each rule that is still possible.
POSSIBLE = 2 * REACH * SEEN_PAIR


@cython.cfunc
def do_range(m: State, start: Int, end: Int, left: Int, right: Int, stream: Int, if_empty: Int) -> Int:
    first: Int = nearest(m, mark_in(m, left), stream, RIGHTWARD)
    last: Int = nearest(m, mark_in(m, right), stream, LEFTWARD)
    assign(m, start, first)
    assign(m, end, last)
    return if_empty if is_beyond(m, first, last, RIGHTWARD) else ON


@cython.cfunc
def do_step(
    m: State, place: Int, anchor: Int, following: Int, last: Int, stream: Int, direction: Int, done: Int
) -> Int:
    """Passes at once over the places where the body's first tests would fail."""
    mark: Int = mark_in(m, place)
    end: Int = nearest(m, mark_in(m, last), stream, opposite(direction))
    if not is_in(m, mark, stream) or is_beyond(m, mark, end, direction):
        return done
    mark = pass_empties(m, mark, stream, direction, end)
    tests: Int = skippable_tests(m, m.address + STEP_SIZE, anchor, place, stream)
    while tests and mark != end and not plain_tests(m, tests, mark, stream):
        mark = pass_empties(m, neighbour(m, mark, stream, direction), stream, direction, end)
    assign(m, place, mark)
    assign(m, anchor, mark)
    return assign(m, following, neighbour(m, mark, stream, direction))


@cython.cfunc
def do_advance(m: State, place: Int, following: Int, stream: Int, direction: Int, again: Int) -> Int:
    """If the body took the following mark out of the stream, the one after `place` stands in."""
    mark: Int = token_in(m, following)
    if mark and not is_in(m, mark, stream):
        mark = neighbour(m, nearest(m, mark_in(m, place), stream, opposite(direction)), stream, direction)
    if mark == 0:
        return ON
    assign(m, place, mark)
    return again


@cython.cfunc
def do_resume(m: State, place: Int, pointer: Int, stream: Int, direction: Int) -> Int:
    old: Int = mark_in(m, place)
    new: Int = mark_in(m, pointer)
    if not leads_to(m, old, new, direction):
        raise Fault("`continue from` needs a mark beyond this step's anchor, or the loop would never end")
    return assign(m, place, nearest(m, new, stream, direction))


@cython.cfunc
@cython.inline
@cython.exceptval(check=False)
def table_row(m: State, table: Int, stretch: Int) -> Int:
    """The row of a rule table that stands for a stretch, or ANY_ROW."""
    if stretch <= GAP:
        return GAP_ROW if stretch == GAP else NOTHING_ROW
    if m.cells[stretch + ALTERED]:
        return ANY_ROW
    name: Int = m.cells[stretch + NAME]
    return m.data[table + TABLE_HEAD + name] if name < m.data[table + TABLE_NAME_COUNT] else OTHER_ROW


@cython.cfunc
@cython.inline
@cython.exceptval(check=False)
def look_along(
    m: State, table: Int, mark: Int, stream: Int, direction: Int, start: Int, end: Int, first: Int, count: Int
) -> Int:
    """Note in `scratch`, from pair `first` on, the rows of the next `count` stretches that are not empty."""
    index: Int
    for index in range(first, first + count):
        at_edge: Bool = mark == start or mark == end
        stretch: Int = stretch_beside(m, mark, stream, direction)
        while stretch == EMPTY:
            mark = neighbour(m, mark, stream, direction)
            at_edge = at_edge or mark == start or mark == end
            stretch = stretch_beside(m, mark, stream, direction)
            m.fuel -= 1
        row: Int = table_row(m, table, stretch)
        m.scratch[SEEN_PAIR * index + SEEN_OWN] = row
        m.scratch[SEEN_PAIR * index + SEEN_EDGE] = EDGE_ROW if at_edge else row
        mark = neighbour(m, mark, stream, direction)
    return 0


@cython.cfunc
@cython.inline
@cython.exceptval(check=False)
def group_for(m: State, table: Int, stretch: Int) -> Int:
    """Where in `data` the group is of the rules that can start with a stretch."""
    row: Int = ANY_ROW if HAS_HOOKS and m.exhaustive else table_row(m, table, stretch)
    if row == ANY_ROW:
        row = m.data[table + TABLE_ROW_COUNT]
    return table + m.data[table + TABLE_HEAD + m.data[table + TABLE_NAME_COUNT] + row]


@cython.cfunc
@cython.inline
@cython.exceptval(check=False)
def highest_bit(bits: Int) -> Int:
    """The index of a word's highest set bit, found by halving."""
    found: Int = 16 if bits >> 16 else 0
    found += 8 if bits >> (found + 8) else 0
    found += 4 if bits >> (found + 4) else 0
    found += 2 if bits >> (found + 2) else 0
    return found + (bits >> (found + 1))


@cython.cfunc
@cython.inline
def find_possible(m: State, table: Int, group: Int) -> Int:
    """Set the bit in `scratch` of each rule that agrees with the rows there, and count the words."""
    count: Int = m.data[group + GROUP_RULE_COUNT]
    words: Int = (count + WORD_BITS - 1) // WORD_BITS
    put_scratch(m, POSSIBLE + words, 0)  # For the room.
    word: Int
    for word in range(words):
        m.scratch[POSSIBLE + word] = ALL_BITS
    m.scratch[POSSIBLE + words - 1] >>= words * WORD_BITS - count
    index: Int
    for index in range(m.data[group + GROUP_AHEAD] + m.data[group + GROUP_BEHIND]):
        if m.scratch[SEEN_PAIR * index + SEEN_OWN] != ANY_ROW:
            masks: Int = group + GROUP_HEAD + count + index * m.data[table + TABLE_ROW_COUNT] * words
            own: Int = masks + m.scratch[SEEN_PAIR * index + SEEN_OWN] * words
            edge: Int = masks + m.scratch[SEEN_PAIR * index + SEEN_EDGE] * words
            for word in range(words):
                m.scratch[POSSIBLE + word] &= m.data[own + word] | m.data[edge + word]
    return words


@cython.cfunc
@cython.inline
def choose_rules(m: State, table: Int, group: Int, mark: Int, miss: Int) -> Int:
    """Make choices of the rules that agree with the rows in `scratch`, and return the first, or 0.

    They are pushed last first, above a test that goes to `miss`, so that each failure takes the next.
    """
    words: Int = find_possible(m, table, group)
    start: Int = m.bodies[innermost_body(m) * BODY_ROW + BODY_START]
    chosen: Int = 0
    word: Int
    for word in range(words - 1, -1, -1):
        bits: Int = m.scratch[POSSIBLE + word]
        while bits:
            rule: Int = highest_bit(bits)
            bits ^= 1 << rule
            push_choice(m, chosen or miss, mark, NO_NOTE if chosen else -m.address)
            chosen = start + m.data[group + GROUP_HEAD + word * WORD_BITS + rule]
    m.fuel -= words
    return chosen


@cython.cfunc
@cython.inline
@cython.exceptval(check=False)
def only_moves_on(m: State, miss: Int, stream: Int) -> Bool:
    """Whether the code at `miss` does no more than move this SCAN on by a stretch."""
    return (
        not is_watched(m)
        and word_at(m, miss) == op.MISS
        and word_at(m, miss + MISS_TARGET) == stream
        and word_at(m, miss + MISS_AGAIN) == m.address
    )


@cython.cfunc
def do_scan(
    m: State, place: Int, left: Int, right: Int, stream: Int, direction: Int, table: Int, miss: Int, done: Int
) -> Int:
    """Where a miss would only move the scan on, it goes on here until some rule can match."""
    start: Int = mark_in(m, left)
    end: Int = mark_in(m, right)
    last: Int = end if direction == RIGHTWARD else start
    mark: Int = mark_in(m, place)
    if not is_in(m, mark, stream):
        return done
    moves_on: Bool = only_moves_on(m, miss, stream)
    m.stream = stream
    while True:
        mark = pass_empties(m, mark, stream, direction, last)
        if mark == 0 or (mark == last and not m.data[table + TABLE_INSERTS]):
            return done
        onward: Int = pass_empties(m, mark, stream, direction, 0)
        group: Int = group_for(m, table, stretch_beside(m, onward, stream, direction))
        beyond: Int = neighbour(m, onward, stream, direction)
        assign(m, place, mark)
        chosen: Int = 0
        if m.data[group + GROUP_RULE_COUNT]:
            ahead: Int = m.data[group + GROUP_AHEAD]
            behind: Int = m.data[group + GROUP_BEHIND]
            look_along(m, table, beyond, stream, direction, start, end, 0, ahead)
            look_along(m, table, mark, stream, opposite(direction), start, end, ahead, behind)
            chosen = choose_rules(m, table, group, mark, miss)
        if chosen or not moves_on or mark == last:
            m.place = mark
            return chosen or miss
        mark = beyond
        m.fuel -= 1


@cython.cfunc
def is_unfilled(m: State, target: Int, first: Int, second: Int) -> Bool:
    """Whether the target stream holds nothing but GAP over a range of another stream."""
    mark: Int = nearest(m, first, target, LEFTWARD)
    while mark != second and not precedes(m, second, mark):
        if stretch_beside(m, mark, target, RIGHTWARD) != GAP:
            return False
        mark = neighbour(m, mark, target, RIGHTWARD)
        m.fuel -= 1
    return True


@cython.cfunc
def note_uncovered(m: State, mark: Int, stream: Int, target: Int) -> Int:
    """Remember the token after a mark, to be warned of if the target still lacks it at the end."""
    top: Int = m.uncovered_top
    if top + UNCOVERED_ROW > len(m.uncovered):
        m.uncovered = more_ints(m, m.uncovered, top + UNCOVERED_ROW)
    m.uncovered[top + UNCOVERED_MARK] = mark
    m.uncovered[top + UNCOVERED_STREAM] = stream
    m.uncovered[top + UNCOVERED_TARGET] = target
    m.uncovered[top + UNCOVERED_ADDRESS] = m.address
    m.uncovered_top = top + UNCOVERED_ROW
    return 0


@cython.cfunc
def do_miss(m: State, place: Int, last: Int, stream: Int, target: Int, direction: Int, again: Int) -> Int:
    mark: Int = mark_in(m, place)
    if mark == mark_in(m, last) or not is_in(m, mark, stream):
        return ON
    following: Int = neighbour(m, mark, stream, direction)
    if target != stream and stretch_beside(m, mark, stream, direction) > GAP:
        left: Int = leftmost(mark, following, direction)
        if is_unfilled(m, target, left, rightmost(mark, following, direction)):
            note_uncovered(m, left, stream, target)
    assign(m, place, following)
    return again


@cython.cfunc
def do_focus(m: State, end: Int, place: Int, last: Int, stream: Int, target: Int, direction: Int) -> Int:
    start: Int = mark_in(m, place)
    if not is_in(m, m.place, stream):
        return FAILS
    if not is_beyond(m, m.place, start, direction) or is_beyond(m, m.place, mark_in(m, last), direction):
        return FAILS
    if target != stream and not is_unfilled(
        m, target, leftmost(start, m.place, direction), rightmost(start, m.place, direction)
    ):
        return FAILS
    return assign(m, end, m.place)


@cython.cfunc
def do_room(m: State, place: Int, left: Int, right: Int, stream: Int, target: Int) -> Int:
    mark: Int = mark_in(m, place)
    if mark_in(m, left) == mark_in(m, right):
        return FAILS
    return ON if is_in(m, mark, target) or is_unfilled(m, target, mark, mark) else FAILS


@cython.cfunc
def do_offer(m: State, best: Int, is_final: Int, left: Int, right: Int, stream: Int) -> Int:
    length: Int = gather_focus(m, stream, mark_in(m, left), mark_in(m, right))
    if is_true(m, value_in(m, is_final)):
        return ON if length == peek(m, best) else FAILS
    if length > peek(m, best):
        m.slots[slot_of(m, best)] = length  # Not on the trail: it outlasts the failure.
    return FAILS


@cython.cfunc
def do_again(m: State, frontier: Int, rescans: Int, place: Int, end: Int, direction: Int) -> Int:
    """The count starts afresh once the scan has passed the output of the outermost rule."""
    if peek(m, frontier) == UNSET or not is_beyond(m, mark_in(m, frontier), mark_in(m, place), direction):
        assign(m, frontier, mark_in(m, end))
        return assign(m, rescans, 1)
    if not 0 < peek(m, rescans) < m.depth_limit:
        raise over_limit("the output of this rule is scanned again without end", "depth", m.depth_limit)
    if is_beyond(m, mark_in(m, end), mark_in(m, frontier), direction):
        assign(m, frontier, mark_in(m, end))
    return assign(m, rescans, peek(m, rescans) + 1)
