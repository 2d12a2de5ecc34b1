"""The changes that a `simultaneous` block puts off until it has found all its matches.

A queue is a ring of records in `cells`, so that the trail undoes it. Its register holds the last record,
and is unset while there is none.
"""

import cython

from vm.base.c_types import Int
from vm.base.errors import Fault
from vm.base.memory_layout import ON, UNSET
from vm.marks.storage import allocate_cells, allocate_reals, write_cell
from vm.runtime.state import State, assign, innermost_body, mark_in, peek, token_in

DEFERRED_SIZE = 5
DEFERRED_NEXT = 0  # After the last record comes the first.
DEFERRED_BODY = 1  # The procedure whose registers and address these are.
DEFERRED_ADDRESS = 2
DEFERRED_FIRST = 3  # The first register that is kept.
DEFERRED_VALUES = 4  # Index in `reals` of what it and all the later ones held.


@cython.cfunc
def do_defer(m: State, queue: Int, first: Int, change: Int) -> Int:
    count: Int = max(0, m.slot_top - m.base - first)
    values: Int = allocate_reals(m, count)
    index: Int
    for index in range(count):
        m.reals[values + index] = peek(m, first + index)
    m.fuel -= count
    record: Int = allocate_cells(m, DEFERRED_SIZE)
    m.cells[record + DEFERRED_NEXT] = record
    m.cells[record + DEFERRED_BODY] = innermost_body(m)
    m.cells[record + DEFERRED_ADDRESS] = change
    m.cells[record + DEFERRED_FIRST] = first
    m.cells[record + DEFERRED_VALUES] = values
    if peek(m, queue) != UNSET:
        last: Int = token_in(m, queue)
        m.cells[record + DEFERRED_NEXT] = m.cells[last + DEFERRED_NEXT]
        write_cell(m, last + DEFERRED_NEXT, record)
    return assign(m, queue, record)


@cython.cfunc
def do_recall(m: State, queue: Int, place: Int, old: Int, new: Int) -> Int:
    """The place moves so that a focus starts after any tokens that have just been inserted before it.

    Another procedure's registers would be of other kinds, so its records are refused.
    """
    if peek(m, queue) == UNSET:
        return ON
    last: Int = token_in(m, queue)
    record: Int = m.cells[last + DEFERRED_NEXT]
    if m.cells[record + DEFERRED_BODY] != innermost_body(m):
        raise Fault("the module's code is damaged (a change was put off by another procedure)")
    first: Int = m.cells[record + DEFERRED_FIRST]
    index: Int
    for index in range(m.slot_top - m.base - first):
        assign(m, first + index, m.reals[m.cells[record + DEFERRED_VALUES] + index])
        m.fuel -= 1
    if mark_in(m, place) == mark_in(m, old):
        assign(m, place, mark_in(m, new))
    if record == last:
        assign(m, queue, UNSET)
    else:
        write_cell(m, last + DEFERRED_NEXT, m.cells[record + DEFERRED_NEXT])
    return m.cells[record + DEFERRED_ADDRESS]
