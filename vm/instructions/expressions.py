"""Arithmetic, functions, and reading values from the delta."""

from typing import Any

import cython
from cython.cimports.libc.math import ceil, cos, exp, floor, log, pow, sin, sqrt

from vm.base.c_types import Int
from vm.base.errors import Fault
from vm.base.memory_layout import (
    FALSE,
    FIELD_CHOICES,
    FIELD_KIND,
    GAP,
    IDENTITY,
    LEFTWARD,
    LINK_FIELD,
    NAME_FIELD_NUMBER,
    NONE,
    ON,
    RIGHTWARD,
    STREAM,
    TRUE,
    UNSET,
)
from vm.base.strings import show
from vm.builtins.functions import apply_extern, apply_function, concatenate
from vm.bytecode import builtin_numbers as builtin
from vm.bytecode.operand_offsets import EXTERN_ARGUMENTS, FUNCTION_ARGUMENTS, PRINT_VALUES
from vm.marks.partial_order import is_in, nearest, neighbour, pass_empties, stretch_beside
from vm.marks.storage import has_bit
from vm.runtime.boxing import (
    ELEMENT_WEIGHT,
    add_weight,
    box,
    check_length,
    checked_number,
    is_number,
    need_number,
    unbox,
)
from vm.runtime.state import State, assign, mark_in, token_in, value_in, word_at
from vm.runtime.token_fields import field_row, gather_marks, name_value, read_field
from vm.runtime.writing import range_text

PYTHON_CALL_STEPS = 50  # What it costs to call a function that is written in Python.
# Within these bounds C's functions cannot overflow. Beyond them Python's are used, which say what is wrong.
LARGEST_QUICK_EXP = 500
LARGEST_QUICK_BASE = 1e9
SMALLEST_QUICK_BASE = 1e-9
LARGEST_QUICK_POWER = 20


@cython.cfunc
def do_move(m: State, result: Int, value: Int) -> Int:
    return assign(m, result, value_in(m, value))


@cython.cfunc
def do_point(m: State, result: Int, pointer: Int) -> Int:
    return assign(m, result, mark_in(m, pointer))


@cython.cfunc
def do_hold(m: State, result: Int, token: Int) -> Int:
    return assign(m, result, value_in(m, token))


@cython.cfunc
@cython.inline
@cython.exceptval(UNSET)
def number_in(m: State, register: Int) -> float:
    value: float = value_in(m, register)
    return value if is_number(value) else need_number(m, value)


@cython.cfunc
def box_new(m: State, thing: Any) -> float:
    """Box what Python code made, holding a new list or table to the limits."""
    if isinstance(thing, (list, dict)):
        check_length(m, len(thing))
        add_weight(m, ELEMENT_WEIGHT * len(thing))
    return box(m, thing)


@cython.cfunc
def do_add(m: State, result: Int, first: Int, second: Int) -> Int:
    one: float = value_in(m, first)
    other: float = value_in(m, second)
    if is_number(one) and is_number(other):
        return assign(m, result, checked_number(one + other))
    return assign(m, result, box_new(m, concatenate(unbox(m, one), unbox(m, other))))


@cython.cfunc
def do_subtract(m: State, result: Int, first: Int, second: Int) -> Int:
    return assign(m, result, checked_number(number_in(m, first) - number_in(m, second)))


@cython.cfunc
def do_times(m: State, result: Int, first: Int, second: Int) -> Int:
    return assign(m, result, checked_number(number_in(m, first) * number_in(m, second)))


@cython.cfunc
def quotient(one: float, other: float) -> float:
    if other == 0:
        raise Fault("division by zero")
    return checked_number(one / other)


@cython.cfunc
def do_over(m: State, result: Int, first: Int, second: Int) -> Int:
    return assign(m, result, quotient(number_in(m, first), number_in(m, second)))


