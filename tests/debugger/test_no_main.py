"""The debugger and the patcher, on a program that has no `main`."""

import pytest
from debugging import Debugger

EARLY = """\
rules early each;
  lenition: t -> d / a ()? _ a;
end early;
"""
LATE = """\
rules late;
  a -> e / _ #;
end late;
"""
SOURCE = f"stream %text; name: a, d, e, t; end %text; stream %other; name: e; end %other;\n{EARLY}{LATE}"


@pytest.fixture
def debugger(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return Debugger(SOURCE, "ta ata ta")


def test_no_stop_or_frame_quotes_a_main(debugger):
    said = debugger.said + debugger(
        "where", "break lenition", "run", "where", "up", "down", "finish", "back 9"
    )
    assert "%text te a[t]a ta" in said
    assert '#1 the word "ata"' in said
    assert '`early` succeeds: the word "ada"' in said
    assert "main" not in said and "stream %text" not in said
    assert "has no `main`" in debugger("break main")


@pytest.mark.parametrize("command", ["step", "next"])
def test_steps_go_from_block_to_block_and_word_to_word(debugger, command):
    assert debugger.lines_after(*[command] * 7) == [2, 4, 5, 6, 7, 2, 3]


def test_a_patched_block_is_still_kept_inside_each_word(debugger):
    debugger("step", "call late", "restart")
    debugger.edit("t -> d", "t -> e")
    assert "te aee te\n" in debugger("patch early", "go")


@pytest.mark.parametrize(
    ("old", "new", "name", "message"),
    [
        (LATE, LATE + "rules more; e -> a; end more;", "more", "`more` is new"),
        (LATE, LATE + "rules more; e -> a; end more;", "late", "`more` is new"),
        (EARLY + LATE, LATE + EARLY, "late", "`late` has been moved before `early`"),
        (EARLY, "", "late", "`early` is gone"),
        ("_ #;", "_ #, when (early());", "late", "`early` has gained a caller"),
        ("rules late;", "rules late across-words;", "late", "gained or lost `across-words`"),
        ("rules late;", "rules late -> %other;", "late", "which stream the program prints"),
        (LATE, LATE + "proc main; late(); end main;", "main", "the program had no `main`"),
    ],
)
def test_a_patch_that_would_change_what_is_run_is_refused(debugger, old, new, name, message):
    debugger.edit(old, new)
    debugger(f"patch {name}")
    assert message in debugger.problems[0] and "compile the whole program" in debugger.problems[0]
    assert "te ade te\n" in debugger("go")


def test_a_patch_may_bring_a_new_block_that_it_calls(debugger):
    debugger.edit(LATE, LATE.replace("#;", "#, when (more(^from, ^from));") + "rules more; e -> a; end more;")
    assert "te ade te\n" in debugger("patch late", "go")
    assert not debugger.problems
