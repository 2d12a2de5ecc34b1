# cython: boundscheck=False
"""Opening a test or a choice, fused with the plain token tests that follow it.

Most tests fail at their first token, and most that succeed set nothing. Looking ahead settles both
without a choice point or another dispatch. A watched machine takes no shortcuts, so that it sees every step.
"""

import cython

from vm.base.c_types import Int
from vm.base.memory_layout import EMPTY, FAILS, GAP, LANE, NAME, NEXT, ON, RIGHTWARD, STRETCH
from vm.bytecode import opcodes as op
from vm.instructions.matching import has_bits, is_in_set
from vm.marks.partial_order import is_in
from vm.runtime.state import State, mark_in, push_choice, word_at

LABELLED_SIZE = 2  # Of TRY, CHOICE and JUMP.
ANCHOR_SIZE = 3


@cython.cfunc
@cython.inline
@cython.exceptval(check=False)
def plain_tests(m: State, address: Int, place: Int, stream: Int) -> Int:
    """Run the plain token tests that start at an address, and return the address after them.

    If they pass, `reached` is the place beyond their tokens. If not, the result is 0.
    """
    lane: Int = LANE * stream
    opcode: Int = word_at(m, address)
    while op.NEXT <= opcode <= op.NEXT_IN:
        direction: Int = word_at(m, address + 1)
        token: Int = EMPTY
        while token == EMPTY:
            beyond: Int = m.cells[place + lane + NEXT + direction]
            token = m.cells[(place if direction == RIGHTWARD else beyond) + lane + STRETCH]
            place = beyond
            m.fuel -= 1
        if token <= GAP:
            return 0
        if opcode == op.NEXT_HAS:
            if not has_bits(
                m, token, word_at(m, address + 2), word_at(m, address + 3), word_at(m, address + 4)
            ):
                return 0
            address += 5
        elif opcode == op.NEXT_IS:
            if m.cells[token + NAME] != word_at(m, address + 2):
                return 0
            address += 3
        elif opcode == op.NEXT:
            address += 2
        elif is_in_set(m, token, word_at(m, address + 2)):
            address += 3
        else:
            return 0
        m.token = token
        opcode = word_at(m, address)
    m.reached = place
    return address


@cython.cfunc
def do_try(m: State, label: Int) -> Int:
    if m.watching:
        return push_choice(m, label, m.place, -m.address)
    address: Int = m.address + LABELLED_SIZE
    place: Int = m.place
    stream: Int = m.stream
    if word_at(m, address) == op.ANCHOR:
        place = mark_in(m, word_at(m, address + 1))
        stream = word_at(m, address + 2)
        if not is_in(m, place, stream):
            return label
        address += ANCHOR_SIZE
    address = plain_tests(m, address, place, stream)
    if address == 0:
        return label
    if word_at(m, address) == op.REFUTE:
        return FAILS
    if word_at(m, address) == op.COMMIT:
        address += 1
    else:
        push_choice(m, label, m.place, -m.address)
    m.place = m.reached
    m.stream = stream
    return address


@cython.cfunc
def do_choice(m: State, label: Int) -> Int:
    if m.watching:
        push_choice(m, label, m.place, 0)
        return ON
    while True:
        address: Int = plain_tests(m, m.address + LABELLED_SIZE, m.place, m.stream)
        if address == 0:
            return label
        push_choice(m, label, m.place, 0)
        if m.place == m.reached or word_at(m, address) != op.JUMP:
            m.place = m.reached
            return address
        m.place = m.reached
        if word_at(m, address + 1) != m.address or m.fuel < 0:  # Unless this is a repetition's next turn.
            return word_at(m, address + 1)


@cython.cfunc
@cython.inline
@cython.exceptval(check=False)
def skippable_tests(m: State, address: Int, anchor: Int, place: Int, stream: Int) -> Int:
    """Where the token tests of a forall start, if their failure only moves it on; or else 0."""
    if m.watching or word_at(m, address) != op.TRY or word_at(m, address + LABELLED_SIZE) != op.ANCHOR:
        return 0
    failure: Int = word_at(m, address + 1)
    address += LABELLED_SIZE
    if (
        word_at(m, address + 1) != anchor
        or word_at(m, address + 2) != stream
        or word_at(m, failure) != op.ADVANCE
    ):
        return 0
    return address + ANCHOR_SIZE if word_at(m, failure + 1) == place else 0