@cython.cfunc
@cython.cdivision(False)
def do_modulo(m: State, result: Int, first: Int, second: Int) -> Int:
    if number_in(m, second) == 0:
        raise Fault("division by zero")
    return assign(m, result, number_in(m, first) % number_in(m, second))


@cython.cfunc
def argument_list(m: State, offset: Int, count: Int) -> list[Any]:
    """The Python values of this instruction's counted operands, which start at an offset in it."""
    values = []
    index: Int
    for index in range(count):
        values.append(unbox(m, value_in(m, word_at(m, m.address + offset + index))))
    return values


@cython.cfunc
def quick_function(function: Int, one: float, other: float) -> float:
    """The common numerical functions, without leaving C. UNSET leaves the call to Python."""
    if function == builtin.MIN:
        return min(one, other)
    if function == builtin.MAX:
        return max(one, other)
    if function == builtin.ABS:
        return abs(one)
    if function == builtin.FLOOR:
        return floor(one)
    if function == builtin.CEIL:
        return ceil(one)
    if function == builtin.EXP and one < LARGEST_QUICK_EXP:
        return exp(one)
    if function == builtin.LOG and one > 0:
        return log(one)
    if (
        function == builtin.POW
        and SMALLEST_QUICK_BASE < one < LARGEST_QUICK_BASE
        and abs(other) < LARGEST_QUICK_POWER
    ):
        return pow(one, other)
    if function == builtin.SQRT and one >= 0:
        return sqrt(one)
    if function == builtin.SIN:
        return sin(one)
    if function == builtin.COS:
        return cos(one)
    return UNSET


@cython.cfunc
def charge_for(m: State, function: Int, arguments: list[Any]) -> Int:
    """Count a built-in function's work against the limits. Most go through all of each argument."""
    m.fuel -= PYTHON_CALL_STEPS
    if function == builtin.SET_ITEM:
        m.object_weight += ELEMENT_WEIGHT
    elif function != builtin.ITEM and function != builtin.LENGTH and function != builtin.APPEND:
        for argument in arguments:
            if isinstance(argument, (str, list, dict)):
                m.fuel -= len(argument)
    return 0


@cython.cfunc
def do_function(m: State, result: Int, function: Int, count: Int) -> Int:
    """A function of one or two numbers is tried in C first."""
    if 1 <= count <= 2:
        one: float = value_in(m, word_at(m, m.address + FUNCTION_ARGUMENTS))
        other: float = value_in(m, word_at(m, m.address + FUNCTION_ARGUMENTS + count - 1))
        if is_number(one) and is_number(other):
            value: float = quick_function(function, one, other)
            if is_number(value):
                return assign(m, result, value)
    arguments = argument_list(m, FUNCTION_ARGUMENTS, count)
    charge_for(m, function, arguments)
    made = apply_function(m.context, function, arguments)
    return assign(m, result, box(m, made) if function == builtin.ITEM else box_new(m, made))


@cython.cfunc
def do_extern(m: State, result: Int, name: Int, count: Int) -> Int:
    m.fuel -= PYTHON_CALL_STEPS
    made = apply_extern(m.context, m.objects[name], argument_list(m, EXTERN_ARGUMENTS, count))
    return assign(m, result, box_new(m, made))


@cython.cfunc
def do_print(m: State, count: Int) -> Int:
    line = " ".join([show(value) for value in argument_list(m, PRINT_VALUES, count)]) + "\n"
    check_length(m, len(line))
    add_weight(m, len(line))
    m.printed.append(line)
    return ON


@cython.cfunc
def do_field(m: State, result: Int, token: Int, field: Int) -> Int:
    if field == NAME_FIELD_NUMBER:
        return assign(m, result, name_value(m, token_in(m, token)))
    return assign(m, result, read_field(m, token_in(m, token), field))


