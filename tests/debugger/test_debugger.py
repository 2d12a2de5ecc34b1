"""Running, looking and typing Delta in the debugger."""

import wave
from pathlib import Path

import pytest
from debugging import WORDS, Debugger
from hypothesis import given, settings
from hypothesis import strategies as st

from debugger.console.command_syntax import split_commands
from debugger.engine.history import History

pytestmark = pytest.mark.usefixtures("folder")
TEXT = "stream %text; name: a, b, c; end %text; stream %phoneme; name: a, b, c; end %phoneme;\n"


@pytest.fixture
def debug(folder):
    return Debugger(WORDS, "undo sadly", "once")


def test_step_enters_calls_and_stops_once_on_each_line(debug):
    assert debug.lines_after(*["step"] * 11) == [23, 24, 9, 10, 25, 12, 14, 26, 27, 5, 28]


def test_next_passes_over_calls_and_goes_round_loops(debug):
    assert debug.lines_after("next", "next 4", "next 3", "next") == [23, 27, 30, 23]


def test_step_visits_each_rule_that_applies_even_on_one_line(debug):
    debug("text sad", "break letters", "go")
    places = [debug("step").splitlines()[-1].strip() for _ in range(3)]
    assert places == ["%text [s]ad", "%text s[a]d", "%text sa[d]"]


def test_finish_tells_how_the_call_ended():
    source = (
        TEXT + "proc f(n);\n (n > 1) -> fail;\n return n + 5;\nend f;\nproc main;\n f(1);\n f(2);\nend main;"
    )
    debug = Debugger(source, "a")
    assert debug("step", "finish").splitlines()[-2] == "`f` returns 6: main at p.dl:7"
    assert debug("step 2", "finish").splitlines()[-2] == "`f` fails: main at p.dl:8"
    assert debug("finish") == "The utterance has ended.\n"


def test_up_selects_a_callers_variables():
    debug = Debugger(TEXT + "proc f(n);\n (n > 0) -> f(n - 1);\nend f;\nproc main; f(2); end main;", "a")
    debug("break f if (n == 0)", "go", "up 2")
    assert debug("where") == "  #0 f at p.dl:3\n  #1 f at p.dl:3\n> #2 f at p.dl:3\n  #3 main at p.dl:5\n"
    assert debug.marked('print "@", n', "n = 7", "down", 'print "@", n', "up", 'print "@", n') == [
        "2",
        "1",
        "7",
    ]


def test_only_go_passes_into_the_next_utterance(debug):
    assert debug("finish") == "The utterance has ended.\n"
    assert debug("next").startswith('Utterance 2 of 2: "once"')
    assert debug("restart 1", "go").endswith('"once"\nThe utterance has ended.\n')
    assert "has ended; try `restart`" in debug("go")


def test_the_delta_is_drawn_over_a_range_with_its_pointers(debug):
    debug("break tag stripped", "go")
    assert debug("print delta \\", "  %text %morph ^begw...^endw").splitlines() == [
        "%text  |u| n  |d| o  |",
        "%morph |prefix|GAP...|",
        "       ^begw  ^root  ^endw",
    ]


def test_fields_can_be_drawn_and_listed(debug):
    debug("text do", "go", "{_^left d !^^1}", "mark [(stress: 1)] ^left...^right")
    assert debug("delta %phoneme.stress") == "%phoneme.stress |1|1|\n"
    assert debug("tokens %phoneme").splitlines()[1] == "%phoneme u (stress: 1)  -- dictionary at p.dl:5"


def test_tests_expressions_and_pointers_are_shown(debug):
    said = debug(
        "{_^left u () !$v !^p}", "{_^left a}", "2 * words + 1", "^p", "$v", '"a" + "b"', "^p < ^right"
    )
    assert said.splitlines() == [
        "The test succeeds.", "The test fails.", "1", "^p at %text un_do sadly", "n", '"ab"', "true"
    ]  # fmt: skip


def test_setting_a_variable_changes_the_run(debug):
    debug("break line 24", "go", "{_^begw () () !^root}", "delete", "words = 10", "finish")
    assert debug.marked('print "@", [%morph ^left...^right], words') == ["suffix 12"]


def test_the_debuggers_own_values_outlast_an_utterance_and_its_pointers_do_not(debug):
    debug("seen = list(); ^mine = ^left", "break line 23 (append(seen, {^begw...^endw}); go)", "go")
    assert debug.value("seen") == 'list("undo", "sadly", "once")'
    assert "never set" in debug("^mine")


def test_a_name_may_be_both_a_command_and_a_variable(debug):
    assert debug.marked("n = 3; n += 1; next = 2", 'print "@", n * next, ^^line') == ["8 22"]


