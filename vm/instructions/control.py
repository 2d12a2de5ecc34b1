"""Jumps, tests that can be undone, calls and dictionary search."""

import cython

from vm.base.c_types import Bool, Int
from vm.base.errors import over_limit
from vm.base.memory_layout import (
    EMPTY,
    FAILS,
    GAP,
    HOST,
    LEFTWARD,
    NAME,
    ON,
    PAUSE_ON_FAILURE,
    RIGHTWARD,
    STOPS,
    UNSET,
)
from vm.bytecode import opcodes as op
from vm.bytecode.lookup_tables import (
    DICTIONARY_HEAD,
    HASH_FACTOR,
    HASH_MASK,
    LONGEST_KEY,
    RECORD_ACTION,
    RECORD_HEAD,
    RECORD_LENGTH,
    RECORD_STREAM,
    SLOT_COUNT,
)
from vm.bytecode.module import DISCARD_STATIC
from vm.bytecode.operand_offsets import (
    CALL_ARGUMENTS,
    CALL_COUNT,
    CALL_MASK,
    CALL_RESULT,
    FIND_LEFT,
    FIND_MASK,
    FIND_SIZE,
)
from vm.marks.partial_order import is_beyond, nearest, neighbour, precedes, stretch_beside
from vm.marks.storage import ENTRY_BITS, ENTRY_MASK, SLOT_ENTRY, has_bit, more_ints, more_reals, undo_to
from vm.runtime.boxing import are_equal, is_number, is_true, objects_in_order
from vm.runtime.state import (
    BODY_MAY_FAIL,
    BODY_ROW,
    BODY_SIZE,
    BODY_START,
    CHOICE_ADDRESS,
    CHOICE_NOTE,
    CHOICE_PLACE,
    CHOICE_ROW,
    CHOICE_STREAM,
    CHOICE_TRAIL,
    DICTIONARY_FALLBACK,
    DICTIONARY_PROCEDURE,
    DICTIONARY_ROW,
    DICTIONARY_TABLE,
    FRAME_BASE,
    FRAME_BODY,
    FRAME_CALL,
    FRAME_CHOICES,
    FRAME_FLOOR,
    FRAME_ROW,
    State,
    assign,
    is_watched,
    mark_in,
    peek,
    push_choice,
    put_scratch,
    value_in,
    word_at,
)

OPTIONAL_STEPS = 100  # What it costs to meet an optional rule, each of which is remembered.


@cython.cfunc
def do_jump(m: State, label: Int) -> Int:
    return label


@cython.cfunc
def do_if_true(m: State, value: Int, label: Int) -> Int:
    return label if is_true(m, value_in(m, value)) else ON


@cython.cfunc
def do_unless_true(m: State, value: Int, label: Int) -> Int:
    return ON if is_true(m, value_in(m, value)) else label


@cython.cfunc
def do_if_equal(m: State, first: Int, second: Int, label: Int) -> Int:
    return label if are_equal(m, value_in(m, first), value_in(m, second)) else ON


@cython.cfunc
def do_unless_equal(m: State, first: Int, second: Int, label: Int) -> Int:
    return ON if are_equal(m, value_in(m, first), value_in(m, second)) else label


@cython.cfunc
@cython.inline
def in_order(m: State, one: float, other: float, or_equal: Bool) -> Bool:
    if is_number(one) and is_number(other):
        return one <= other if or_equal else one < other
    return objects_in_order(m, one, other, or_equal)


@cython.cfunc
def do_unless_less(m: State, first: Int, second: Int, label: Int) -> Int:
    return ON if in_order(m, value_in(m, first), value_in(m, second), False) else label


@cython.cfunc
def do_unless_at_most(m: State, first: Int, second: Int, label: Int) -> Int:
    return ON if in_order(m, value_in(m, first), value_in(m, second), True) else label


@cython.cfunc
def do_unless_same(m: State, first: Int, second: Int, label: Int) -> Int:
    return ON if mark_in(m, first) == mark_in(m, second) else label


@cython.cfunc
def do_unless_precedes(m: State, first: Int, second: Int, label: Int) -> Int:
    return ON if precedes(m, mark_in(m, first), mark_in(m, second)) else label


@cython.cfunc
@cython.inline
@cython.exceptval(check=False)
def innermost_test(m: State) -> Int:
    """The row of the choice that opened this call's innermost test, or else the call's floor."""
    top: Int = m.choice_top
    while top > m.floor:
        top -= CHOICE_ROW
        if m.choices[top + CHOICE_NOTE] < 0:
            break
    return top