@cython.cfunc
def left_mark_of(m: State, identity: Int, stream: Int) -> Int:
    """Where the token with an identity stands now, or 0 if it has left the delta."""
    mark: Int = m.cells[identity] if identity else 0
    if mark == 0 or not is_in(m, mark, stream):
        return 0
    token: Int = stretch_beside(m, mark, stream, RIGHTWARD)
    return mark if token > GAP and m.cells[token + IDENTITY] == identity else 0


@cython.cfunc
def linked_mark(m: State, token: Int, field: Int) -> Int:
    """The left mark of the token that a link points to, or 0 if there is none."""
    row: Int = field_row(m, m.cells[token + STREAM], field)
    link: float = read_field(m, token, field)
    if m.fields[row + FIELD_KIND] != LINK_FIELD or link == NONE:
        return 0
    return left_mark_of(m, cython.cast(cython.int, link), m.fields[row + FIELD_CHOICES])


@cython.cfunc
def do_follow(m: State, result: Int, token: Int, field: Int) -> Int:
    source: Int = token_in(m, token)
    mark: Int = linked_mark(m, source, field)
    if mark == 0:
        raise Fault(f"the link {m.module.field_names[field]} is not set, or its token has been deleted")
    stream: Int = m.fields[field_row(m, m.cells[source + STREAM], field) + FIELD_CHOICES]
    return assign(m, result, stretch_beside(m, mark, stream, RIGHTWARD))


@cython.cfunc
def identity_of(m: State, token: Int) -> Int:
    """The number that tells a token from its like. Only a stream that links point to has them."""
    if m.cells[token + IDENTITY] == 0:
        name = m.module.streams[m.cells[token + STREAM]].name
        raise Fault(f"tokens of %{name} are not told apart, since no field is declared `token in %{name}`")
    return m.cells[token + IDENTITY]


@cython.cfunc
def do_identify(m: State, result: Int, token: Int) -> Int:
    return assign(m, result, identity_of(m, token_in(m, token)))


@cython.cfunc
def do_edge(m: State, result: Int, token: Int, direction: Int) -> Int:
    stream: Int = m.cells[token_in(m, token) + STREAM]
    mark: Int = left_mark_of(m, identity_of(m, token_in(m, token)), stream)
    if mark == 0:
        raise Fault("this token has been deleted")
    return assign(m, result, mark if direction == LEFTWARD else neighbour(m, mark, stream, RIGHTWARD))


@cython.cfunc
def do_nearest(m: State, result: Int, pointer: Int, stream: Int, direction: Int) -> Int:
    return assign(m, result, nearest(m, mark_in(m, pointer), stream, direction))


@cython.cfunc
def do_span(m: State, start: Int, end: Int, pointer: Int, stream: Int, skipped: Int, length: Int) -> Int:
    """A GAP counts as a token does, and empty stretches before the first are left out."""
    mark: Int = nearest(m, mark_in(m, pointer), stream, RIGHTWARD)
    index: Int = 0
    while mark:
        if index == skipped:
            assign(m, start, pass_empties(m, mark, stream, RIGHTWARD, 0) if length else mark)
        if index - length >= skipped:
            return assign(m, end, mark)
        mark = neighbour(m, pass_empties(m, mark, stream, RIGHTWARD, 0), stream, RIGHTWARD)
        index += 1
        m.fuel -= 1
    raise Fault("the entry's tokens are no longer there")


@cython.cfunc
def do_text(m: State, result: Int, stream: Int, left: Int, right: Int) -> Int:
    text = range_text(m, stream, mark_in(m, left), mark_in(m, right), m.separators[stream])
    return assign(m, result, box(m, text))


@cython.cfunc
def do_count(m: State, result: Int, stream: Int, left: Int, right: Int) -> Int:
    return assign(m, result, gather_marks(m, stream, mark_in(m, left), mark_in(m, right)))


@cython.cfunc
def do_wanted(m: State, result: Int, stream: Int) -> Int:
    return assign(m, result, TRUE if has_bit(m.wanted_streams, stream) else FALSE)
