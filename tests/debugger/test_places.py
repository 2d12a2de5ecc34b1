"""One table of places, against deltarun --trace-in, deltadbg and deltalab."""

import re
from pathlib import Path

import pytest
from debugging import Debugger
from workbench import lab

from delta.base.errors import UsageError
from delta.compiler.build import compile_file
from delta.observe.trace import TracingRunner
from delta.running.settings import Settings

# On TEXT each rule applies once, and writes the capital of its letter.
MAIN = """\
include "parts/more";
stream %text; name: a, b, c, d, e, f, g, h, A, B, C, D, E, F, G, H; end %text;

rules letters %text;
  soft: a -> A;
  b -> B;  third: c -> C;
  d -> D
    / C _
    ;
end letters;

proc main;
  more();
  letters();
  stray();
end main;
"""
MORE = """\
rules more %text;
  e -> E;
  f -> F;

  soft: g -> G;
end more;
rules stray %text;
  h -> H;
end stray;
"""
TEXT = "abcdefgh"


@pytest.fixture(autouse=True)
def program(folder):
    Path("parts").mkdir()
    Path("parts/more.dl").write_text(MORE)
    Path("p.dl").write_text(MAIN)


def traced(place, program="p.dl"):
    lines = []
    runner = TracingRunner(compile_file(program)[0], Settings(), program, "rules", [place], lines.append)
    list(runner.variants(TEXT))
    return "".join(sorted(line[-1] for line in lines[1:]))


def debugged(place, program="p.dl"):
    """The breakpoint is set while the program is stopped in the included file."""
    debug = Debugger(Path(program).read_text(), TEXT, name=program)
    debug("tbreak more", "go")
    show = 'print "@", {^^change-left...^^change-right}'
    return "".join(sorted(debug.marked(f"break after delta in {place} ({show}; go)", "go")))


def explained(place, program="p.dl"):
    rules = lab("why", program, TEXT, "--rule", place, "--json").json["rules"]
    return "".join(sorted(re.search("-> (.)", each["rule"])[1] for each in rules))


def covered(place, program="p.dl"):
    rules = lab("coverage", program, "words.txt", "--rule", place, "--json", words_txt=TEXT).json["rules"]
    return "".join(sorted(re.search("-> (.)", each["rule"])[1] for each in rules))


COMMANDS = [traced, debugged, explained, covered]


@pytest.mark.parametrize("command", COMMANDS)
@pytest.mark.parametrize(
    "place, letters",
    [
        ("letters", "ABCD"),
        ("more", "EFG"),
        ("soft", "AG"),
        ("third", "C"),
        ("letters.soft", "A"),
        ("more.soft", "G"),
        ("5", "A"),
        ("line 5", "A"),
        ("6", "BC"),
        ("6:3", "B"),
        ("p.dl:6:15", "C"),
        ("8", "D"),
        ("9", "D"),
        ("5-6", "ABC"),
        ("lines 6 - 8", "BCD"),
        ("p:7", "D"),
        ("more.dl", "EFGH"),
        ("more.dl:5", "G"),
        ("parts/more.dl: 2-3", "EF"),
        ("parts/more:8", "H"),
        ("more:1-9", "EFG"),
        ("more:8", "H"),
        ("letters:6", "BC"),
        ("third, stray", "CH"),
        ("5, more.dl: 2, 5", "AEG"),
        ("stray in more.soft", "GH"),
    ],
)
def test_a_place_means_the_same_rules_everywhere(command, place, letters):
    assert command(place) == letters


@pytest.mark.parametrize(
    "place, message",
    [
        ("leters", "the program has no procedure, rule or file `leters`; did you mean `letters`?"),
        ("letters.sotf", "did you mean `letters.soft`?"),
        ("mroe.dl:2", "did you mean `more.dl`?"),
        ("xyzzy", "a place is a procedure, a rule's label, a file, or lines"),
        ("p.dl:", "`p.dl:` is no place"),
        ("5,,6", "`5,,6` is no place"),
        ("7-5", "the lines 7-5 are in the wrong order"),
        ("99", "p.dl has no code from line 99 on; its code is in lines 4-16"),
        ("letters:1-3", "`letters` has no code in lines 1-3; its code is in lines 4-10"),
    ],
)
def test_a_wrong_place_gets_the_same_error_everywhere(place, message):
    with pytest.raises(UsageError) as refusal:
        traced(place)
    debug = Debugger(MAIN, TEXT)
    ran = lab("why", "p.dl", TEXT, "--rule", place)
    assert message in str(refusal.value)
    assert debug(f"break on delta in {place}") == f"{refusal.value}\n"
    assert ran.status == 2 and str(refusal.value) in ran.err


