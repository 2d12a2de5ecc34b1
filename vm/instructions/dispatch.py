"""From an opcode to the function that carries it out.

The build writes `execute` out as one C switch from the same table (tools/join_core.py).
"""

from collections.abc import Callable

from vm.base.memory_layout import ON
from vm.bytecode.opcodes import NAME_OF, TABLE
from vm.instructions import changes, control, expressions, fused_tests, matching, scanning, timing
from vm.runtime.state import State

_FUNCTIONS: dict[str, Callable[..., int]] = {
    name: function
    for module in (changes, control, expressions, matching, scanning, fused_tests, timing)
    for name, function in vars(module).items()
}
_HANDLERS = [
    (_FUNCTIONS[f"do_{NAME_OF[number].lower()}"], opcode.size, opcode.is_counted)
    for number, opcode in enumerate(TABLE)
]


def execute(m: State, address: int) -> int:
    """Carry out one instruction, and return FAILS, STOPS or the address of the next."""
    code = m.code
    handler, size, counted = _HANDLERS[code[address]]
    end = address + size
    outcome = handler(m, *code[address + 1 : end])
    if outcome != ON:
        return outcome
    return end + code[end - 1] if counted else end
