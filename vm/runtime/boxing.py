"""Between Python's values and the doubles that registers and fields hold."""

from typing import Any

import cython

from vm.base.c_types import Bool, Int, Long
from vm.base.errors import Fault, over_limit, too_long
from vm.base.limits import LONGEST_STRINGS_IN_ALL
from vm.base.memory_layout import BOX, FALSE, FIRST_OBJECT, LARGEST_NUMBER, NONE, TRUE, UNBOX, UNSET
from vm.base.strings import describe
from vm.runtime.state import State

# An object is weighed as about the bytes that it takes: one for each character, and these.
OBJECT_OVERHEAD = 16
ELEMENT_WEIGHT = 8
# What it costs in steps to make one.
OBJECT_STEPS = 20
CHARACTERS_PER_STEP = 4


@cython.cfunc
@cython.inline
@cython.exceptval(check=False)
def is_number(value: float) -> Bool:
    return value >= -LARGEST_NUMBER


@cython.cfunc
@cython.inline
@cython.exceptval(check=False)
def object_value(index: Int) -> float:
    return (index + FIRST_OBJECT) * BOX


@cython.cfunc
@cython.inline
@cython.exceptval(check=False)
def object_index(value: float) -> Int:
    """Below zero for anything but a string, list or table."""
    return -1 if is_number(value) else cython.cast(cython.int, value * UNBOX) - FIRST_OBJECT


@cython.cfunc
def check_length(m: State, length: Long) -> Int:
    """Hold a new string or list to the limit `string`, and count the steps of making it."""
    if length > m.string_limit:
        raise too_long(m.string_limit)
    m.fuel -= OBJECT_STEPS + length // CHARACTERS_PER_STEP
    return 0


@cython.cfunc
def add_weight(m: State, weight: Long) -> Int:
    """Count the memory of something that lasts to the end of the utterance."""
    m.object_weight += weight + OBJECT_OVERHEAD
    if m.object_weight > LONGEST_STRINGS_IN_ALL * m.string_limit:
        raise over_limit("the strings and lists made are too long in all", "string", m.string_limit)
    return 0


@cython.cfunc
def add_object(m: State, thing: object, weight: Long) -> Int:
    """Keep a string, list or table, and return its index."""
    add_weight(m, weight)
    m.objects.append(thing)
    return len(m.objects) - 1


@cython.cfunc
def intern_string(m: State, text: Any) -> Int:
    """The index of a string. Equal strings have one index, so they are compared as numbers."""
    known = m.string_ids.get(text)
    check_length(m, len(text))
    if known is None:
        known = m.string_ids[text] = add_object(m, text, len(text))
    index: Int = known
    return index


@cython.cfunc
def refuse_large() -> Int:
    raise Fault("the result is too large for a number")


@cython.cfunc
@cython.inline
@cython.exceptval(UNSET)
def checked_number(number: float) -> float:
    """The result of arithmetic, refused if it could be taken for a boxed value or is not a number."""
    if not abs(number) <= LARGEST_NUMBER:
        refuse_large()
    return number


@cython.cfunc
def box(m: State, thing: Any) -> float:
    """A Python value as a register holds it."""
    if isinstance(thing, str):
        return object_value(intern_string(m, thing))
    if thing is None:
        return NONE
    if thing is True or thing is False:
        return TRUE if thing else FALSE
    if isinstance(thing, (list, dict)):
        return object_value(add_object(m, thing, 0))
    return checked_number(float(thing))


@cython.cfunc
def unbox(m: State, value: float) -> Any:
    """The reverse of `box`. UNSET comes back as None."""
    if is_number(value):
        return value
    if value == TRUE or value == FALSE:
        return value == TRUE
    index: Int = object_index(value)
    return None if index < 0 else m.objects[index]


@cython.cfunc
def need_number(m: State, value: float) -> float:
    if not is_number(value):
        raise Fault(f"a number is needed here, not {describe(unbox(m, value))}")
    return value


@cython.cfunc
@cython.inline
def is_true(m: State, value: float) -> Bool:
    """All is true but zero, `none`, `false`, and an empty string, list or table."""
    if is_number(value):
        return value != 0
    if value >= TRUE:
        return value == TRUE
    return len(m.objects[object_index(value)]) > 0


@cython.cfunc
@cython.inline
def are_equal(m: State, first: float, second: float) -> Bool:
    """Only lists and tables can be equal without being the same double."""
    if first == second:
        return True
    if first >= TRUE or second >= TRUE:
        return False
    one = m.objects[object_index(first)]
    return not isinstance(one, str) and bool(one == m.objects[object_index(second)])


@cython.cfunc
def objects_in_order(m: State, first: float, second: float, or_equal: Bool) -> Bool:
    """`<` or `<=` where one side is no number. Nothing is less or more than `none`."""
    one, other = unbox(m, first), unbox(m, second)
    if one is None or other is None:
        return False
    if isinstance(one, str) and isinstance(other, str):
        return one < other or (or_equal and one == other)
    raise Fault(f"{describe(one)} and {describe(other)} cannot be put in order")
