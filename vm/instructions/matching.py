"""The items of a pattern."""

import cython

from vm.base.c_types import Bool, Int, Long
from vm.base.memory_layout import (
    EMPTY,
    FAILS,
    GAP,
    LANE,
    LEFTWARD,
    NAME,
    NEXT,
    ON,
    RIGHTWARD,
    STRETCH,
    UNSET,
    WORD_BITS,
    WORDS,
)
from vm.bytecode.lookup_tables import SET_HEAD, SET_WORD_COUNT
from vm.marks.partial_order import is_in, leads_to, leftmost, nearest, neighbour, reaches, stretch_beside
from vm.marks.storage import has_bit
from vm.runtime.state import NO_NOTE, State, assign, mark_in, peek, push_choice, token_in, value_in
from vm.runtime.token_fields import name_value

STREAM_BITS = 5  # A saved place is a mark and a stream in one number.
STREAM_MASK = (1 << STREAM_BITS) - 1


@cython.cfunc
@cython.inline
@cython.exceptval(check=False)
def take_stretch(m: State, direction: Int) -> Int:
    """Move over empty stretches and one more, and return that."""
    lane: Int = LANE * m.stream
    place: Int = m.place
    while True:
        beyond: Int = m.cells[place + lane + NEXT + direction]
        stretch: Int = m.cells[leftmost(place, beyond, direction) + lane + STRETCH]
        if stretch != EMPTY:
            break
        place = beyond
        m.fuel -= 1
    if stretch >= GAP:
        m.place = beyond
    if stretch > GAP:
        m.token = stretch
    return stretch


@cython.cfunc
def do_anchor(m: State, pointer: Int, stream: Int) -> Int:
    m.place = mark_in(m, pointer)
    m.stream = stream
    return ON if is_in(m, m.place, stream) else FAILS


@cython.cfunc
def do_enter(m: State, stream: Int, direction: Int) -> Int:
    """If more empty stretches follow, it leaves a choice to enter further on."""
    if stream == m.stream:
        return ON
    while not is_in(m, m.place, stream):
        if stretch_beside(m, m.place, m.stream, direction) != EMPTY:
            return FAILS
        m.place = neighbour(m, m.place, m.stream, direction)
        m.fuel -= 1
    if stretch_beside(m, m.place, m.stream, direction) == EMPTY:
        push_choice(m, m.address, neighbour(m, m.place, m.stream, direction), NO_NOTE)
    m.stream = stream
    return ON


@cython.cfunc
def do_next(m: State, direction: Int) -> Int:
    return ON if take_stretch(m, direction) > GAP else FAILS


@cython.cfunc
def do_next_is(m: State, direction: Int, name: Int) -> Int:
    return do_is(m, name) if take_stretch(m, direction) > GAP else FAILS


@cython.cfunc
def do_next_has(m: State, direction: Int, word: Int, mask: Int, value: Int) -> Int:
    return do_has(m, word, mask, value) if take_stretch(m, direction) > GAP else FAILS


@cython.cfunc
@cython.inline
@cython.exceptval(check=False)
def is_in_set(m: State, token: Int, names: Int) -> Bool:
    """Whether a token's name is in the set that starts at `names` in `data`."""
    name: Int = m.cells[token + NAME]
    word: Int = name // WORD_BITS
    if word >= m.data[names + SET_WORD_COUNT]:
        return False
    return has_bit(m.data[names + SET_HEAD + word], name % WORD_BITS)


@cython.cfunc
def do_next_in(m: State, direction: Int, names: Int) -> Int:
    return ON if take_stretch(m, direction) > GAP and is_in_set(m, m.token, names) else FAILS


@cython.cfunc
def do_next_gap(m: State, direction: Int) -> Int:
    return ON if take_stretch(m, direction) == GAP else FAILS


@cython.cfunc
@cython.inline
@cython.exceptval(check=False)
def do_is(m: State, name: Int) -> Int:
    return ON if m.cells[m.token + NAME] == name else FAILS


@cython.cfunc
def do_is_not(m: State, name: Int) -> Int:
    return ON if m.cells[m.token + NAME] != name else FAILS


@cython.cfunc
@cython.inline
@cython.exceptval(check=False)
def has_bits(m: State, token: Int, word: Int, mask: Int, value: Int) -> Bool:
    return m.cells[token + WORDS + word] & mask == value


@cython.cfunc
@cython.inline
@cython.exceptval(check=False)
def do_has(m: State, word: Int, mask: Int, value: Int) -> Int:
    return ON if has_bits(m, m.token, word, mask, value) else FAILS


