"""deltarun --trace."""

import pytest
from debugging import WORDS

from delta.base.errors import UsageError
from delta.compiler.build import compile_text
from delta.observe.trace import TracingRunner
from delta.running.readout import read_streams
from delta.running.runner import Runner
from delta.running.settings import Settings

STREAMS = """stream %text; name: a, b, c; weight: number; voicing: voiced; end %text;
stream %phoneme; name: a, b, c; end %phoneme;\n"""


def trace(source, text, depth="rules", *within):
    lines = []
    runner = TracingRunner(compile_text(source)[0], Settings(), "p", depth, within, lines.append)
    list(runner.variants(text))
    return [line.strip().removeprefix("<source>:") for line in "\n".join(lines[1:]).splitlines()]


def test_each_change_is_told_with_its_place():
    assert trace(WORDS, "undo ace") == [
        "9 strip-prefix: %text [un]do ace -> %morph prefix",
        "5 dictionary: %text un[do] ace -> %phoneme d u",
        "18 letters: %text [u]ndo ace -> %phoneme u",
        "18 letters: %text u[n]do ace -> %phoneme n",
        "18 letters: %text undo [a]ce -> %phoneme a",
        "16 letters, soft-c: %text undo a[c]e -> %phoneme s",
        "18 letters: %text undo ac[e] -> %phoneme e",
    ]


@pytest.mark.parametrize(
    "rule, told",
    [
        ("b -> c c", "%text a[b]a -> c c"),
        ("b -> 0", "%text a[b]a -> 0"),
        ("b -> (voiced, weight: 2)", "%text a[b]a -> b (weight: 2, voiced)"),
        ("0 -> a / a _ b", "%text a_ba -> a"),
        ("0 -> b / a _ b", "%text a_ba -> b"),
        ("0 -> c / b a _ #", "%text aba_ -> c"),
        ("0 -> c / # _ a b", "%text _aba -> c"),
    ],
)
def test_changes_in_place(rule, told):
    assert trace(f"{STREAMS}rules r %text; {rule}; end r; proc main; r(); end main;", "aba") == [
        f"3 r: {told}"
    ]


def test_an_insertion_is_told_apart_from_what_the_same_rule_has_just_inserted():
    source = f"{STREAMS}rules r %text leftward; 0 -> c a / b _; end r; proc main; r(); r(); end main;"
    assert trace(source, "b") == ["3 r: %text b_ -> c a", "3 r: %text b_ca -> c a"]


def test_undoing_is_told():
    source = f"{STREAMS}proc f; insert [a] ^left...^right; fail; end f; proc main; f(); end main;"
    assert trace(source, "b")[1:] == ["a test fails, which undoes the last change"]


@pytest.mark.parametrize(
    "within, lines", [(["soft-c"], "16"), (["5", "strip-prefix"], "9 5"), (["main"], "9 5 18 18 16 18")]
)
def test_a_trace_can_be_confined(within, lines):
    assert " ".join(line.split()[0] for line in trace(WORDS, "undo ce", "rules", *within)) == lines


def test_the_delta_is_drawn_after_each_procedure_that_changed_it():
    assert trace(WORDS, "undo", "procedures", "strip-prefix", "strip-suffix") == [
        "after strip-prefix:",
        "%text  |u| n  |d|o|",
        "%morph |prefix|GAP|",
        "after strip-suffix: as before",
    ]


def test_steps_show_backtracking():
    source = f"{STREAMS}proc main; {{_^left a++ a b}} -> print; end main;"
    assert [line.removeprefix("%text ") for line in trace(source, "aab", "steps")[1:]] == [
        "_aab  a: yes", "a_ab  a: yes", "aa_b  a: no", "aa_b  a: no",
        "a_ab  a: yes", "aa_b  b: yes", "succeeds"
    ]  # fmt: skip


def test_steps_say_why_a_rule_does_not_apply():
    rules = "rules r %text -> %phoneme;\n x: a -> b, when (1 > 2);\n a -> c;\nend r;"
    source = f"{STREAMS}{rules} proc main; r(); r(); end main;"
    assert [line for line in trace(source, "a", "steps", "x") if line.startswith("fails")] == [
        "fails: the condition `when (1 > 2)` is false",
        "fails: %phoneme is already filled here",
    ]


@pytest.mark.parametrize("depth", ["procedures", "rules", "steps"])
def test_tracing_does_not_change_the_result(depth):
    module = compile_text(WORDS)[0]
    runners = Runner(module, Settings()), TracingRunner(module, Settings(), "p", depth, [], lambda line: None)
    plain, traced = (
        [read_streams(each.machine, module) for _ in each.variants("redo once only")] for each in runners
    )
    assert traced == plain


@pytest.mark.parametrize("place, message", [("leters", "did you mean `letters`"), ("2", "starts at line 2")])
def test_an_unknown_place_is_refused(place, message):
    with pytest.raises(UsageError, match=message):
        trace(WORDS, "a", "rules", place)


def test_a_bare_flag_takes_no_file_and_leaves_standard_output_alone(folder, command):
    (folder / "p.dl").write_text(WORDS)
    done = command("deltarun", "--trace", "p.dl", "--stream", "phoneme", stdin="do\n")
    assert (done.stdout, done.stderr) == (
        "d u\n",
        "input: do\n  p.dl:5 dictionary: %text [do] -> %phoneme d u\n",
    )
