"""What each opcode does. `do_x` takes the operands of opcode X, and returns FAILS, ON, STOPS or an address.

The contract of each `do_x` is its opcode's line of meaning in vm/bytecode/opcodes.py.
"""
