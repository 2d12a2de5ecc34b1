# cython: boundscheck=False
"""Moving along a stream: forall loops and blocks of rewrite rules."""

import cython

from vm.base.c_types import Bool, Int
from vm.base.errors import Fault, over_limit
from vm.base.memory_layout import ALTERED, EMPTY, FAILS, GAP, LEFTWARD, NAME, ON, RIGHTWARD, UNSET, WORD_BITS
from vm.bytecode import opcodes as op
from vm.bytecode.lookup_tables import EDGE_ROW, GAP_ROW, GROUP_HEAD, NOTHING_ROW, OTHER_ROW, REACH, TABLE_HEAD
from vm.instructions.fused_tests import plain_tests, skippable_tests
from vm.marks.partial_order import (
    is_beyond,
    is_in,
    nearest,
    neighbour,
    pass_empties,
    precedes,
    stretch_beside,
)
from vm.marks.storage import more_ints
from vm.runtime.boxing import is_true
from vm.runtime.state import (
    BODY_ROW,
    BODY_START,
    FRAME_BODY,
    FRAME_ROW,
    State,
    assign,
    mark_in,
    peek,
    push_choice,
    put_scratch,
    token_in,
    value_in,
    word_at,
)
from vm.runtime.token_fields import gather_focus

UNCOVERED_ROW = 4
STEP_SIZE = 8
POSSIBLE = 4 * REACH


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
    mark: Int = mark_in(m, place)
    end: Int = nearest(m, mark_in(m, last), stream, 1 - direction)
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
    mark: Int = token_in(m, following)
    if mark and not is_in(m, mark, stream):
        mark = neighbour(m, nearest(m, mark_in(m, place), stream, 1 - direction), stream, direction)
    if mark == 0:
        return ON
    assign(m, place, mark)
    return again


@cython.cfunc
def do_resume(m: State, place: Int, pointer: Int, stream: Int, direction: Int) -> Int:
    old: Int = mark_in(m, place)
    new: Int = mark_in(m, pointer)
    if not (precedes(m, old, new) if direction == RIGHTWARD else precedes(m, new, old)):
        raise Fault("`continue from` needs a mark beyond this step's anchor, or the loop would never end")
    return assign(m, place, nearest(m, new, stream, direction))


@cython.cfunc
@cython.inline
@cython.exceptval(check=False)
def table_row(m: State, table: Int, stretch: Int) -> Int:
    """The row of a rule table that stands for a stretch; below zero if none can."""
    if stretch <= GAP:
        return GAP_ROW if stretch == GAP else NOTHING_ROW
    if m.cells[stretch + ALTERED]:
        return -1
    name: Int = m.cells[stretch + NAME]
    return m.data[table + TABLE_HEAD + name] if name < m.data[table + 1] else OTHER_ROW


@cython.cfunc
@cython.inline
@cython.exceptval(check=False)
def look_along(
    m: State, table: Int, mark: Int, stream: Int, direction: Int, start: Int, end: Int, first: Int, count: Int
) -> Int:
    """Note in `scratch`, from pair `first` on, two rows for each of the next stretches.

    One is the stretch's own. The other is the same, or EDGE_ROW where the range ends before it.
    """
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
        m.scratch[2 * index] = row
        m.scratch[2 * index + 1] = EDGE_ROW if at_edge else row
        mark = neighbour(m, mark, stream, direction)
    return 0


@cython.cfunc
@cython.inline
@cython.exceptval(check=False)
def highest_bit(bits: Int) -> Int:
    found: Int = (bits >> 16 != 0) * 16
    found += (bits >> found >> 8 != 0) * 8
    found += (bits >> found >> 4 != 0) * 4
    found += (bits >> found >> 2 != 0) * 2
    return found + (bits >> found >> 1)


