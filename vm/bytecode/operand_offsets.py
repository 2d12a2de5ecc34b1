"""Where operands lie, for the hot code that reads an instruction other than through its `do_x`.

X_NAME is how many words after opcode X its operand `name` is, and X_SIZE is where the next instruction
starts. They are constants so that the build writes them as literals.
"""

from vm.bytecode import opcodes as op
from vm.bytecode.opcodes import TABLE

JUMP_LABEL = TABLE[op.JUMP].offset_of("label")
TRY_LABEL = TABLE[op.TRY].offset_of("label")
TRY_SIZE = TABLE[op.TRY].size
CHOICE_SIZE = TABLE[op.CHOICE].size
COMMIT_SIZE = TABLE[op.COMMIT].size
CALL_PROCEDURE = TABLE[op.CALL].offset_of("procedure")
CALL_MASK = TABLE[op.CALL].offset_of("mask")
CALL_RESULT = TABLE[op.CALL].offset_of("result")
CALL_COUNT = TABLE[op.CALL].offset_of("count")
CALL_ARGUMENTS = TABLE[op.CALL].offset_of("arguments")
FIND_MASK = TABLE[op.FIND].offset_of("mask")
FIND_LEFT = TABLE[op.FIND].offset_of("left")
FIND_SIZE = TABLE[op.FIND].size
ANCHOR_POINTER = TABLE[op.ANCHOR].offset_of("pointer")
ANCHOR_STREAM = TABLE[op.ANCHOR].offset_of("stream")
ANCHOR_SIZE = TABLE[op.ANCHOR].size
NEXT_DIRECTION = TABLE[op.NEXT].offset_of("direction")  # And of NEXT_IS, NEXT_HAS and NEXT_IN.
NEXT_SIZE = TABLE[op.NEXT].size
NEXT_IS_NAME = TABLE[op.NEXT_IS].offset_of("name")
NEXT_IS_SIZE = TABLE[op.NEXT_IS].size
NEXT_HAS_WORD = TABLE[op.NEXT_HAS].offset_of("word")
NEXT_HAS_MASK = TABLE[op.NEXT_HAS].offset_of("mask")
NEXT_HAS_VALUE = TABLE[op.NEXT_HAS].offset_of("value")
NEXT_HAS_SIZE = TABLE[op.NEXT_HAS].size
NEXT_IN_NAMES = TABLE[op.NEXT_IN].offset_of("names")
NEXT_IN_SIZE = TABLE[op.NEXT_IN].size
STEP_SIZE = TABLE[op.STEP].size
ADVANCE_PLACE = TABLE[op.ADVANCE].offset_of("place")
MISS_TARGET = TABLE[op.MISS].offset_of("target")
MISS_AGAIN = TABLE[op.MISS].offset_of("again")
FUNCTION_FUNCTION = TABLE[op.FUNCTION].offset_of("function")
FUNCTION_COUNT = TABLE[op.FUNCTION].offset_of("count")
FUNCTION_ARGUMENTS = TABLE[op.FUNCTION].offset_of("arguments")
EXTERN_ARGUMENTS = TABLE[op.EXTERN].offset_of("arguments")
PRINT_VALUES = TABLE[op.PRINT].offset_of("values")
PUT_TEMPLATES = TABLE[op.PUT].offset_of("templates")
PICK_NAMES = TABLE[op.PICK].offset_of("names")
SWITCH_LABELS = TABLE[op.SWITCH].offset_of("labels")
