# cython: boundscheck=False
"""Arithmetic, functions, and reading values from the delta."""

from math import ceil, cos, exp, floor, log, pow, sin, sqrt
from typing import Any

import cython

from vm.base.c_types import Int
from vm.base.errors import Fault
from vm.base.memory_layout import (
    FALSE,
    FIELD_CHOICES,
    FIELD_KIND,
    GAP,
    IDENTITY,
    LARGEST_NUMBER,
    LEFTWARD,
    LINK_FIELD,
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
from vm.marks.partial_order import is_in, nearest, neighbour, pass_empties, stretch_beside
from vm.runtime.boxing import add_object, box, check_length, checked_number, is_number, need_number, unbox
from vm.runtime.state import State, assign, mark_in, token_in, value_in, word_at
from vm.runtime.token_fields import field_row, gather_marks, name_value, range_text, read_field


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
def box_result(m: State, thing: Any, weigh: Int) -> float:
    """Box what Python code made, holding a new list or table to the limits."""
    if weigh and isinstance(thing, (list, dict)):
        check_length(m, len(thing))
        add_object(m, None, 8 * len(thing))
    return box(m, thing)


@cython.cfunc
def do_add(m: State, result: Int, first: Int, second: Int) -> Int:
    one: float = value_in(m, first)
    other: float = value_in(m, second)
    if is_number(one) and is_number(other):
        return assign(m, result, checked_number(one + other))
    return assign(m, result, box_result(m, concatenate(unbox(m, one), unbox(m, other)), 1))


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
def argument_list(m: State, start: Int, count: Int) -> Any:
    values = []
    index: Int
    for index in range(count):
        values.append(unbox(m, value_in(m, word_at(m, m.address + start + index))))
    return values


@cython.cfunc
def quick_function(which: Int, one: float, other: float) -> float:
    """The common numerical functions, without leaving C. UNSET leaves the call to the library."""
    if which == builtin.MIN:
        return min(one, other)
    if which == builtin.MAX:
        return max(one, other)
    if which == builtin.ABS:
        return abs(one)
    if which == builtin.FLOOR:
        return floor(one)
    if which == builtin.CEIL:
        return ceil(one)
    if which == builtin.EXP and one < 500:
        return exp(one)
    if which == builtin.LOG and one > 0:
        return log(one)
    if which == builtin.POW and 1e-9 < one < 1e9 and abs(other) < 20:
        return pow(one, other)
    if which == builtin.SQRT and one >= 0:
        return sqrt(one)
    if which == builtin.SIN:
        return sin(one)
    if which == builtin.COS:
        return cos(one)
    return UNSET


@cython.cfunc
def do_function(m: State, result: Int, function: Int, count: Int) -> Int:
    if 1 <= count <= 2:
        one: float = value_in(m, word_at(m, m.address + 4))
        other: float = value_in(m, word_at(m, m.address + 3 + count))
        if is_number(one) and is_number(other):
            value: float = quick_function(function, one, other)
            if value >= -LARGEST_NUMBER:
                return assign(m, result, value)
    arguments = argument_list(m, 4, count)
    m.fuel -= 50
    if function != builtin.ITEM and function != builtin.SET_ITEM and function != builtin.LENGTH:
        for argument in arguments:
            if isinstance(argument, (str, list, dict)):
                m.fuel -= len(argument) if function != builtin.APPEND else 0
    else:
        m.object_weight += 8 if function == builtin.SET_ITEM else 0
    made = apply_function(m.context, function, arguments)
    return assign(m, result, box_result(m, made, function != builtin.ITEM))


@cython.cfunc
def do_extern(m: State, result: Int, name: Int, count: Int) -> Int:
    m.fuel -= 50
    made = apply_extern(m.context, m.objects[name], argument_list(m, 4, count))
    return assign(m, result, box_result(m, made, 1))


@cython.cfunc
def do_print(m: State, count: Int) -> Int:
    line = " ".join([show(value) for value in argument_list(m, 2, count)]) + "\n"
    check_length(m, len(line))
    add_object(m, None, len(line))
    m.printed.append(line)
    return ON


@cython.cfunc
def do_field(m: State, result: Int, token: Int, field: Int) -> Int:
    if field == 0:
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
    return assign(m, result, TRUE if (m.wanted_streams >> stream) & 1 else FALSE)
