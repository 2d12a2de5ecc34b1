"""Each kind of breakpoint, with its places, condition and commands."""

import pytest
from debugging import WORDS, Debugger


@pytest.fixture
def debug(folder):
    return Debugger(WORDS, "undo only", "ace one")


@pytest.mark.parametrize(
    "where, lines",
    [
        ("on delta", "9 5 18 18 13 18 18 18 18 18 16 18 6"),
        ("before delta %morph", "9 13"),
        ("after delta %morph, %text", "9 13"),
        ("after delta in strip-prefix, dictionary", "9 5 6"),
        ("after delta strip-prefix: 3-20", "9"),
        ("on delta in letters: 15-16, p.dl: 5, 9-13", "9 5 13 16"),
        ("on entry in main, strip-suffix", "22 12 12 22 12 12"),
        ("on entry in dictionary", "5 6"),
        ("strip-prefix", "9 9 9 9"),
        ("on return in strip-suffix", "14 14 14 14"),
        ("line 9", "9 9 9 9"),
        ("13", "13"),
        ("at line p.dl:11", "12 12 12 12"),
        ("line 17", ""),
        ("rule soft-c", "16"),
        ("tag stripped", "26 26 26 26"),
        ("on success in 8-14", "9 12"),
        ("on failure in 8-14, main: 27", "12 9 27 9 12 27 9 12"),
        ("on pattern failure in soft-c if {_^place c}", ""),
        ("on find", "27 27 27 27"),
        ("on insert in 1-14", "9 5 13 6 6"),
        ("on delete", "6"),
        ("on instruction add", "29 29 29 29"),
        ("address strip-suffix@0", "12 12 12 12"),
        ("line 23 if (words == 1)", "23 23"),
        ("line 23 if (words == 1) & {_^begw o n l}", "23"),
        ("line 23 if count({^begw...^endw}) > 3", "23 23"),
    ],
)
def test_where_it_stops(debug, where, lines):
    assert " ".join(debug.marked(f'break {where} (print "@", ^^line; go)', "go")) == lines


def test_the_references_example_lists_the_words_and_nothing_else(debug):
    debug("break after delta in strip-prefix (print delta \\", "  %text %morph ^begw...^endw; go)")
    assert debug("go").splitlines() == [
        "%text  |u| n  |d| o  |",
        "%morph |prefix|GAP...|",
        "       ^beg   ^1     ^end",
        "       ^begw         ^endw",
        'Utterance 2 of 2: "ace one"',
        "The utterance has ended.",
    ]


def test_variables_describe_the_change(debug):
    show = (
        '(print "@", ^^change-stream, {^^change-left...^^change-right}, [^^change-left...^^change-right]; go)'
    )
    said = debug.marked(f"break on delta in 1-9 {show}", f"break after delta in 1-9 {show}", "go")
    assert said == [
        "morph un ",
        "morph un ",
        "phoneme do ",
        "phoneme do du",
        "phoneme one ",
        "phoneme one un",
    ]


def test_a_failure_tells_how_far_the_pattern_got(debug):
    debug("text sally rat", "break on failure in strip-prefix if {_^beg r}")
    *_, source, carets, reason = debug("go").splitlines()
    assert reason == "  at %text sally r_at: the pattern needs `{un | re}`, but finds `a`"
    assert source[carets.index("^") : len(carets)] == "{un | re}"
    assert debug.value("^^match-stream, {^^match...^right}") == "text at"


def test_a_longest_block_does_not_fail_while_it_only_measures(debug):
    debug = Debugger(
        WORDS.replace(
            "%phoneme;\n  soft-c: c -> s / _ e;\n  c -> k;", "%phoneme longest;\n  c -> k;\n  c e -> s;"
        ),
        "ce",
    )
    debug("break on failure in 16-17")
    assert debug("go").endswith("at %text c_e: another rule's focus is longer\n")
    assert debug("go") == "The utterance has ended.\n"


def test_events_between_two_instructions_each_get_their_stop(debug):
    debug = Debugger(
        WORDS.replace("tag stripped;", "insert [a] ^begw...^endw;\ninsert [e] ^begw...^endw;"), "a"
    )
    debug("break after delta in main", "break line 27", "break on delta in main")
    assert [debug("go").split()[1][0] for _ in range(5)] == list("31231")


def test_a_loop_at_the_top_is_not_an_entry(debug):
    debug = Debugger(WORDS + "proc f(n); loop; n -= 1; (n < 0) -> exit; pool; end f;", "a")
    assert debug.marked('break f (print "@", n; go)', "call f(3)") == ["3"]


def test_a_breakpoint_that_goes_on_does_not_disturb_next(debug):
    debug('break on delta (print "@ changed"; go)', "next 2")
    assert debug.marked("next", 'print "@", ^^line') == ["changed", "25"]


def test_commands_without_go_leave_the_program_stopped(debug):
    debug('break line 23 (print "@ one"; go)', 'break line 23 (print "@ two")')
    assert debug.marked("go", 'print "@", ^^line') == ["one", "two", "23"]


def test_a_condition_changes_only_the_debuggers_variables(debug):
    debug("break line 25 if {_^begw () !^endw !^^1} & strip-suffix(^begw, ^right)", "text only", "go")
    assert debug.value("{^begw...^endw}, {^^1...^endw}, count([%morph ^left...^right])") == "only nly 0"


def test_a_condition_that_cannot_be_tested_stops_the_program(debug):
    debug("break line 23 if {_^root u} (go)")
    assert "condition of breakpoint 1 cannot be tested here: `^root` has not" in debug("go")
    assert debug.value("^^line") == "23"


def test_breakpoints_are_listed_and_managed(debug):
    debug("break line 23", "tbreak letters", "break on delta %morph in main if (words > 0) (go)")
    assert debug.lines_after("go", "disable 1; go", "go; restart 1") == [23, 15, 22]
    debug("enable 1", "ignore 1 1", "condition 3")
    assert debug("break").splitlines() == [
        "Breakpoint 1: at p.dl:23  -- hit 1 time, ignoring the next 1",
        "Breakpoint 3: on delta %morph in main (go)",
    ]
    debug("go")
    assert debug.value("{^begw...^endw}") == "only"
    assert debug("delete 1 3", "break").endswith("There are no breakpoints.\n")


@pytest.mark.parametrize(
    "where, message",
    [
        ("on dleta", "did you mean `delta`?"),
        ("after entry", "break after delta"),
        ("on delta %morf", "did you mean `morph`?"),
        ("on delta in strip-prefx", "did you mean `strip-prefix`?"),
        ("on delta letters: 1-5", "its code is in lines 15-19"),
        ("on delta in 9-3", "wrong order"),
        ("line 99", "no code from line 99"),
        ("line", "break line N"),
        ("tag striped", "did you mean `stripped`?"),
        ("address 1", "no instruction starts"),
        ("line 9 if", "needs a test"),
        ("line 9 if {_^nowhere a}", "never set"),
        ("line 9 (prnt 3; go)", "did you mean `print`?"),
        ("line 9 (print 3; go", "do not pair up"),
    ],
)
def test_a_wrong_breakpoint_is_not_set(debug, where, message):
    assert message in debug(f"break {where}")
    assert debug("break") == "There are no breakpoints.\n"
