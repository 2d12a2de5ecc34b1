"""Puts a module, a text or a stored delta into a machine."""
