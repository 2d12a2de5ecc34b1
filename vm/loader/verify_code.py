"""Verifies procedures, and places them in a machine.

Once code has passed, no operand can lead outside a frame or a table, no jump can land inside an
instruction, and no register can be read as another kind than it holds.
"""

import cython

from vm.base.c_types import Bool, Int, Ints, Long, ints
from vm.base.errors import BadModule
from vm.base.limits import MOST_COLUMNS, MOST_WORDS
from vm.base.memory_layout import LEFTWARD, RIGHTWARD, WORD_BITS
from vm.base.strings import ASCII_CODES
from vm.bytecode import builtin_numbers
from vm.bytecode import opcodes as op
from vm.bytecode.lookup_tables import (
    DICTIONARY_HEAD,
    FIRST_NAME_ROW,
    GROUP_AHEAD,
    GROUP_BEHIND,
    GROUP_HEAD,
    GROUP_RULE_COUNT,
    REACH,
    RECORD_ACTION,
    RECORD_HEAD,
    RECORD_LENGTH,
    SET_HEAD,
    SET_WORD_COUNT,
    SLOT_COUNT,
    TABLE_HEAD,
    TABLE_NAME_COUNT,
    TABLE_ROW_COUNT,
)
from vm.bytecode.module import (
    ENTRY_PARAMETERS,
    LINE_COLUMN,
    LINE_KIND,
    LINE_KINDS,
    LINE_NUMBER,
    LINE_OFFSET,
    LINE_ROW,
    LINE_SOURCE,
    Module,
    Procedure,
)
from vm.bytecode.opcodes import Kind
from vm.bytecode.operand_offsets import (
    CALL_ARGUMENTS,
    CALL_COUNT,
    CALL_MASK,
    CALL_PROCEDURE,
    FIND_LEFT,
    FIND_MASK,
    FUNCTION_COUNT,
    FUNCTION_FUNCTION,
)
from vm.marks.storage import has_bit
from vm.runtime.state import BODY_MAY_FAIL, BODY_ROW, BODY_SIZE, BODY_START, State

# Kinds are compared as the codes of their letters, which the build writes as literals.
VALUE_KIND = ord(Kind.VALUE)
POINTER_KIND = ord(Kind.POINTER)
TOKEN_KIND = ord(Kind.TOKEN)
SAVED_KIND = ord(Kind.SAVED)
RUN_KIND = ord(Kind.RUN)
QUEUE_KIND = ord(Kind.QUEUE)
ARGUMENT_KIND = ord(Kind.ARGUMENT)
LABEL_KIND = ord(Kind.LABEL)
NAME_SET_KIND = ord(Kind.NAME_SET)
RULE_TABLE_KIND = ord(Kind.RULE_TABLE)
INTEGER_KIND = ord(Kind.INTEGER)
COUNT_KIND = ord(Kind.COUNT)
SMALL_LETTER = VALUE_KIND - ord(Kind.VALUE_OUT)  # The bit that the kind of a written register lacks.
READ_ONLY = ASCII_CODES  # A bit above any letter, added to the kind of a static that may not be written.

# A row of `signatures`: what the table of opcodes says of one, where C can read it.
SIGNATURE_SIZE = 0
SIGNATURE_IS_COUNTED = 1
SIGNATURE_KINDS = 2  # One for each operand.
SIGNATURE_ROW = SIGNATURE_KINDS + max(len(opcode.operands) for opcode in op.TABLE)
OPCODE_COUNT = len(op.TABLE)


@cython.cfunc
def opcode_signatures() -> Ints:
    signatures: Ints = ints(SIGNATURE_ROW * OPCODE_COUNT)
    for number, opcode in enumerate(op.TABLE):
        row: Int = SIGNATURE_ROW * number
        signatures[row + SIGNATURE_SIZE] = opcode.size
        signatures[row + SIGNATURE_IS_COUNTED] = opcode.is_counted
        for index, kind in enumerate(opcode.operands.values()):
            signatures[row + SIGNATURE_KINDS + index] = ord(kind)
    return signatures


