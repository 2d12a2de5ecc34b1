"""Opening a test or a choice, fused with the plain token tests that follow it.

Most tests fail at their first token, and most that succeed set nothing. Looking ahead settles both
without a choice point or another dispatch. A watched machine takes no shortcuts, so that it sees every step.
"""

import cython

from vm.base.c_types import Bool, Int
from vm.base.memory_layout import EMPTY, FAILS, GAP, LANE, NAME, NEXT, STRETCH
from vm.bytecode import opcodes as op
from vm.bytecode.operand_offsets import (
    ADVANCE_PLACE,
    ANCHOR_POINTER,
    ANCHOR_SIZE,
    ANCHOR_STREAM,
    CHOICE_SIZE,
    COMMIT_SIZE,
    JUMP_LABEL,
    NEXT_DIRECTION,
    NEXT_HAS_MASK,
    NEXT_HAS_SIZE,
    NEXT_HAS_VALUE,
    NEXT_HAS_WORD,
    NEXT_IN_NAMES,
    NEXT_IN_SIZE,
    NEXT_IS_NAME,
    NEXT_IS_SIZE,
    NEXT_SIZE,
    TRY_LABEL,
    TRY_SIZE,
)
from vm.instructions.matching import has_bits, is_in_set
from vm.marks.partial_order import is_in, leftmost
from vm.runtime.state import NO_NOTE, State, is_watched, mark_in, push_choice, word_at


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
        direction: Int = word_at(m, address + NEXT_DIRECTION)
        token: Int = EMPTY
        while token == EMPTY:
            beyond: Int = m.cells[place + lane + NEXT + direction]
            token = m.cells[leftmost(place, beyond, direction) + lane + STRETCH]
            place = beyond
            m.fuel -= 1
        if token <= GAP:
            return 0
        if opcode == op.NEXT_HAS:
            word: Int = word_at(m, address + NEXT_HAS_WORD)
            mask: Int = word_at(m, address + NEXT_HAS_MASK)
            if not has_bits(m, token, word, mask, word_at(m, address + NEXT_HAS_VALUE)):
                return 0
            address += NEXT_HAS_SIZE
        elif opcode == op.NEXT_IS:
            if m.cells[token + NAME] != word_at(m, address + NEXT_IS_NAME):
                return 0
            address += NEXT_IS_SIZE
        elif opcode == op.NEXT:
            address += NEXT_SIZE
        elif is_in_set(m, token, word_at(m, address + NEXT_IN_NAMES)):
            address += NEXT_IN_SIZE
        else:
            return 0
        m.token = token
        opcode = word_at(m, address)
    m.reached = place
    return address


@cython.cfunc
def do_try(m: State, label: Int) -> Int:
    """Makes its choice point only if the test is still open after its ANCHOR and plain tests."""
    if is_watched(m):
        return push_choice(m, label, m.place, -m.address)
    address: Int = m.address + TRY_SIZE
    place: Int = m.place
    stream: Int = m.stream
    if word_at(m, address) == op.ANCHOR:
        place = mark_in(m, word_at(m, address + ANCHOR_POINTER))
        stream = word_at(m, address + ANCHOR_STREAM)
        if not is_in(m, place, stream):
            return label
        address += ANCHOR_SIZE
    address = plain_tests(m, address, place, stream)
    if address == 0:
        return label
    if word_at(m, address) == op.REFUTE:
        return FAILS
    if word_at(m, address) == op.COMMIT:
        address += COMMIT_SIZE
    else:
        push_choice(m, label, m.place, -m.address)
    m.place = m.reached
    m.stream = stream
    return address


@cython.cfunc
def do_choice(m: State, label: Int) -> Int:
    """A repetition of plain tests, which jumps back to its CHOICE, takes all its turns here."""
    if is_watched(m):
        return push_choice(m, label, m.place, NO_NOTE)
    while True:
        address: Int = plain_tests(m, m.address + CHOICE_SIZE, m.place, m.stream)
        if address == 0:
            return label
        push_choice(m, label, m.place, NO_NOTE)
        has_moved: Bool = m.place != m.reached
        m.place = m.reached
        if not has_moved or word_at(m, address) != op.JUMP:
            return address
        following: Int = word_at(m, address + JUMP_LABEL)
        if following != m.address or m.fuel < 0:
            return following


@cython.cfunc
@cython.inline
@cython.exceptval(check=False)
def skippable_tests(m: State, address: Int, anchor: Int, place: Int, stream: Int) -> Int:
    """Where the token tests of a forall start, if their failure only moves it on; or else 0.

    That is so if its body starts with a TRY at its anchor, whose label is its own ADVANCE.
    """
    anchoring: Int = address + TRY_SIZE
    if is_watched(m) or word_at(m, address) != op.TRY or word_at(m, anchoring) != op.ANCHOR:
        return 0
    if word_at(m, anchoring + ANCHOR_POINTER) != anchor or word_at(m, anchoring + ANCHOR_STREAM) != stream:
        return 0
    failure: Int = word_at(m, address + TRY_LABEL)
    if word_at(m, failure) != op.ADVANCE or word_at(m, failure + ADVANCE_PLACE) != place:
        return 0
    return anchoring + ANCHOR_SIZE
