"""What a rule's match tells its change: the values of feature variables, and the alternatives taken."""

import cython

from vm.base.c_types import Int
from vm.base.memory_layout import ASSIGN, FAILS, NONE, ON
from vm.bytecode.operand_offsets import PICK_NAMES, SWITCH_LABELS
from vm.instructions.changes import add_item
from vm.instructions.matching import is_in_set
from vm.runtime.state import State, assign, value_in, word_at
from vm.runtime.token_fields import read_field


@cython.cfunc
@cython.inline
def translated(m: State, value: float, probe: Int, if_same: Int, if_other: Int) -> float:
    """One of two values for another of two, as `-α` needs. If the probe is `none`, the value stays."""
    sought: float = value_in(m, probe)
    if sought == NONE:
        return value
    return value_in(m, if_same if value == sought else if_other)


@cython.cfunc
def do_agree(m: State, variable: Int, field: Int, probe: Int, if_same: Int, if_other: Int) -> Int:
    value: float = read_field(m, m.token, field)
    if value == NONE:
        return FAILS
    value = translated(m, value, probe, if_same, if_other)
    bound: float = value_in(m, variable)
    if bound == NONE:
        return assign(m, variable, value)
    return ON if value == bound else FAILS


@cython.cfunc
def do_set_agreeing(m: State, variable: Int, field: Int, probe: Int, if_same: Int, if_other: Int) -> Int:
    bound: float = value_in(m, variable)
    if bound == NONE:
        return ON
    return add_item(m, field, ASSIGN, translated(m, bound, probe, if_same, if_other))


@cython.cfunc
def do_pick(m: State, result: Int, first: Int, count: Int) -> Int:
    index: Int
    for index in range(count):
        if is_in_set(m, m.token, word_at(m, m.address + PICK_NAMES + index)):
            return assign(m, result, cython.cast(cython.double, first) + index)
    return ON


@cython.cfunc
def do_switch(m: State, value: Int, count: Int) -> Int:
    number: float = value_in(m, value)
    if not 0 <= number < count:
        return ON
    return word_at(m, m.address + SWITCH_LABELS + cython.cast(cython.int, number))
