"""Word lists, for the compiler and the workbench."""
