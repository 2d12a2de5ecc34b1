"""What each opcode does. `do_x` takes the operands of opcode X, and returns FAILS, ON or an address."""
