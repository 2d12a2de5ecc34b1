"""Fuzzes the machine with arbitrary instructions that pass the verifier: fuzz/run instructions.

Damaged files are mostly refused before they run. These modules are not, so they test the claim on which
the machine's unchecked loops rest: that verified code cannot reach outside its arrays.
"""

import contextlib
import sys
from array import array
from pathlib import Path

import atheris

from delta.compiler.build import compile_file
from delta.running.readout import read_streams
from delta.speech.render import Renderer
from vm.base.errors import BadModule, Fault
from vm.base.limits import Limits
from vm.builtins.context import Context
from vm.bytecode import builtin_numbers
from vm.bytecode import opcodes as op
from vm.bytecode.lookup_tables import relabel_rule_table
from vm.bytecode.module import Module, Procedure
from vm.core import Machine

BASE, _ = compile_file(str(Path(__file__).with_name("code.dl")))
LIMITS = Limits(steps=3_000, depth=20, size=20, string=1_000, sound=1)
REGISTERS = "ptv" + "ppptvvcc"
STATIC_KINDS = {"end": "p", "pointer": "p", "token": "t"}
BLOCK = BASE.procedures[0]
TABLE = next(each.operands[5] for each in BLOCK.instructions() if each.opcode == op.SCAN)
BOUNDS = {
    "s": len(BASE.streams),
    "d": 2,
    "n": len(BASE.strings),
    "f": len(BASE.field_names),
    "k": len(BASE.templates),
    "r": 1,
    "D": 1,
    "b": len(builtin_numbers.TABLE),
    "w": 3,
    "i": 8,
}


def registers_for(kind: str) -> list[int]:
    statics = [
        ~index
        for index, static in enumerate(BASE.statics)
        if STATIC_KINDS.get(static.kind, "v") == kind.lower()
        and (kind.islower() or static.kind not in ("end", "constant"))
    ]
    return [index for index, each in enumerate(REGISTERS) if each == kind.lower()] + statics


CHOICES = {kind: registers_for(kind) for kind in "vVpPtTcC"}
CHOICES |= {kind: list(range(bound)) for kind, bound in BOUNDS.items()} | {"X": [TABLE], "x": [0], "L": [0]}
# Every register starts with something in it, or most runs would end at their first instruction.
PROLOGUE = [op.ANCHOR, ~0, 0]
for number, letter in enumerate(REGISTERS):
    PROLOGUE += {
        "p": [op.NEXT, 0, op.HERE, number, 0],
        "t": [op.KEEP, number],
        "v": [op.COUNT, number, 0, ~0, 0],
        "c": [op.SAVE, number],
    }[letter]


def procedure_from(data: bytes, old: Procedure) -> Procedure:
    source = iter(data)
    code, starts, labels = list(PROLOGUE), [], []
    for byte in source:
        opcode = byte % len(op.TABLE)
        kinds = op.TABLE[opcode].kinds(1)
        starts.append(len(code))
        code.append(opcode)
        if opcode == op.CALL:
            code += [1, next(source, 0) % 2, next(source, 0) % 8, 2, 3, 0, 1, 2]
            continue
        fixed, _, repeated = kinds.partition("*")
        count = next(source, 0) % 3 if repeated else 0
        if opcode == op.FUNCTION:
            code += [2, which := next(source, 0) % len(builtin_numbers.TABLE)]
            fixed, count = "", builtin_numbers.TABLE[which].fewest
        for kind in fixed + "*" * bool(repeated) + repeated * count:
            labels += [(len(code), next(source, 0))] if kind == "L" else []
            code.append(count if kind == "*" else CHOICES[kind][next(source, 0) % len(CHOICES[kind])])
    starts.append(len(code))
    code += [op.RETURN, 2]
    for at, choice in labels:
        code[at] = starts[choice % len(starts)]
    table = array("i", BLOCK.data)
    relabel_rule_table(table, TABLE, {at: starts[at % len(starts)] for at in range(len(BLOCK.code))})
    return old._replace(
        registers=REGISTERS,
        variables=[""] * len(REGISTERS),
        code=array("i", code),
        data=table,
        lines=old.lines[:5],
    )


def run(module: Module) -> None:
    machine = Machine(module, Context(LIMITS))
    machine.want(None, True)
    with contextlib.suppress(Fault):
        machine.run("abcabcab")
    with contextlib.suppress(Fault):
        for stretches in read_streams(machine, module).values():
            assert all(each.left < each.right for each in stretches), "marks are out of order"
    machine.take_warnings()
    for tracks in machine.take_spoken()[:1]:
        next(Renderer(module.tracks, 8000).chunks(tracks), None)


def test(data: bytes) -> None:
    module = BASE.copy()
    for number, part in (2, data[: len(data) * 2 // 3]), (1, data[len(data) * 2 // 3 :]):
        module.procedures[number] = procedure_from(part, module.procedures[number])
    with contextlib.suppress(BadModule):
        run(module)


if __name__ == "__main__":
    Path(sys.argv[2]).mkdir(parents=True, exist_ok=True)
    atheris.Setup([sys.argv[0], "-max_len=200", "-len_control=0", *sys.argv[2:]], test)
    atheris.Fuzz()