@cython.cfunc
def do_lacks(m: State, word: Int, mask: Int, value: Int) -> Int:
    return FAILS if do_has(m, word, mask, value) == ON else ON


@cython.cfunc
def do_like(m: State, token: Int) -> Int:
    return ON if name_value(m, token_in(m, token)) == name_value(m, m.token) else FAILS


@cython.cfunc
def do_keep(m: State, variable: Int) -> Int:
    return assign(m, variable, m.token)


@cython.cfunc
def do_keep_first(m: State, variable: Int) -> Int:
    return assign(m, variable, m.token) if peek(m, variable) == UNSET else ON


@cython.cfunc
def do_retake(m: State, token: Int) -> Int:
    m.token = token_in(m, token)
    return ON


@cython.cfunc
def do_forget(m: State, variable: Int) -> Int:
    return assign(m, variable, UNSET)


@cython.cfunc
def do_here(m: State, pointer: Int, direction: Int) -> Int:
    """Each choice that it leaves comes back to this instruction, with the next mark as its note."""
    mark: Int = m.note if m.note > 0 else m.place
    m.note = NO_NOTE
    if stretch_beside(m, mark, m.stream, direction) == EMPTY:
        push_choice(m, m.address, m.place, neighbour(m, mark, m.stream, direction))
    return assign(m, pointer, mark)


@cython.cfunc
def do_at(m: State, pointer: Int, direction: Int) -> Int:
    return ON if reaches(m, m.place, mark_in(m, pointer), m.stream, direction) else FAILS


@cython.cfunc
def do_at_either(m: State, first: Int, second: Int, direction: Int) -> Int:
    return ON if do_at(m, first, direction) == ON else do_at(m, second, direction)


@cython.cfunc
def do_at_stream(m: State, stream: Int, direction: Int) -> Int:
    mark: Int = m.place
    while not is_in(m, mark, stream):
        if stretch_beside(m, mark, m.stream, direction) != EMPTY:
            return FAILS
        mark = neighbour(m, mark, m.stream, direction)
        m.fuel -= 1
    return ON


@cython.cfunc
def do_unit(m: State, start: Int, end: Int, pointer: Int, stream: Int, direction: Int) -> Int:
    """A pointer that is not in the stream lies inside the stretch, whatever the direction."""
    mark: Int = mark_in(m, pointer)
    left: Int = nearest(m, mark, stream, LEFTWARD)
    right: Int = nearest(m, mark, stream, RIGHTWARD)
    if left == right:
        while stretch_beside(m, mark, stream, direction) == EMPTY:
            mark = neighbour(m, mark, stream, direction)
            m.fuel -= 1
        mark = neighbour(m, mark, stream, direction) or mark
        if direction == RIGHTWARD:
            right = mark
        else:
            left = mark
    assign(m, start, left)
    return assign(m, end, right)


@cython.cfunc
def do_within(m: State, pointer: Int, direction: Int) -> Int:
    edge: Int = mark_in(m, pointer)
    return ON if m.place == edge or leads_to(m, m.place, edge, direction) else FAILS


@cython.cfunc
@cython.inline
def saved_place(m: State, register: Int) -> Long:
    return cython.cast(cython.longlong, value_in(m, register))


@cython.cfunc
def do_save(m: State, saved: Int) -> Int:
    return assign(m, saved, (cython.cast(cython.longlong, m.place) << STREAM_BITS) + m.stream)


@cython.cfunc
def do_restore(m: State, saved: Int) -> Int:
    packed: Long = saved_place(m, saved)
    m.place = packed >> STREAM_BITS
    m.stream = packed & STREAM_MASK
    return ON if is_in(m, m.place, m.stream) else FAILS


@cython.cfunc
def do_moved(m: State, saved: Int) -> Int:
    return ON if saved_place(m, saved) >> STREAM_BITS != m.place else FAILS


@cython.cfunc
def do_meets(m: State, saved: Int, direction: Int) -> Int:
    """The empty stretches may be in the stream of either place, and either place may come first."""
    place: Int = m.place
    stream: Int = m.stream
    if do_restore(m, saved) == FAILS:
        return FAILS
    if reaches(m, place, m.place, stream, direction) or reaches(m, m.place, place, m.stream, direction):
        return ON
    if is_in(m, m.place, stream) and reaches(m, m.place, place, stream, direction):
        return ON
    return ON if is_in(m, place, m.stream) and reaches(m, place, m.place, m.stream, direction) else FAILS
