"""Variables such as `$$x`, which hold a run of tokens.

A run is the index of a record in `cells`: a count, and then the tokens. Like a token, it never changes.
"""

import cython

from vm.base.c_types import Int, Long
from vm.base.memory_layout import FAILS, GAP, ON, RIGHTWARD, STREAM
from vm.instructions.changes import add_copy
from vm.instructions.matching import STREAM_BITS, STREAM_MASK, saved_place, take_stretch
from vm.marks.partial_order import is_in, leftmost, rightmost, stretch_beside
from vm.marks.storage import allocate_cells
from vm.runtime.boxing import box
from vm.runtime.state import State, assign, token_in, value_in
from vm.runtime.token_fields import gather_marks, name_value
from vm.runtime.writing import written_token

RUN_LENGTH = 0
RUN_HEAD = 1
EMPTY_RUN = 0  # The record of mark 0, which is all zeros.


@cython.cfunc
def do_keep_run(m: State, variable: Int, start: Int, stream: Int, direction: Int) -> Int:
    saved: Long = saved_place(m, start)
    mark: Int = saved >> STREAM_BITS
    if not is_in(m, mark, saved & STREAM_MASK) or not is_in(m, m.place, m.stream):
        return FAILS
    length: Int = gather_marks(
        m, stream, leftmost(mark, m.place, direction), rightmost(mark, m.place, direction)
    )
    run: Int = allocate_cells(m, RUN_HEAD + length)
    m.cells[run + RUN_LENGTH] = length
    index: Int
    for index in range(length):
        m.cells[run + RUN_HEAD + index] = stretch_beside(m, m.scratch[index], stream, RIGHTWARD)
    return assign(m, variable, run)


@cython.cfunc
def do_clear_run(m: State, variable: Int) -> Int:
    return assign(m, variable, EMPTY_RUN)


@cython.cfunc
def do_hold_run(m: State, result: Int, run: Int) -> Int:
    return assign(m, result, value_in(m, run))


@cython.cfunc
def do_next_run(m: State, direction: Int, run: Int) -> Int:
    record: Int = token_in(m, run)
    length: Int = m.cells[record + RUN_LENGTH]
    taken: Int
    for taken in range(length):
        wanted: Int = m.cells[record + RUN_HEAD + (taken if direction == RIGHTWARD else length - 1 - taken)]
        m.fuel -= 1
        if take_stretch(m, direction) <= GAP or name_value(m, m.token) != name_value(m, wanted):
            return FAILS
    return ON


@cython.cfunc
def do_copy_run(m: State, stream: Int, run: Int) -> Int:
    record: Int = token_in(m, run)
    index: Int
    for index in range(m.cells[record + RUN_LENGTH]):
        add_copy(m, stream, m.cells[record + RUN_HEAD + index])
        m.fuel -= 1
    return ON


@cython.cfunc
def text_of_run(m: State, record: Int) -> str:
    """The tokens of a run, written as those of a range are."""
    names = []
    stream: Int = m.primary
    index: Int
    for index in range(m.cells[record + RUN_LENGTH]):
        token: Int = m.cells[record + RUN_HEAD + index]
        stream = m.cells[token + STREAM]
        names.append(written_token(m, token))
    separator: str = m.separators[stream]
    return separator.join(names)


@cython.cfunc
def do_run_text(m: State, result: Int, run: Int) -> Int:
    return assign(m, result, box(m, text_of_run(m, token_in(m, run))))
