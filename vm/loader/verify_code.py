"""Verifies procedures and places them in a machine.

Once code has passed, no operand can lead outside a frame or a table, no jump can land inside an
instruction, and no register can be read as another kind than it holds.
"""

from typing import Any

import cython

from vm.base.c_types import Bool, Int, Ints, Long, ints
from vm.base.errors import BadModule
from vm.base.limits import MOST_WORDS
from vm.base.memory_layout import WORD_BITS
from vm.bytecode import builtin_numbers as function
from vm.bytecode import opcodes as op
from vm.bytecode.lookup_tables import FIRST_NAME_ROW, GROUP_HEAD, REACH, TABLE_HEAD
from vm.bytecode.module import LINE_KINDS, LINE_ROW
from vm.instructions.control import CALL_MASK
from vm.runtime.state import BODY_MAY_FAIL, BODY_ROW, BODY_SIZE, BODY_START, State

SIGNATURE_ROW = 12  # An opcode's size, whether it has counted operands, and its operand kinds.
LOWER_CASE = 32
READ_ONLY = 128


@cython.final
@cython.cclass
class Linker:
    machine: State
    module: Any
    signatures: Ints
    bounds: Ints  # For each kind of operand that is an index, how many there are.
    statics: Ints
    procedure: Any
    registers: Ints
    register_count: Int
    code: Ints
    data: Ints
    is_start: Ints
    offset: Int

    def __init__(self, machine: State, module: Any) -> None:
        self.machine = machine
        self.module = module
        self.signatures = ints(SIGNATURE_ROW * len(op.TABLE))
        for number, opcode in enumerate(op.TABLE):
            row = [opcode.size, opcode.is_counted, *opcode.kinds(1).encode()]
            for index, value in enumerate(row):
                self.signatures[SIGNATURE_ROW * number + index] = value
        self.bounds = ints(128)
        for letter, bound in (
            ("s", len(module.streams)),
            ("d", 2),
            ("w", MOST_WORDS),
            ("n", len(module.strings)),
            ("f", len(module.field_names)),
            ("k", len(module.templates)),
            ("r", len(module.tracks)),
            ("q", len(module.procedures)),
            ("D", len(module.dictionaries)),
            ("b", len(function.TABLE)),
        ):
            self.bounds[ord(letter)] = bound
        self.statics = ints(len(module.statics))
        for index, static in enumerate(module.statics):
            letter = {"end": "p", "pointer": "p", "token": "t"}.get(static.kind, "v")
            self.statics[index] = ord(letter) + (
                READ_ONLY if static.kind in ("end", "constant", "option") else 0
            )

    @cython.cfunc
    def refuse(self, what: Any) -> Int:
        raise BadModule(f"{self.procedure.name or 'the dictionary'}+{self.offset} has {what}")

    @cython.cfunc
    @cython.inline
    def check_register(self, register: Int, kind: Int, is_written: Bool) -> Int:
        if register >= self.register_count or ~register >= len(self.statics):
            self.refuse("a register that does not exist")
        held: Int = self.registers[register] if register >= 0 else self.statics[~register]
        if held & ~READ_ONLY != kind or (is_written and held & READ_ONLY):
            self.refuse("a register of the wrong kind")
        return 0

    @cython.cfunc
    @cython.inline
    def check_label(self, label: Int) -> Int:
        if not 0 <= label < len(self.code) or not self.is_start[label]:
            self.refuse("a jump to no instruction")
        return 0

    @cython.cfunc
    @cython.inline
    def check_room(self, data: Ints, start: Long, length: Long) -> Int:
        if start < 0 or length < 0 or start + length > len(data):
            self.refuse("a table that runs past its data")
        return 0

    @cython.cfunc
    def check_rule_table(self, table: Int) -> Int:
        self.check_room(self.data, table, TABLE_HEAD)
        rows: Long = self.data[table]
        names: Long = self.data[table + 1]
        if rows < FIRST_NAME_ROW or names < 0:
            self.refuse("a malformed rule table")
        self.check_room(self.data, table, TABLE_HEAD + names + rows + 1)
        index: Long
        rule: Long
        for index in range(names):
            if not 0 <= self.data[table + TABLE_HEAD + index] < rows:
                self.refuse("a malformed rule table")
        for index in range(rows + 1):
            group: Long = table
            group += self.data[table + TABLE_HEAD + names + index]
            self.check_room(self.data, group, GROUP_HEAD)
            count: Long = self.data[group]
            if not (0 <= self.data[group + 1] <= REACH and 0 <= self.data[group + 2] <= REACH):
                self.refuse("a malformed rule table")
            self.check_room(self.data, group + GROUP_HEAD, count)
            masks: Long = (self.data[group + 1] + self.data[group + 2]) * rows
            self.check_room(
                self.data, group + GROUP_HEAD + count, masks * ((count + WORD_BITS - 1) // WORD_BITS)
            )
            for rule in range(count):
                self.check_label(self.data[group + GROUP_HEAD + rule])
        return 0

    @cython.cfunc
    def check_dictionary(self, table: Ints, has_actions: Bool) -> Int:
        self.check_room(table, 0, 2)
        slots: Long = table[0]
        if slots < 1 or slots & (slots - 1):
            self.refuse("a malformed dictionary")
        self.check_room(table, 2, slots)
        slot: Long
        for slot in range(slots):
            record: Long = table[2 + slot]
            if record:
                self.check_room(table, record, 3)
                self.check_room(table, record + 3, table[record + 2])
                if has_actions:
                    self.check_label(table[record])
        return 0

    @cython.cfunc
    @cython.inline
    def instruction_size(self, offset: Int) -> Int:
        self.offset = offset
        opcode: Int = self.code[offset]
        if not 0 <= opcode < len(self.signatures) // SIGNATURE_ROW:
            self.refuse("an unknown instruction")
        size: Long = self.signatures[SIGNATURE_ROW * opcode]
        if offset + size <= len(self.code) and self.signatures[SIGNATURE_ROW * opcode + 1]:
            if self.code[offset + size - 1] < 0:
                self.refuse("a negative count")
            size += self.code[offset + size - 1]
        if offset + size > len(self.code):
            self.refuse("an instruction that is cut short")
        return size

    @cython.cfunc
    def check_arguments(self, offset: Int, size: Int) -> Int:
        """What the table of opcodes cannot say: how operands depend on one another."""
        opcode: Int = self.code[offset]
        index: Int
        if opcode == op.FUNCTION:
            called = function.TABLE[self.code[offset + 2]]
            if not called.fewest <= self.code[offset + 3] <= called.most:
                self.refuse("a call with the wrong number of arguments")
            return 0
        kinds = "pp"
        if opcode == op.CALL:
            callee = self.module.procedures[self.code[offset + 1]]
            kinds = callee.registers[: callee.parameter_count]
            if len(kinds) != self.code[offset + 5]:
                self.refuse("a call with the wrong number of arguments")
        for index in range(len(kinds)):
            is_written: Bool = (self.code[offset + CALL_MASK] >> index) & 1 != 0
            self.check_register(self.code[offset + size - len(kinds) + index], ord(kinds[index]), is_written)
        return 0

    @cython.cfunc
    @cython.inline
    def place_operand(self, kind: Int, operand: Int, start: Int, data_start: Int) -> Int:
        """Check an operand, and return it as it reads once its procedure is placed."""
        small: Int = kind | LOWER_CASE
        if small == ord("v") or small == ord("p") or small == ord("t") or small == ord("c"):
            self.check_register(operand, small, kind != small)
        elif kind == ord("L"):
            self.check_label(operand)
            return start + operand
        elif kind == ord("x"):
            self.check_room(self.data, operand, 1)
            self.check_room(self.data, operand + 1, self.data[operand])
            return data_start + operand
        elif kind == ord("X"):
            self.check_rule_table(operand)
            return data_start + operand
        elif kind != ord("a") and (
            operand < 0 or (kind != ord("i") and kind != ord("*") and operand >= self.bounds[kind])
        ):
            self.refuse("an operand that is out of range")
        return operand

    @cython.cfunc
    def check_lines(self, lines: Ints) -> Int:
        sources: Int = len(self.module.sources)
        kinds: Int = len(LINE_KINDS)
        if len(lines) == 0 or len(lines) % LINE_ROW:
            self.refuse("a malformed line table")
        row: Int
        for row in range(0, len(lines), LINE_ROW):
            self.check_label(lines[row])
            if not 0 <= lines[row + 1] < sources or lines[row + 2] < 0 or not 0 <= lines[row + 4] < kinds:
                self.refuse("a malformed line table")
            if not 0 <= lines[row + 3] < 1 << 24 or (row and lines[row] < lines[row - LINE_ROW]):
                self.refuse("a malformed line table")
        return 0

    def check_sets(self) -> None:
        for dictionary in self.module.dictionaries:
            if dictionary.procedure < 0:
                self.procedure = dictionary
                self.offset = 0
                self.check_dictionary(dictionary.data, False)

    def place(self, index: Int, body: Int, start: Int, data_start: Int) -> None:
        """Verify a procedure of the module, and copy it to the given places in the machine."""
        procedure = self.procedure = self.module.procedures[index]
        m: State = self.machine
        self.code = procedure.code
        self.data = procedure.data
        self.register_count = len(procedure.registers)
        self.registers = ints(self.register_count + 1)
        offset: Int
        for offset in range(self.register_count):
            self.registers[offset] = ord(procedure.registers[offset])
        self.is_start = ints(len(self.code) + 1)
        offset = self.offset = 0
        while offset < len(self.code):
            self.is_start[offset] = self.instruction_size(offset)
            offset += self.is_start[offset]
        if offset == 0 or not op.TABLE[self.code[self.offset]].ends:
            self.refuse("no proper end")
        may_fail: Bool = False
        offset = 0
        while offset < len(self.code):
            self.offset = offset
            opcode: Int = self.code[offset]
            size: Int = self.is_start[offset]
            row: Int = SIGNATURE_ROW * opcode
            m.code[start + offset] = opcode
            at: Int
            for at in range(1, size):
                kind: Int = self.signatures[row + 1 + min(at, self.signatures[row])]
                m.code[start + offset + at] = self.place_operand(
                    kind, self.code[offset + at], start, data_start
                )
            if opcode == op.CALL or opcode == op.FIND or opcode == op.FUNCTION:
                self.check_arguments(offset, size)
            may_fail = may_fail or opcode == op.FAIL
            m.prints = m.prints or opcode == op.PRINT
            offset += size
        self.check_lines(procedure.lines)
        for label in procedure.labels.values():
            self.check_label(min(max(label, -1), len(self.code)))
        for dictionary in self.module.dictionaries:
            if dictionary.procedure == index:
                self.check_dictionary(dictionary.data, True)
        m.data[data_start : data_start + len(self.data)] = self.data
        m.bodies[body * BODY_ROW + BODY_START] = start
        m.bodies[body * BODY_ROW + BODY_SIZE] = self.register_count
        m.bodies[body * BODY_ROW + BODY_MAY_FAIL] = may_fail
        m.procedure_bodies[index] = body
