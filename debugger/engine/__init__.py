"""The debugger without input or output, so that any front end can drive it."""
