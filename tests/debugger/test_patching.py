"""Patching a program while it is stopped."""

from pathlib import Path

import pytest
from debugging import WORDS, Debugger

from delta.compiler.build import compile_file
from delta.modules.module_files import read_module, write_module

PHONEMES = 'print "@", [^left...^right]'


@pytest.fixture
def debug(folder):
    return Debugger(WORDS, "car car")


def test_the_delta_and_the_breakpoints_stay(debug):
    debug("break line 29", "go", 'x = "a string made at run time"')
    debug.edit("c -> k;", "c -> t;")
    assert debug("patch letters") == "Patched letters.\n"
    assert debug.marked("go", PHONEMES, 'print "@", ^^line, x') == ["kata", "29 a string made at run time"]


def test_new_helpers_and_strings_can_be_used_and_typed(debug):
    debug("next", 'print "early" + "string"')
    debug.edit("end strip-suffix;", 'greet();\nend strip-suffix;\nproc greet; print "@ new"; end greet;')
    assert debug.marked("patch strip-suffix", "greet()", "go") == ["new"] * 3


def test_breakpoints_and_lines_follow_their_text(debug):
    debug("break line 17", "break line 29", "next")
    debug.edit("  soft-c:", "  -- two new\n  -- lines\n  soft-c:")
    debug("patch letters")
    assert debug("break") == "Breakpoint 1: at p.dl:19\nBreakpoint 2: at p.dl:31\n"
    assert " >  19    c -> k;" in debug("go")
    assert " >  31      words += 1;" in debug("go")  # In a call that began before the patch.
    assert debug.lines_after("restart", "go", "go") == [24, 19, 31]


def test_a_call_in_progress_keeps_its_old_code_and_says_so(debug):
    debug("break line 29", "go")
    debug.edit("words += 1;", "words += 10;")
    assert "finishes in the old code" in debug("patch main")
    assert "words += 1;  -- as it was before the patch" in debug("go")
    assert debug.marked("delete", "go", 'print "@", words', "restart", "go", 'print "@", words') == [
        "2",
        "20",
    ]


def test_main_can_be_patched_before_it_has_begun(debug):
    debug.edit("words += 1;", "words += 10;")
    assert debug.marked("patch main", "go", 'print "@", words') == ["20"]


def test_the_dictionary_and_single_entries(debug):
    debug.edit("{do} => [d u];", "{car} => [k a t];")
    assert debug.marked("patch dictionary", "go", PHONEMES) == ["katkat"]
    assert debug.marked("patch entry {car} => [k o]", "restart", "go", PHONEMES) == ["koko"]


def test_a_refused_patch_changes_nothing(debug):
    debug.edit("c -> k;", "c -> ;")
    assert "p.dl:17" in debug("patch letters")
    assert debug.marked("go", PHONEMES) == ["kaka"]
    assert "c -> k;\n" in debug("list 17") and "has changed since it was compiled" in debug.said


def test_a_module_is_written_only_if_it_is_named(debug):
    write_module(compile_file("p.dl")[0], "rules.dlo")
    before = Path("rules.dlo").read_bytes()
    debug.edit("c -> k;", "c -> t;")
    debug("print 1", "patch letters")
    assert Path("rules.dlo").read_bytes() == before
    assert debug("patch letters rules") == "Patched letters, here and in rules.dlo.\n"
    assert Path("rules.dlo").read_bytes() != before
    assert "<prompt>" not in [each.name for each in read_module("rules.dlo").procedures]