@cython.cfunc
@cython.inline
@cython.exceptval(check=False)
def forget_locals(m: State, height: Int) -> Int:
    """Drop the writes to this call's registers from the top of the trail, down to a height at most."""
    while m.trail_top > height:
        entry: Int = m.trail[m.trail_top - 1]
        if entry & ENTRY_MASK != SLOT_ENTRY or entry >> ENTRY_BITS < m.base:
            break
        m.trail_top -= 1
    return 0


@cython.cfunc
def do_commit(m: State) -> Int:
    """Once a call's last choice is gone, only callers can undo, and they have no use for its variables."""
    top: Int = innermost_test(m)
    if 0 < top == m.floor < m.choice_top and not is_watched(m):
        forget_locals(m, m.choices[top + CHOICE_TRAIL])
    m.choice_top = top
    return ON


@cython.cfunc
def do_refute(m: State) -> Int:
    m.choice_top = innermost_test(m)
    return FAILS


@cython.cfunc
def do_backtrack(m: State) -> Int:
    return FAILS


@cython.cfunc
def do_fail(m: State) -> Int:
    m.choice_top = m.floor
    return FAILS


@cython.cfunc
def do_tag(m: State, name: Int) -> Int:
    return ON


@cython.cfunc
def do_optional(m: State) -> Int:
    """The host runs the utterance again for each other way to decide."""
    if m.decided == len(m.decisions):
        m.decisions.append(True)
    m.decided += 1
    m.optional_address = m.address
    m.fuel -= OPTIONAL_STEPS
    return ON if m.decisions[m.decided - 1] else FAILS


@cython.cfunc
@cython.inline
def clear_registers(m: State, body: Int) -> Int:
    """Make unset registers for a call, just above the caller's, and return where they start."""
    top: Int = m.slot_top + m.bodies[body * BODY_ROW + BODY_SIZE]
    if top > len(m.slots):
        m.slots = more_reals(m, m.slots, top)
    index: Int
    for index in range(m.slot_top, top):
        m.slots[index] = UNSET
    return m.slot_top


@cython.cfunc
@cython.inline
def push_frame(m: State, body: Int, call: Int, choices: Int) -> Int:
    """Enter a body whose registers are ready, and return its first address.

    `call` is the address of the call, and `choices` is how many choices are to remain when it returns.
    """
    top: Int = m.frame_top
    if top >= m.depth_limit * FRAME_ROW:
        raise over_limit("calls are nested too deeply", "depth", m.depth_limit)
    if top + FRAME_ROW > len(m.frames):
        m.frames = more_ints(m, m.frames, top + FRAME_ROW)
    m.frames[top + FRAME_CALL] = call
    m.frames[top + FRAME_BODY] = body
    m.frames[top + FRAME_BASE] = m.base = m.slot_top
    m.frames[top + FRAME_FLOOR] = m.floor = m.choice_top
    m.frames[top + FRAME_CHOICES] = choices
    m.frame_top = top + FRAME_ROW
    m.slot_top += m.bodies[body * BODY_ROW + BODY_SIZE]
    return m.bodies[body * BODY_ROW + BODY_START]


@cython.cfunc
@cython.inline
@cython.exceptval(check=False)
def pop_frame(m: State) -> Int:
    """Go back to the caller's registers, and return the address of its call."""
    top: Int = m.frame_top - FRAME_ROW
    m.frame_top = top
    m.slot_top = m.base
    m.choice_top = m.frames[top + FRAME_CHOICES]
    if top:
        m.base = m.frames[top - FRAME_ROW + FRAME_BASE]
        m.floor = m.frames[top - FRAME_ROW + FRAME_FLOOR]
    return m.frames[top + FRAME_CALL]


@cython.cfunc
@cython.inline
def backtrack(m: State) -> Int:
    """Undo to the last choice, failing each call that has none, and return where to go on."""
    while m.choice_top == m.floor:
        choices: Int = m.choice_top
        if pop_frame(m) == HOST:
            m.succeeded = False
            return STOPS
        m.choice_top = choices
    top: Int = m.choice_top - CHOICE_ROW
    m.choice_top = top
    if m.trail_top > m.choices[top + CHOICE_TRAIL]:
        undo_to(m, m.choices[top + CHOICE_TRAIL])
    m.place = m.choices[top + CHOICE_PLACE]
    m.stream = m.choices[top + CHOICE_STREAM]
    m.note = m.choices[top + CHOICE_NOTE]
    if is_watched(m) and m.note < 0 and m.watch[-m.note] & PAUSE_ON_FAILURE:
        m.failed_test = -m.note
    return m.choices[top + CHOICE_ADDRESS]


