"""The instructions that keep tiers true. vm/tiers/ does the work."""

from typing import Any

import cython

from vm.base.c_types import Int
from vm.base.errors import Fault
from vm.base.memory_layout import LEFT, LEFTWARD, NONE, ON, RIGHTWARD
from vm.marks.partial_order import is_beyond, nearest, neighbour, pass_empties, stretch_beside
from vm.runtime.boxing import ELEMENT_WEIGHT, add_weight, box, need_number, unbox
from vm.runtime.state import State, assign, mark_in, value_in
from vm.tiers.segments import is_word_break
from vm.tiers.settling import is_stale, settle_groups, settle_links, stale_range


@cython.cfunc
def need_stale(m: State) -> Int:
    """Compiled code comes here only by way of RELINK."""
    if not is_stale(m):
        raise Fault("no tier is out of date")
    return 0


@cython.cfunc
def lengths_in(m: State, register: Int) -> Any:
    lengths = unbox(m, value_in(m, register))
    if type(lengths) is not list:
        raise Fault("the lengths of syllables must be a list")
    return lengths


@cython.cfunc
def do_relink(m: State, if_fresh: Int) -> Int:
    if not is_stale(m):
        return if_fresh
    settle_links(m)
    return ON


@cython.cfunc
def do_stale(m: State, start: Int, end: Int) -> Int:
    need_stale(m)
    first, last = stale_range(m)
    assign(m, start, first)
    return assign(m, end, last)


@cython.cfunc
def do_word_start(m: State, start: Int, place: Int) -> Int:
    need_stale(m)
    mark: Int = nearest(m, mark_in(m, place), m.base_stream, LEFTWARD)
    while mark != LEFT and not is_word_break(m, stretch_beside(m, mark, m.base_stream, LEFTWARD)):
        mark = neighbour(m, mark, m.base_stream, LEFTWARD)
        m.fuel -= 1
    return assign(m, start, mark)


@cython.cfunc
def do_cut(m: State, place: Int, first: Int, length: Int, lengths: Int, again: Int) -> Int:
    """Where there is no token left to pass, it adds no length."""
    need_stale(m)
    start: Int = nearest(m, mark_in(m, first), m.base_stream, RIGHTWARD)
    mark: Int = nearest(m, mark_in(m, place), m.base_stream, LEFTWARD)
    mark = pass_empties(m, mark, m.base_stream, LEFTWARD, start)
    count: float = need_number(m, value_in(m, length))
    if is_beyond(m, mark, start, RIGHTWARD):
        lengths_in(m, lengths).append(count)
        add_weight(m, ELEMENT_WEIGHT)
    count = max(count, 1)
    while count > 0 and is_beyond(m, mark, start, RIGHTWARD):
        mark = pass_empties(m, neighbour(m, mark, m.base_stream, LEFTWARD), m.base_stream, LEFTWARD, start)
        count -= 1
    assign(m, place, mark)
    return again if is_beyond(m, mark, start, RIGHTWARD) else ON


@cython.cfunc
def do_regroup(m: State, lengths: Int) -> Int:
    need_stale(m)
    if value_in(m, lengths) == NONE:
        settle_groups(m, None)
    else:
        settle_groups(m, [need_number(m, box(m, each)) for each in lengths_in(m, lengths)])
    return ON
