"""Puts a module, or a stored delta, into a machine."""