@cython.cfunc
def do_call(m: State, procedure: Int, is_test: Int, mask: Int, result: Int, count: Int) -> Int:
    """A call that is no test goes on whether it fails or not, so it opens a test of its own if it might.

    An argument that is copied back may be unset.
    """
    body: Int = m.procedure_bodies[procedure]
    base: Int = clear_registers(m, body)
    index: Int
    for index in range(count):
        argument: Int = word_at(m, m.address + CALL_ARGUMENTS + index)
        m.slots[base + index] = peek(m, argument) if has_bit(mask, index) else value_in(m, argument)
    choices: Int = m.choice_top
    if not is_test and m.bodies[body * BODY_ROW + BODY_MAY_FAIL]:
        push_choice(m, m.address + CALL_ARGUMENTS + count, m.place, -m.address)
    return push_frame(m, body, m.address, choices)


@cython.cfunc
@cython.inline
def copy_back(m: State, base: Int, mask: Int, arguments: Int, end: Int) -> Int:
    """Copy an ended call's parameters, at `base`, to the arguments in `mask`, whose operands run to `end`."""
    index: Int
    for index in range(end - arguments):
        if has_bit(mask, index):
            assign(m, word_at(m, arguments + index), m.slots[base + index])
    return end


@cython.cfunc
def do_return(m: State, value: Int) -> Int:
    """Finishes the CALL or FIND that made the call, and goes on after it."""
    returned: float = value_in(m, value)
    base: Int = m.base
    call: Int = pop_frame(m)
    if call == HOST:
        m.succeeded = True
        m.result = returned
        return STOPS
    if word_at(m, call) == op.FIND:
        return copy_back(m, base, word_at(m, call + FIND_MASK), call + FIND_LEFT, call + FIND_SIZE)
    if word_at(m, call + CALL_RESULT) != DISCARD_STATIC:
        assign(m, word_at(m, call + CALL_RESULT), returned)
    arguments: Int = call + CALL_ARGUMENTS
    end: Int = arguments + word_at(m, call + CALL_COUNT)
    return copy_back(m, base, word_at(m, call + CALL_MASK), arguments, end)


@cython.cfunc
@cython.inline
@cython.exceptval(check=False)
def has_key(m: State, record: Int, stream: Int, length: Int) -> Bool:
    """Whether a record's key is the names in `scratch`."""
    if m.data[record + RECORD_STREAM] != stream or m.data[record + RECORD_LENGTH] != length:
        return False
    same: Int = 0
    while same < length and m.data[record + RECORD_HEAD + same] == m.scratch[same]:
        same += 1
    return same == length


@cython.cfunc
@cython.inline
def find_record(m: State, table: Int, stream: Int, first: Int, last: Int) -> Int:
    """Where in `data` the record is whose key the tokens spell, or 0. The hash is that of `hash_table`."""
    code: Int = stream
    length: Int = 0
    while first != last:
        stretch: Int = stretch_beside(m, first, stream, RIGHTWARD)
        if stretch != EMPTY:
            if stretch == GAP or length == m.data[table + LONGEST_KEY]:
                return 0
            name: Int = m.cells[stretch + NAME]
            length = put_scratch(m, length, name)
            code = (code * HASH_FACTOR + (name & HASH_MASK)) & HASH_MASK
        first = neighbour(m, first, stream, RIGHTWARD)
        m.fuel -= 1
    slot_count: Int = m.data[table + SLOT_COUNT]
    probe: Int
    for probe in range(slot_count):
        record: Int = m.data[table + DICTIONARY_HEAD + ((code + probe) & (slot_count - 1))]
        if record == 0:
            break
        m.fuel -= 1
        if has_key(m, table + record, stream, length):
            return table + record
    return 0


@cython.cfunc
def do_find(m: State, dictionary: Int, stream: Int, mask: Int, left: Int, right: Int) -> Int:
    """Tries each dictionary that this one is laid over in turn. A set has no entry to run."""
    start: Int = nearest(m, mark_in(m, left), stream, RIGHTWARD)
    last: Int = nearest(m, mark_in(m, right), stream, LEFTWARD)
    if is_beyond(m, start, last, RIGHTWARD):
        return FAILS
    while dictionary >= 0:
        row: Int = dictionary * DICTIONARY_ROW
        record: Int = find_record(m, m.dictionaries[row + DICTIONARY_TABLE], stream, start, last)
        if record:
            procedure: Int = m.dictionaries[row + DICTIONARY_PROCEDURE]
            if procedure < 0:
                return ON
            body: Int = m.procedure_bodies[procedure]
            base: Int = clear_registers(m, body)
            m.slots[base] = mark_in(m, left)
            m.slots[base + 1] = mark_in(m, right)
            return push_frame(m, body, m.address, m.choice_top) + m.data[record + RECORD_ACTION]
        dictionary = m.dictionaries[row + DICTIONARY_FALLBACK]
    return FAILS
