"""deltadbg: the debugger at a terminal."""