def test_blocks_and_quotes_keep_their_semicolons():
    text = "x = 1; if {_^1 ';'} -> print \"a;b\"; else -> do y = 1; od; fi; text a; b -- c"
    assert split_commands(text) == ["x = 1", text[7:60], "text a; b -- c"]
    assert len(split_commands("do if (1) -> x = 1; fi; od; go")) == 2
    assert split_commands("go -- and; so on") == ["go"]
    assert split_commands("input it's.txt; go") == ["input it's.txt", "go"]


def test_a_call_meets_breakpoints_and_then_returns_to_the_stop(debug):
    debug("next", "{_^left () () () () !^^2}", "break after delta")
    assert "Breakpoint 1" in debug("call strip-prefix(!^^1, ^^2)")
    assert (
        debug("where") == "> #0 strip-prefix at p.dl:9\n  #1 a call from the prompt\n  #2 main at p.dl:23\n"
    )
    assert debug("go") == "The call succeeds.\n"
    assert debug.value("{^^1...^^2}, ^^line") == "do 23"
    assert debug.lines_after("next") == [24]


def test_a_call_that_fails_changes_nothing():
    debug = Debugger(
        TEXT + "proc f(^p); insert [a] ^p...^right; ^p = ^right; fail; end f; proc main; end main;", "ab"
    )
    assert debug("call f(!^^1)") == "The call fails.\n"
    assert debug.value("{^^1...^^2} + [^left...^right]") == "ab"
    assert debug("changes") == "The delta has not been changed.\n"


@pytest.mark.parametrize(
    "command, message",
    [
        ("brake on delta", "did you mean `break`?"),
        ("insrt [a] ^left...^right", "did you mean `insert`?"),
        ("print {^nowhere...", "error: unexpected"),
        ("print ^nowhere", "never set"),
        ("step many", "whole number"),
        ("go away", "takes nothing"),
        ("print delta %txet", "did you mean `text`?"),
        ("print delta ^right...^left", "not before"),
        ("^^line = 3", "cannot be changed"),
        ("call strip-prefix(^^1)", "takes 2 arguments"),
        ("do insert [a] ^left...^right; x = 1 / 0; od", "division by zero"),
        ("list 900", "ends before"),
        ("restart 3", "number 2"),
        ("input missing", "no such file"),
        ("speak", "time stream"),
        ("oops; step", "no command or variable `oops`"),
    ],
)
def test_a_mistake_is_reported_and_changes_nothing(debug, command, message):
    before = debug("print delta", "where", "vars", "changes")
    assert message in debug(command)
    assert len(debug.problems) == 1
    assert debug("print delta", "where", "vars", "changes") == before


def test_back_restores_variables_and_calls(debug):
    debug("finish", "back 3")
    assert debug.value("words, {^from...^to}, {^place...^to}") == "1 sadly dly"
    assert debug("where") == "> #0 letters at p.dl:18\n  #1 main at p.dl:28\n"
    assert "top of main" in debug("back 100")
    assert debug.value("words, ^^line, count([%morph ^left...^right])") == "0 22 0"


def test_a_statement_an_entry_in_pieces_and_a_curve_are_each_one_change():
    source = WORDS.replace("proc main;", 'include "klatt"; proc main;').replace(
        "  pool;",
        "  pool; insert [%duration 100] ^left...^right; target F1 = 300, F2 = 900 at ^left;\n"
        "  curve F0 += t over ^left...^right;",
    )
    debug = Debugger(source, "one")
    debug("go")
    assert len(debug("changes").splitlines()) == 4
    show = 'print "@", F0(^left + 50) - F0(^left), F2(^left) == 900, [^left...^right]'
    assert debug.marked(show, "back", show, "back", show, "back 2", show, "go", show) == [
        "50 true un", "0 true un", "0 false un", "0 false ", "50 true un"
    ]  # fmt: skip


def test_changes_that_a_failed_test_undid_are_not_undone_again():
    source = TEXT + (
        "proc f; insert [b] ^left...^right; fail; end f;\n"
        "proc main;\n insert [a] ^left...^right;\n f();\nend main;"
    )
    debug = Debugger(source, "a")
    assert debug.lines_after("go; back") == [4]


def test_back_undoes_a_typed_statement_as_one_change(debug):
    debug("next 2", "loop forall {_^p () !^q}; insert [a] ^p...^q; pool", "print 1")
    assert debug.value("count([^left...^right])") == "10"
    assert debug("back").startswith("Undone: loop forall")
    assert debug.value("count([^left...^right]), ^^line") == "0 24"


