"""Compiles more code against a module that is already compiled."""
