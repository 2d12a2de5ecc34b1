"""Fuzzes the machine with arbitrary instructions that pass the verifier: fuzz/run instructions.

Damaged files are mostly refused before they run. These modules are not, so they test the claim on which
the machine's unchecked loops rest: that verified code cannot reach outside its arrays.
"""

import contextlib
import sys
from array import array
from collections.abc import Iterator
from pathlib import Path

import atheris

from delta.compiler.build import compile_file
from delta.running.readout import read_streams
from delta.speech.render import Renderer
from vm.base.errors import BadModule, Fault
from vm.base.limits import Limits
from vm.base.memory_layout import RIGHTWARD
from vm.builtins.context import Context
from vm.bytecode import builtin_numbers
from vm.bytecode import opcodes as op
from vm.bytecode.lookup_tables import relabel_rule_table
from vm.bytecode.module import LEFT_STATIC, LINE_ROW, Module, Procedure
from vm.bytecode.opcodes import HELD_BY, Kind
from vm.core import Machine
from vm.loader.verify_code import index_bounds

BASE, _ = compile_file(str(Path(__file__).with_name("code.dl")))
LIMITS = Limits(steps=3_000, depth=20, size=20, string=1_000, sound=1)
SAMPLE_RATE = 8000
# The procedures of code.dl. The block lends its rule table, and the code of the other two is replaced.
BLOCK, CALLED, MAIN = (BASE.procedure_index(name) for name in ("block", "other", "main"))
RULES = BASE.procedures[BLOCK]
RULE_TABLE = next(each.operand("table") for each in RULES.instructions() if each.opcode == op.SCAN)
PARAMETERS = Kind.POINTER + Kind.TOKEN + Kind.VALUE  # Those of CALLED.
REGISTERS = (
    PARAMETERS + 3 * Kind.POINTER + Kind.TOKEN + 2 * Kind.VALUE + 2 * Kind.SAVED + Kind.RUN + Kind.QUEUE
)
# Small numbers are the ones that mean something as words, masks, flags and counts.
SMALL_BOUNDS = {Kind.WORD: 3, Kind.INTEGER: 1 << len(PARAMETERS), Kind.COUNT: 3}


def registers_for(kind: str) -> list[int]:
    """The registers and statics that the verifier accepts for an operand of a kind."""
    held = HELD_BY.get(kind, kind)
    statics = [
        ~index
        for index, static in enumerate(BASE.statics)
        if static.register_kind == held and (static.is_variable or kind == held)
    ]
    return [index for index, each in enumerate(REGISTERS) if each == held] + statics


OUT_KINDS = {held: written for written, held in HELD_BY.items()}
# What an operand of each kind may be.
CHOICES = {
    **{kind: registers_for(kind) for kind in (*HELD_BY, *OUT_KINDS)},
    **{kind: range(bound) for kind, bound in (index_bounds(BASE) | SMALL_BOUNDS).items()},
    Kind.RULE_TABLE: [RULE_TABLE],
    Kind.NAME_SET: [0],
    Kind.LABEL: range(256),
}


def prologue() -> list[int]:
    """Code that puts something in every register, or most runs would end at their first instruction."""
    code = [op.ANCHOR, LEFT_STATIC, BASE.primary]
    for register, kind in enumerate(REGISTERS):
        code += {
            Kind.POINTER: [op.NEXT, RIGHTWARD, op.HERE, register, RIGHTWARD],
            Kind.TOKEN: [op.KEEP, register],
            Kind.VALUE: [op.COUNT, register, BASE.primary, LEFT_STATIC, REGISTERS.index(Kind.POINTER)],
            Kind.SAVED: [op.SAVE, register],
            Kind.RUN: [op.CLEAR_RUN, register],
            Kind.QUEUE: [],  # An empty one is unset.
        }[kind]
    return code


def choose(kind: str, source: Iterator[int]) -> int:
    return CHOICES[kind][next(source, 0) % len(CHOICES[kind])]


def operands_from(opcode: int, source: Iterator[int]) -> list[int]:
    """Operands that will pass the verifier, once each label, which is any byte, is made an offset."""
    row = op.TABLE[opcode]
    chosen = {name: choose(kind, source) for name, kind in row.operands.items() if kind != Kind.ARGUMENT}
    if opcode == op.CALL:
        chosen |= {"procedure": CALLED, "count": len(PARAMETERS)}
        return [*chosen.values(), *(choose(OUT_KINDS[kind], source) for kind in PARAMETERS)]
    if opcode == op.FUNCTION:
        chosen["count"] = builtin_numbers.TABLE[chosen["function"]].fewest
    if not row.is_counted:
        return list(chosen.values())
    counted, _ = chosen.popitem()
    return [*chosen.values(), *(choose(row.operands[counted], source) for _ in range(chosen["count"]))]


def procedure_from(data: bytes, old: Procedure) -> Procedure:
    """A procedure with the code that some bytes choose: each an opcode, or one of its operands."""
    source = iter(data)
    code, starts = prologue(), []
    for byte in source:
        opcode = byte % len(op.TABLE)
        starts.append(len(code))
        code += [opcode, *operands_from(opcode, source)]
    starts.append(len(code))
    code += [op.RETURN, REGISTERS.index(Kind.VALUE)]
    table = array("i", RULES.data)
    relabel_rule_table(table, RULE_TABLE, {at: starts[at % len(starts)] for at in range(len(RULES.code))})
    new = old._replace(
        registers=REGISTERS,
        variables=[""] * len(REGISTERS),
        code=array("i", code),
        data=table,
        lines=old.lines[:LINE_ROW],
    )
    for each in new.instructions():
        for at, kind in enumerate(each.kinds, each.offset + 1):
            if kind == Kind.LABEL:
                new.code[at] = starts[new.code[at] % len(starts)]
    return new


def run(module: Module) -> None:
    """Run a module, and then read all that a host might, even after a fault."""
    machine = Machine(module, Context(LIMITS))
    machine.want(None, True)
    with contextlib.suppress(Fault):
        machine.run("ábca:*bà◌́c ab")
    with contextlib.suppress(Fault):
        for stretches in read_streams(machine, module).values():
            assert all(each.left < each.right for each in stretches), "marks are out of order"
    machine.take_warnings()
    for tracks in machine.take_spoken()[:1]:
        next(Renderer(module.tracks, SAMPLE_RATE).chunks(tracks), None)


def test(data: bytes) -> None:
    """Two thirds of the bytes make `main`, and the rest the procedure that it may call."""
    module = BASE.copy()
    split = len(data) * 2 // 3
    module.procedures[MAIN] = procedure_from(data[:split], module.procedures[MAIN])
    module.procedures[CALLED] = procedure_from(data[split:], module.procedures[CALLED])
    with contextlib.suppress(BadModule):
        run(module)


if __name__ == "__main__":
    Path(sys.argv[2]).mkdir(parents=True, exist_ok=True)
    atheris.Setup([sys.argv[0], "-max_len=200", "-len_control=0", *sys.argv[2:]], test)
    atheris.Fuzz()
