"""Compiling is a good guest in the Python program that asks for it."""

import gc
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest
from support import SAMPLE

import delta


def test_it_needs_no_docstrings():
    script = """if True:
        import delta
        from delta.syntax import parse_tables
        parse_tables.generated()
        print(delta.compile('proc main; print 6 * 7; end main;').run('').printed, end='')"""
    assert subprocess.check_output([sys.executable, "-B", "-OO", "-c", script], text=True) == "42\n"


def test_threads_compile_at_once_and_touch_neither_the_collector_nor_the_limit(monkeypatch):
    def forbidden(*arguments):
        pytest.fail("a setting of the whole process was changed")

    for name in "disable", "enable", "freeze", "set_threshold":
        monkeypatch.setattr(gc, name, forbidden)
    monkeypatch.setattr(sys, "setrecursionlimit", forbidden)
    sound = SAMPLE.read_text(encoding="utf-8")

    def outcome(source):
        try:
            return delta.compile(source).run("undo").names("phoneme")
        except delta.CompileError as error:
            return str(error)

    sources = [sound, sound + "proc f; x = ; end f;"] * 8
    with ThreadPoolExecutor(4) as threads:
        assert list(threads.map(outcome, sources)) == list(map(outcome, sources))
