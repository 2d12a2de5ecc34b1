# cython: boundscheck=False
"""A running program's tables, registers, calls and choice points."""

from typing import Any

import cython

from vm.base.c_types import Bool, Int, Ints, Long, Reals
from vm.base.errors import Fault
from vm.base.memory_layout import FORWARD, MEMBERS, UNSET
from vm.marks.storage import SLOT_ENTRY, Store, more_ints, remember

# A row of `bodies`: a procedure as it is placed in `code`.
BODY_ROW = 3
BODY_START = 0
BODY_SIZE = 1  # Registers.
BODY_MAY_FAIL = 2

# A row of `frames`: a call in progress.
FRAME_ROW = 5
FRAME_CALL = 0  # The calling instruction; 0 if the host made the call.
FRAME_BODY = 1
FRAME_BASE = 2
FRAME_FLOOR = 3  # Choices below this belong to the callers.
FRAME_CHOICES = 4  # The choices that remain when it returns.

# A row of `choices`.
CHOICE_ROW = 5
CHOICE_ADDRESS = 0
CHOICE_TRAIL = 1
CHOICE_PLACE = 2
CHOICE_STREAM = 3
CHOICE_NOTE = 4  # Minus the instruction's address if it opens a test; for HERE, the next mark to try.

# A row of `dictionaries`.
DICTIONARY_ROW = 3


class UnsetVariable(Fault):
    """A register was read before it was set. The machine, which knows names, says which."""


@cython.cclass
class State(Store):
    module: Any
    context: Any  # What built-in functions may use: limits, files, externs.
    code: Ints
    data: Ints
    bodies: Ints
    procedure_bodies: Ints  # The newest body of each procedure.
    dictionaries: Ints  # For each: its start in `data`, its procedure, and the one beneath it.
    placed_tables: dict[Any, Any]  # By the id of each table: its start, and the table.
    templates: Ints
    fields: Ints
    field_count: Int
    value_names: Ints
    shapes: Ints
    time_field: Int
    declared: list[Any]  # For each stream, a dict from name to token.
    open_streams: Int
    separators: list[Any]
    labels: list[Any]
    objects: list[Any]  # Strings, lists and tables. A name is an index here.
    string_ids: dict[Any, Any]
    object_weight: Long
    track_count: Int
    track_ranges: Reals
    wanted_streams: Int
    prints: Bool
    sound_wanted: Bool
    sound_length: float
    depth_limit: Long
    string_limit: Long

    base: Int
    slot_top: Int
    floor: Int
    frames: Ints
    frame_top: Int
    choices: Ints
    place: Int  # Where the pattern is being matched,
    stream: Int  # in which stream,
    token: Int  # and the last token that it took.
    note: Int
    reached: Int
    succeeded: Bool
    result: float

    items: Reals  # What has been gathered for the next change.
    item_top: Int
    scratch: Ints
    targets: Ints  # Lane and mark; see vm/timing.py.
    target_values: Reals  # Offset and value.
    uncovered: Ints
    uncovered_top: Int
    printed: list[Any]
    warnings: list[Any]  # Pairs of address and message.
    spoken: list[Any]
    decisions: list[Any]  # Whether each optional rule met so far applies.
    decided: Int
    optional_address: Int

    steps: Long
    step_limit: Long
    fuel_given: Long
    next_poll: Long
    watching: Bool
    exhaustive: Bool  # Try every rule, so that a watcher sees each one fail.
    watch: Ints
    counts: Reals
    stepping: Bool
    resuming: Bool
    failed_test: Int


@cython.cfunc
@cython.inline
@cython.exceptval(check=False)
def peek(m: State, register: Int) -> float:
    return m.slots[m.base + register if register >= 0 else ~register]


@cython.cfunc
@cython.inline
def assign(m: State, register: Int, value: float) -> Int:
    """Set a register. A caller's failure ends this call, so only its own choices need to undo a local."""
    slot: Int = m.base + register if register >= 0 else ~register
    if m.choice_top > (m.floor if register >= 0 else 0):
        remember(m, slot, SLOT_ENTRY, m.slots[slot])
    m.slots[slot] = value
    return 1


@cython.cfunc
@cython.inline
@cython.exceptval(check=False)
def word_at(m: State, address: Int) -> Int:
    return m.code[address]


@cython.cfunc
def refuse_unset(register: Int) -> Int:
    raise UnsetVariable(register)


@cython.cfunc
@cython.inline
@cython.exceptval(UNSET)
def value_in(m: State, register: Int) -> float:
    value: float = peek(m, register)
    if value == UNSET:
        refuse_unset(register)
    return value


@cython.cfunc
@cython.inline
def token_in(m: State, register: Int) -> Int:
    return cython.cast(cython.int, value_in(m, register))


@cython.cfunc
def heir_of(m: State, mark: Int) -> Int:
    """The mark, or the one that took its place when it left its last stream."""
    while m.cells[mark + MEMBERS] == 0:
        if mark == 0:
            raise Fault("this pointer's mark no longer exists")
        mark = m.cells[mark + FORWARD]
        m.fuel -= 1
    return mark


@cython.cfunc
@cython.inline
def mark_in(m: State, register: Int) -> Int:
    mark: Int = token_in(m, register)
    return mark if m.cells[mark + MEMBERS] else heir_of(m, mark)


@cython.cfunc
def grow_choices(m: State) -> Int:
    m.choices = more_ints(m, m.choices, m.choice_top + CHOICE_ROW)
    return 0


@cython.cfunc
@cython.inline
def push_choice(m: State, address: Int, place: Int, note: Int) -> Int:
    top: Int = m.choice_top
    if top + CHOICE_ROW > len(m.choices):
        grow_choices(m)
    if top == 0:
        m.trail_top = 0  # Nothing can undo what is left there.
    m.choices[top + CHOICE_ADDRESS] = address
    m.choices[top + CHOICE_TRAIL] = m.trail_top
    m.choices[top + CHOICE_PLACE] = place
    m.choices[top + CHOICE_STREAM] = m.stream
    m.choices[top + CHOICE_NOTE] = note
    m.choice_top = top + CHOICE_ROW
    return 1


@cython.cfunc
def grow_scratch(m: State, needed: Int) -> Int:
    m.scratch = more_ints(m, m.scratch, needed)
    return 0


@cython.cfunc
@cython.inline
def put_scratch(m: State, count: Int, value: Int) -> Int:
    if count >= len(m.scratch):
        grow_scratch(m, count + 1)
    m.scratch[count] = value
    return count + 1
