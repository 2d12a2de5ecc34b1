"""The table of opcodes agrees with the functions that carry them out."""

import inspect
import re
from array import array

import pytest

from vm.bytecode import opcodes as op
from vm.bytecode.module import Procedure
from vm.bytecode.operand_offsets import NEXT_DIRECTION
from vm.instructions import dispatch


@pytest.mark.parametrize("number", op.NAME_OF, ids=op.NAME_OF.get)
def test_operands_are_named_as_the_parameters_of_their_function(number):
    opcode = op.TABLE[number]
    function = dispatch.HANDLERS[number]
    _machine, *parameters = inspect.signature(function).parameters
    names = list(opcode.operands)
    assert parameters == (names[:-1] if opcode.is_counted else names)
    assert opcode.is_counted == (op.Kind.COUNT in opcode.operands.values())
    assert set(re.findall(r"`(\w+)`", opcode.meaning)) <= set(names)


def test_an_instruction_gives_its_operands_by_name():
    code = array("i", [op.CALL, 7, 1, 0, 3, 2, 10, 11, op.RETURN, 3])
    call, leave = Procedure("p", "proc", 0, "", [], {}, "", code, array("i"), array("i")).instructions()
    assert (call.operand("procedure"), call.operand("result"), call.counted) == (7, 3, [10, 11])
    assert call.operands_of(op.Kind.VALUE_OUT, op.Kind.ARGUMENT) == [3, 10, 11]
    assert (call.end, leave.counted) == (leave.offset, [])
    assert code[op.TABLE[op.CALL].offset_of("arguments")] == 10


def test_the_plain_token_tests_are_numbered_together_and_have_their_direction_in_one_place():
    fused = range(op.NEXT, op.NEXT_IN + 1)
    assert list(fused) == [op.NEXT, op.NEXT_IS, op.NEXT_HAS, op.NEXT_IN]
    assert {op.TABLE[number].offset_of("direction") for number in fused} == {NEXT_DIRECTION}
