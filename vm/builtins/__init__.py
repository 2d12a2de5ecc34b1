"""The built-in functions, which work on Python values."""