def test_a_long_history_still_leads_to_the_start(debug):
    debug.engine.history = History(most_bytes=5000)
    debug("finish")
    assert "too many to keep" in debug("back 50")
    assert debug.value("count([^left...^right])") == "0"


MOVES = ["step", "step 4", "next", "next 3", "stepi 7", "back", "back 3", "finish", "go", "print words"]


@settings(max_examples=25)
@given(
    words=st.lists(st.sampled_from(["undo", "one", "sadly", "redone", "ace", ""]), min_size=1, max_size=3),
    moves=st.lists(st.sampled_from(MOVES), max_size=15),
)
def test_any_wandering_ends_in_the_same_delta(debug, words, moves):
    debug("delete")
    debug.engine.load([" ".join(words)])
    debug("go")
    expected = debug("print delta", "print words")
    debug("restart", "break after delta", "break on failure", *moves, "disable", "go")
    assert debug("print delta", "print words") == expected


ERRING = TEXT + 'proc main;\n n = count({^left...^right}) - 1;\n print "@", 6 / n;\nend main;'


def test_an_error_stops_at_its_cause_and_can_be_put_right():
    debug = Debugger(ERRING, "a")
    assert debug("go").splitlines()[::3] == [
        "p.dl:4:2: error: division by zero, in `main`",
        "Stopped at the error: main at p.dl:4",
    ]
    assert debug.marked("n = 2", "go") == ["3"]


def test_after_an_error_go_takes_the_next_utterance():
    debug = Debugger(ERRING, "a", "abc")
    debug("go")
    assert debug.marked("go") == ["3"]


def test_a_change_that_goes_wrong_leaves_no_half_of_itself():
    body = "{_^left () !^1 () !^2 () !^3};\n insert [a] ^2...^right;\n insert [b] ^1...^3;"
    source = f"{TEXT}proc main;\n{body}\nend main;"
    debug = Debugger(source, "abca")
    debug("next 2")
    before = debug("print delta")
    assert "inside the token `a`" in debug("go")
    assert debug("print delta") == before
    assert len(debug("changes").splitlines()) == 1


def test_a_program_that_has_met_a_limit_can_be_examined():
    debug = Debugger(TEXT + "proc f(n); f(n + 1); end f; proc main; f(1); end main;", "a", depth=100)
    assert "nested too deeply" in debug("go")
    assert debug.value("n") == "99"
    assert "... 60 more" in debug("where")


def test_marks_can_be_taken_from_under_a_pattern(debug):
    debug("text ace", "break on instruction focus", "go")
    assert "^^match at %text a_ce" in debug("vars stop")
    assert "^^match at %text _\n" in debug("delete %text ^left...^right", "vars stop")
    assert debug("delete", "go").endswith("The utterance has ended.\n")


def test_variants_decline_optional_rules_in_turn():
    debug = Debugger(TEXT + "rules r %text; a -> b, optional; end r; proc main; r(); end main;", "aa")
    show = 'go; print "@", {^left...^right}'
    assert debug.marked(show, *[f"variant; {show}"] * 3) == ["bb", "ba", "ab", "aa"]
    assert "no further variant" in debug("variant")


def test_list_marks_the_current_line_and_breakpoints_and_goes_on(debug):
    debug("break line 23")
    assert [line[:6] for line in debug("list").splitlines()[5:7]] == [" >  22", "*   23"]
    assert debug("list").startswith("    28 ")
    assert [line[4:6] for line in debug("list strip-suffix").splitlines()] == ["11", "12", "13", "14"]


def test_stepi_follows_the_disassembly(debug):
    addresses = [int(line[2:8]) for line in debug("disassemble").splitlines() if not line.startswith("--")]
    assert debug.marked(*['print "@", ^^address; stepi'] * 4) == [str(each) for each in addresses[:4]]


def test_displays_run_at_every_stop(debug):
    debug('display print "@", ^^line')
    assert debug.marked("next", "next", "undisplay 1", "next") == ["23", "24"]


def test_speak_saves_the_delta_as_it_stands():
    debug = Debugger(TEXT + 'include "klatt"; proc main; end main;', "a")
    assert "no durations" in debug("speak a.wav")
    debug("insert [%duration 250] ^left...^right; target AV = 60 at ^left", "speak a.wav")
    with wave.open("a.wav") as sound:
        assert sound.getnframes() == sound.getframerate() // 4
        assert any(sound.readframes(1000))
    assert "will not be written over" in debug("speak p.dl")


def test_command_files_nest_but_not_for_ever(debug):
    Path("one").write_text('-- a comment\nnext\nprint "@", \\\n  ^^line\n')
    Path("loop").write_text("source loop\n")
    assert debug.marked("source one") == ["23"]
    assert "nested more than" in debug("source loop")