def index_bounds(module: Module) -> dict[str, int]:
    """For each kind of operand that is an index, how many there are to choose from."""
    return {
        Kind.STREAM: len(module.streams),
        Kind.DIRECTION: len((RIGHTWARD, LEFTWARD)),
        Kind.WORD: MOST_WORDS,
        Kind.NAME: len(module.strings),
        Kind.FIELD: len(module.field_names),
        Kind.TEMPLATE: len(module.templates),
        Kind.TRACK: len(module.tracks),
        Kind.PROCEDURE: len(module.procedures),
        Kind.DICTIONARY: len(module.dictionaries),
        Kind.FUNCTION: len(builtin_numbers.TABLE),
    }


@cython.final
@cython.cclass
class CodeVerifier:
    """Checks the procedures of a machine's module one at a time, and raises BadModule at the first fault."""

    machine: State
    module: Module
    signatures: Ints
    bounds: Ints  # `index_bounds`, by the code of each kind.
    statics: Ints  # The kind of each.

    # The procedure in hand.
    name: str
    registers: Ints  # The kind of each.
    register_count: Int
    code: Ints
    data: Ints
    sizes: Ints  # The size of the instruction that starts at each offset, or 0 if none does.
    offset: Int  # The instruction to blame.

    def __init__(self, machine: State) -> None:
        self.machine = machine
        self.module = machine.module
        self.signatures = opcode_signatures()
        self.bounds = ints(ASCII_CODES)
        for kind, bound in index_bounds(self.module).items():
            self.bounds[ord(kind)] = bound
        self.statics = ints(len(self.module.statics))
        for index, static in enumerate(self.module.statics):
            self.statics[index] = ord(static.register_kind) + (0 if static.is_variable else READ_ONLY)

    @cython.cfunc
    def refuse(self, what: str) -> Int:
        raise BadModule(f"{self.name or 'the dictionary'}+{self.offset} has {what}")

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
        if not 0 <= label < len(self.code) or not self.sizes[label]:
            self.refuse("a jump to no instruction")
        return 0

    @cython.cfunc
    @cython.inline
    def check_room(self, data: Ints, start: Long, length: Long) -> Int:
        """Offsets and lengths from a table are summed as Longs, so that none can wrap round."""
        if start < 0 or length < 0 or start + length > len(data):
            self.refuse("a table that runs past its data")
        return 0

    @cython.cfunc
    def check_rule_table(self, table: Long) -> Int:
        """Each name must have a row, and each row a sound group."""
        self.check_room(self.data, table, TABLE_HEAD)
        rows: Long = self.data[table + TABLE_ROW_COUNT]
        names: Long = self.data[table + TABLE_NAME_COUNT]
        if rows < FIRST_NAME_ROW or names < 0:
            self.refuse("a malformed rule table")
        groups: Long = rows + 1  # The last is that of all rules.
        self.check_room(self.data, table, TABLE_HEAD + names + groups)
        index: Long
        for index in range(names):
            if not 0 <= self.data[table + TABLE_HEAD + index] < rows:
                self.refuse("a malformed rule table")
        for index in range(groups):
            self.check_group(table + self.data[table + TABLE_HEAD + names + index], rows)
        return 0

    @cython.cfunc
    def check_group(self, group: Long, rows: Long) -> Int:
        """A group must see no further than REACH, and have all its labels and masks."""
        self.check_room(self.data, group, GROUP_HEAD)
        count: Long = self.data[group + GROUP_RULE_COUNT]
        ahead: Long = self.data[group + GROUP_AHEAD]
        behind: Long = self.data[group + GROUP_BEHIND]
        if not (0 <= ahead <= REACH and 0 <= behind <= REACH):
            self.refuse("a malformed rule table")
        self.check_room(self.data, group + GROUP_HEAD, count)
        words: Long = (count + WORD_BITS - 1) // WORD_BITS
        self.check_room(self.data, group + GROUP_HEAD + count, (ahead + behind) * rows * words)
        rule: Long
        for rule in range(count):
            self.check_label(self.data[group + GROUP_HEAD + rule])
        return 0

    @cython.cfunc
    def check_dictionary(self, table: Ints, has_actions: Bool) -> Int:
        """Each record must lie within the table, and its action, if any, be in the procedure in hand."""
        self.check_room(table, 0, DICTIONARY_HEAD)
        slots: Long = table[SLOT_COUNT]
        if slots < 1 or slots & (slots - 1):
            self.refuse("a malformed dictionary")
        self.check_room(table, DICTIONARY_HEAD, slots)
        slot: Long
        for slot in range(slots):
            record: Long = table[DICTIONARY_HEAD + slot]
            if record:
                self.check_room(table, record, RECORD_HEAD)
                self.check_room(table, record + RECORD_HEAD, table[record + RECORD_LENGTH])
                if has_actions:
                    self.check_label(table[record + RECORD_ACTION])
        return 0

    @cython.cfunc
    @cython.inline
    def instruction_size(self, offset: Int) -> Int:
        """The words of the instruction at an offset, which must be known and whole."""
        self.offset = offset
        opcode: Int = self.code[offset]
        if not 0 <= opcode < OPCODE_COUNT:
            self.refuse("an unknown instruction")
        row: Int = SIGNATURE_ROW * opcode
        size: Long = self.signatures[row + SIGNATURE_SIZE]
        if offset + size <= len(self.code) and self.signatures[row + SIGNATURE_IS_COUNTED]:
            count: Int = self.code[offset + size - 1]  # The last of the fixed operands.
            if count < 0:
                self.refuse("a negative count")
            size += count
        if offset + size > len(self.code):
            self.refuse("an instruction that is cut short")
        return size

    @cython.cfunc
    def find_instructions(self) -> Int:
        """Fill in `sizes`. The last instruction must not let control run on past it."""
        self.sizes = ints(len(self.code) + 1)
        offset: Int = 0
        self.offset = 0
        while offset < len(self.code):
            self.sizes[offset] = self.instruction_size(offset)
            offset += self.sizes[offset]
        if offset == 0 or not op.TABLE[self.code[self.offset]].ends:
            self.refuse("no proper end")
        return 0

    @cython.cfunc
    def check_arguments(self, first: Int, kinds: str, mask: Int) -> Int:
        """The registers from an offset on must be of these kinds, and writable where the mask says."""
        index: Int
        for index in range(len(kinds)):
            self.check_register(self.code[first + index], ord(kinds[index]), has_bit(mask, index))
        return 0

    @cython.cfunc
    def check_call(self, offset: Int) -> Int:
        """What the table of opcodes cannot say of CALL, FIND and FUNCTION: that they fit what they call."""
        opcode: Int = self.code[offset]
        if opcode == op.FIND:
            self.check_arguments(offset + FIND_LEFT, ENTRY_PARAMETERS, self.code[offset + FIND_MASK])
        elif opcode == op.CALL:
            callee = self.module.procedures[self.code[offset + CALL_PROCEDURE]]
            kinds = callee.registers[: callee.parameter_count]
            if len(kinds) != self.code[offset + CALL_COUNT]:
                self.refuse("a call with the wrong number of arguments")
            self.check_arguments(offset + CALL_ARGUMENTS, kinds, self.code[offset + CALL_MASK])
        else:
            function = builtin_numbers.TABLE[self.code[offset + FUNCTION_FUNCTION]]
            if not function.fewest <= self.code[offset + FUNCTION_COUNT] <= function.most:
                self.refuse("a call with the wrong number of arguments")
        return 0

    @cython.cfunc
    @cython.inline
    def placed_operand(self, kind: Int, operand: Int) -> Int:
        """Check an operand, and return it as it reads once its procedure is at the machine's tops."""
        held: Int = kind | SMALL_LETTER
        if held in (VALUE_KIND, POINTER_KIND, TOKEN_KIND, SAVED_KIND, RUN_KIND, QUEUE_KIND):
            self.check_register(operand, held, kind != held)
        elif kind == LABEL_KIND:
            self.check_label(operand)
            return self.machine.code_top + operand
        elif kind == NAME_SET_KIND:
            self.check_room(self.data, operand, SET_HEAD)
            self.check_room(self.data, operand + SET_HEAD, self.data[operand + SET_WORD_COUNT])
            return self.machine.data_top + operand
        elif kind == RULE_TABLE_KIND:
            self.check_rule_table(operand)
            return self.machine.data_top + operand
        elif kind != ARGUMENT_KIND:  # `check_call` sees to those.
            is_index: Bool = kind != INTEGER_KIND and kind != COUNT_KIND
            if operand < 0 or (is_index and operand >= self.bounds[kind]):
                self.refuse("an operand that is out of range")
        return operand

    @cython.cfunc
    def copy_code(self) -> Bool:
        """Check each instruction as it is copied to the top of the code, and say whether any is a FAIL."""
        m: State = self.machine
        start: Int = m.code_top
        may_fail: Bool = False
        offset: Int = 0
        while offset < len(self.code):
            self.offset = offset
            opcode: Int = self.code[offset]
            size: Int = self.sizes[offset]
            row: Int = SIGNATURE_ROW * opcode
            m.code[start + offset] = opcode
            at: Int
            for at in range(1, size):
                operand: Int = min(at, self.signatures[row + SIGNATURE_SIZE]) - 1  # Counted ones are alike.
                kind: Int = self.signatures[row + SIGNATURE_KINDS + operand]
                m.code[start + offset + at] = self.placed_operand(kind, self.code[offset + at])
            if opcode in (op.CALL, op.FIND, op.FUNCTION):
                self.check_call(offset)
            may_fail = may_fail or opcode == op.FAIL
            m.prints = m.prints or opcode == op.PRINT
            offset += size
        return may_fail

    @cython.cfunc
    def check_lines(self, lines: Ints) -> Int:
        """A line table has whole rows, in order, each at an instruction and naming a place in a source."""
        sources: Int = len(self.module.sources)
        kinds: Int = len(LINE_KINDS)
        if len(lines) == 0 or len(lines) % LINE_ROW:
            self.refuse("a malformed line table")
        previous: Int = 0
        row: Int
        for row in range(0, len(lines), LINE_ROW):
            offset: Int = lines[row + LINE_OFFSET]
            self.check_label(offset)
            if not (
                offset >= previous
                and 0 <= lines[row + LINE_SOURCE] < sources
                and lines[row + LINE_NUMBER] >= 0
                and 0 <= lines[row + LINE_COLUMN] < MOST_COLUMNS
                and 0 <= lines[row + LINE_KIND] < kinds
            ):
                self.refuse("a malformed line table")
            previous = offset
        return 0

    def check_sets(self) -> None:
        """A set belongs to no procedure, so `place` never meets it."""
        for dictionary in self.module.dictionaries:
            if dictionary.procedure < 0:
                self.name = dictionary.name
                self.offset = 0
                self.check_dictionary(dictionary.data, False)

    @cython.cfunc
    def take_up(self, procedure: Procedure) -> Int:
        """Make a procedure the one in hand."""
        self.name = procedure.name
        self.code = procedure.code
        self.data = procedure.data
        self.register_count = len(procedure.registers)
        self.registers = ints(self.register_count + 1)
        for register, kind in enumerate(procedure.registers):
            self.registers[register] = ord(kind)
        return self.find_instructions()

    def place(self, index: Int) -> None:
        """Verify a procedure of the module and its dictionaries, and add it to the machine as a new body.

        The machine's arrays must have room for it.
        """
        m: State = self.machine
        procedure = self.module.procedures[index]
        self.take_up(procedure)
        may_fail: Bool = self.copy_code()
        self.check_lines(procedure.lines)
        for label in procedure.labels.values():
            self.check_label(min(max(label, -1), len(self.code)))  # From JSON, so it may not fit an Int.
        for dictionary in self.module.dictionaries:
            if dictionary.procedure == index:
                self.check_dictionary(dictionary.data, True)
        m.data[m.data_top : m.data_top + len(self.data)] = self.data
        body: Int = len(m.placed)
        m.bodies[body * BODY_ROW + BODY_START] = m.code_top
        m.bodies[body * BODY_ROW + BODY_SIZE] = self.register_count
        m.bodies[body * BODY_ROW + BODY_MAY_FAIL] = may_fail
        m.procedure_bodies[index] = body
        m.placed.append((m.code_top, procedure))
        m.code_top += len(self.code)
        m.data_top += len(self.data)