@cython.cfunc
@cython.inline
def choose_rules(m: State, table: Int, group: Int, mark: Int, miss: Int) -> Int:
    """Make choices of the rules that agree with the rows in `scratch`, and return the first, or 0."""
    count: Int = m.data[group]
    seen: Int = m.data[group + 1] + m.data[group + 2]
    words: Int = (count + WORD_BITS - 1) // WORD_BITS
    # After the rows in `scratch` come the rules that are still possible, a bit for each.
    put_scratch(m, POSSIBLE + words, 0)
    word: Int
    for word in range(words):
        m.scratch[POSSIBLE + word] = 0x7FFFFFFF
    m.scratch[POSSIBLE + words - 1] >>= words * WORD_BITS - count
    index: Int
    for index in range(seen):
        if m.scratch[2 * index] >= 0:
            masks: Int = group + GROUP_HEAD + count + index * m.data[table] * words
            own: Int = masks + m.scratch[2 * index] * words
            edge: Int = masks + m.scratch[2 * index + 1] * words
            for word in range(words):
                m.scratch[POSSIBLE + word] &= m.data[own + word] | m.data[edge + word]
    body: Int = m.bodies[m.frames[m.frame_top - FRAME_ROW + FRAME_BODY] * BODY_ROW + BODY_START]
    chosen: Int = 0
    for word in range(words - 1, -1, -1):
        bits: Int = m.scratch[POSSIBLE + word]
        while bits:
            rule: Int = highest_bit(bits)
            bits ^= 1 << rule
            push_choice(m, chosen or miss, mark, 0 if chosen else -m.address)
            chosen = body + m.data[group + GROUP_HEAD + word * WORD_BITS + rule]
    m.fuel -= words
    return chosen


@cython.cfunc
def do_scan(
    m: State,
    place: Int,
    left: Int,
    right: Int,
    stream: Int,
    direction: Int,
    table: Int,
    miss: Int,
    done: Int,
) -> Int:
    start: Int = mark_in(m, left)
    end: Int = mark_in(m, right)
    last: Int = end if direction == RIGHTWARD else start
    mark: Int = mark_in(m, place)
    if not is_in(m, mark, stream):
        return done
    groups: Int = table + TABLE_HEAD + m.data[table + 1]
    # Where a miss only moves the scan on, it is done here.
    moves_on: Bool = (
        not m.watching
        and word_at(m, miss) == op.MISS
        and word_at(m, miss + 4) == stream
        and word_at(m, miss + 6) == m.address
    )
    m.stream = stream
    while True:
        mark = pass_empties(m, mark, stream, direction, last)
        if mark == 0 or (mark == last and not m.data[table + 2]):
            return done
        onward: Int = pass_empties(m, mark, stream, direction, 0)
        row: Int = -1 if m.exhaustive else table_row(m, table, stretch_beside(m, onward, stream, direction))
        group: Int = table + m.data[groups + (m.data[table] if row < 0 else row)]
        beyond: Int = neighbour(m, onward, stream, direction)
        assign(m, place, mark)
        chosen: Int = 0
        if m.data[group]:
            ahead: Int = m.data[group + 1]
            look_along(m, table, beyond, stream, direction, start, end, 0, ahead)
            look_along(m, table, mark, stream, 1 - direction, start, end, ahead, m.data[group + 2])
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
def do_miss(m: State, place: Int, last: Int, stream: Int, target: Int, direction: Int, again: Int) -> Int:
    mark: Int = mark_in(m, place)
    if mark == mark_in(m, last) or not is_in(m, mark, stream):
        return ON
    following: Int = neighbour(m, mark, stream, direction)
    if target != stream and stretch_beside(m, mark, stream, direction) > GAP:
        left: Int = mark if direction == RIGHTWARD else following
        if is_unfilled(m, target, left, mark + following - left):
            top: Int = m.uncovered_top
            if top + UNCOVERED_ROW > len(m.uncovered):
                m.uncovered = more_ints(m, m.uncovered, top + UNCOVERED_ROW)
            m.uncovered[top] = left
            m.uncovered[top + 1] = stream
            m.uncovered[top + 2] = target
            m.uncovered[top + 3] = m.address
            m.uncovered_top = top + UNCOVERED_ROW
    assign(m, place, following)
    return again


@cython.cfunc
def do_focus(m: State, end: Int, place: Int, last: Int, stream: Int, target: Int, direction: Int) -> Int:
    start: Int = mark_in(m, place)
    if not is_in(m, m.place, stream):
        return FAILS
    if not is_beyond(m, m.place, start, direction) or is_beyond(m, m.place, mark_in(m, last), direction):
        return FAILS
    if target != stream:
        left: Int = start if direction == RIGHTWARD else m.place
        if not is_unfilled(m, target, left, start + m.place - left):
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
        m.slots[m.base + best if best >= 0 else ~best] = length  # Not on the trail: it outlasts the failure.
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