def test_only_a_breakpoint_moves_on_from_a_line_with_no_code():
    assert debugged("more.dl:4") == "G"
    with pytest.raises(UsageError, match="starts at line 4 of parts/more.dl; the nearest is at line 3"):
        traced("more.dl:4")


@pytest.mark.parametrize("command", COMMANDS)
def test_a_file_with_no_code_leaves_bare_lines_to_the_file_with_main(command):
    Path("top.dl").write_text('include "p";\n')
    assert command("5", "top.dl") == "A"


@pytest.mark.parametrize("command", COMMANDS)
def test_a_file_may_have_spaces_and_commas_in_its_name(command):
    Path("my rules, new.dl").write_text(MAIN)
    assert command("my rules, new.dl:5", "my rules, new.dl") == "A"


def test_a_name_that_fits_two_files_is_refused():
    Path("other").mkdir()
    Path("other/more.dl").write_text("proc other; end other;\n")
    Path("p.dl").write_text(f'{MAIN}include "other/more";\n')
    with pytest.raises(UsageError, match="`more.dl` could be other/more.dl or parts/more.dl"):
        traced("more.dl:2")


def test_the_debugger_says_when_a_bare_line_is_not_in_the_file_in_view():
    debug = Debugger(MAIN, TEXT)
    assert debug("break 5") == "Breakpoint 1: at p.dl:5\n"
    debug("break more", "go")
    assert debug("break 6").splitlines() == [
        "(a bare line number is in p.dl; for the file in view, write parts/more.dl:N)",
        "Breakpoint 3: at p.dl:6",
    ]
    assert debug("break more.dl:2") == "Breakpoint 4: at parts/more.dl:2\n"


@pytest.mark.parametrize("place", ["more.soft", "more.dl:5", "more:5-5", "more.dl:5:3"])
def test_list_and_disassemble_take_places(place):
    debug = Debugger(MAIN, TEXT)
    assert "5    soft: g -> G;" in debug(f"list {place}")
    assert debug(f"disassemble {place}").startswith("-- parts/more.dl:5  soft: g -> G;")


@pytest.mark.parametrize("place", ["letters.third", "rule letters.third", "6:12", "line p.dl:6:20"])
def test_a_breakpoint_can_keep_to_one_rule_of_a_line(place):
    debug = Debugger(MAIN, TEXT)
    assert debug(f"break {place}") == "Breakpoint 1: at p.dl:6:12\n"
    assert "the rule third applies" in debug("go")
    assert debug("go") == "The utterance has ended.\n"


def test_a_breakpoint_can_keep_to_one_statement_of_a_line():
    debug = Debugger(MAIN.replace("stray();", "n = 1; n = 2; n = 3;"), TEXT)
    assert debug.marked('break 15:17 (print "@", n; go)', "go") == ["2"]


def test_a_breakpoint_on_a_column_outlasts_an_edit_of_its_line():
    debug = Debugger(MAIN, "c")
    debug("break letters.third")
    debug.edit("  b -> B;  third:", "  third:")
    assert "the rule third applies" in debug("patch letters", "go")


def test_lines_of_a_patched_module_count_as_in_the_edited_file(command):
    command("deltac", "p.dl")
    Path("p.dl").write_text(MAIN.replace("  soft:", "  -- A new line.\n  soft:"))
    command("deltapatch", "letters", "p.dlo")
    assert (explained("6", "p.dlo"), explained("p.dl:7:3", "p.dlo")) == ("A", "B")
    trace = command("deltarun", "p.dlo", "--trace", "--trace-in", "6", stdin=TEXT).stderr
    assert trace.splitlines()[1:] == ["  p.dl:6 letters, soft: %text [a]bcdEFGh -> A"]


def test_why_refuses_a_place_with_too_many_rules():
    Path("p.dl").write_text(MAIN.replace("  soft: a -> A;\n", "  a -> A, optional;\n" * 200))
    ran = lab("why", "p.dl", "b", "--rule", "letters")
    assert ran.status == 2 and "more than 200 rules" in ran.err
