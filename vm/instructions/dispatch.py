"""From an opcode to the function that carries it out.

In the compiled core, `execute` is one C switch that tools/join_core.py writes from HANDLERS.
"""

from collections.abc import Callable

from vm.base.memory_layout import ON
from vm.bytecode.opcodes import NAME_OF, TABLE
from vm.instructions import (
    changes,
    control,
    correspondences,
    deferring,
    expressions,
    fused_tests,
    matching,
    runs,
    scanning,
    timing,
    upkeep,
)
from vm.runtime.state import State

HANDLER_MODULES = (
    changes,
    control,
    correspondences,
    deferring,
    expressions,
    fused_tests,
    matching,
    runs,
    scanning,
    timing,
    upkeep,
)


def _handler(opcode: int) -> Callable[..., int]:
    name = f"do_{NAME_OF[opcode].lower()}"
    handlers: list[Callable[..., int]] = [
        getattr(module, name) for module in HANDLER_MODULES if hasattr(module, name)
    ]
    return handlers[0]


HANDLERS = [_handler(opcode) for opcode in NAME_OF]
_ROWS = [(handler, opcode.size, opcode.is_counted) for handler, opcode in zip(HANDLERS, TABLE, strict=True)]


def execute(m: State, address: int) -> int:
    """Carry out one instruction, and return FAILS, STOPS or the address of the next."""
    code = m.code
    handler, size, is_counted = _ROWS[code[address]]
    end = address + size
    outcome = handler(m, *code[address + 1 : end])
    if outcome != ON:
        return outcome
    return end + code[end - 1] if is_counted else end  # A count is the last of the fixed operands.
