"""Word lists and the symbols in them, for the compiler and the workbench."""
