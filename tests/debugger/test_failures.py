"""deltarun --trace, deltadbg and deltalab explain a failed match in the same words."""

from pathlib import Path

import pytest
from debugging import Debugger
from workbench import lab

from delta.compiler.build import compile_file
from delta.modules.module_files import read_module, write_module
from delta.observe.trace import TracingRunner
from delta.running.settings import Settings

pytestmark = pytest.mark.usefixtures("folder")
# What is tested starts at line 2. On the way there, each `t` gets a phoneme, and `%word` one token.
DECLARATIONS = """
stream %text; name: a, c, e, s, t, ' ', '}'; kind: vowel(a, e), stop(c, t); size: number; end %text;
stream %phoneme; name: d, t; end %phoneme;
stream %word; name: w; end %word;
pattern front = e | s;
pattern no-a = [' a '];
alias V = (vowel);
rules sounds %text -> %phoneme; t -> t; end sounds;
proc never; fail; end never;
proc main; sounds(); {_^left () !^1}; insert [%word w] ^left...^1; tested(); end main;
"""
EACH_CONTEXT = (
    "no context fits: for `_ e`, the right context needs `e`, but finds `a`; "
    "for `a _`, the left context needs `a`, but finds the start of the utterance"
)


def traced(module, text):
    lines = []
    list(TracingRunner(module, Settings(), "p.dl", "steps", ["2"], lines.append).variants(text))
    return [line.strip() for line in lines]


def reasons(source, text):
    """The reasons that each of the three gives, for all the places where it tries line 2."""
    debug = Debugger(source + DECLARATIONS, text)
    debug("break on failure in 2")
    stops = []
    while "has failed" in debug("go"):
        stops.append(debug.said.splitlines()[-1].strip())
    lines = traced(compile_file("p.dl")[0], text)
    [record] = lab("why", "p.dl", text, "--rule", "2", "--json").json["rules"]
    return (
        [line.removeprefix("fails: ") for line in lines if line.startswith("fails: ")],
        [stop.split(": ", 1)[1] if stop.startswith("at %") else stop for stop in stops],
        [attempt["verdict"] for attempt in record["attempts"]],
    )


@pytest.mark.parametrize(
    "rule, text, reason",
    [
        ("c -> s / _ {e | t};", "ca", "the right context needs `{e | t}`, but finds `a`"),
        ("c -> s / _ e | t;", "ca", "the right context needs `e | t`, but finds `a`"),
        ("c -> s / _ {e t | s};", "ca", "the right context needs `{e t | s}`, but finds `a`"),
        (
            "c -> s / _ {e | {s | (stop)}};",
            "ca",
            "the right context needs `{e | {s | (stop)}}`, but finds `a`",
        ),
        ("c -> s / _ a++ t;", "caae", "the right context needs `t`, but finds `e`"),
        ("c -> s / _ a*3;", "caae", "the right context needs `a`, but finds `e`"),
        ("c -> s / _ {a e}*2;", "caeas", "the right context needs `e`, but finds `s`"),
        ("c -> s / _ [' a '];", "ca", "the right context is blocked, since what `[' a ']` forbids is there"),
        ("c -> s / _ ~a;", "ca", "the right context is blocked, since what `~a` forbids is there"),
        ("c -> s / _ ~a;", "c", "the right context needs `~a`, but finds the end of the utterance"),
        ("c -> s / _ () & ~a;", "ca", "the right context is blocked, since what `~a` forbids is there"),
        ("c -> s / _ (~vowel);", "ca", "the right context needs `(~vowel)`, but finds `a`"),
        ("c -> s / _ (vowel | stop);", "cs", "the right context needs `(vowel | stop)`, but finds `s`"),
        ("c -> s / _ (size > 1);", "ca", "the right context needs `(size > 1)`, but finds `a`"),
        ("c -> s / _ [%phoneme d];", "ct", "the right context needs `d`, but finds `t`"),
        (
            "c -> s / _ [%phoneme d];",
            "ca",
            "the right context needs `[%phoneme d]`, but %phoneme has no mark here",
        ),
        ("c -> s / _ #;", "c a", "the right context needs `#`, but finds a space"),
        ("c -> s / # _;", "ac", "the left context needs `#`, but finds `a`"),
        (
            "c -> s / {a | e} _;",
            "c",
            "the left context needs `{a | e}`, but finds the start of the utterance",
        ),
        ("c -> s, when (1 > 2);", "c", "the condition `when (1 > 2)` is false"),
        ("c -> s, when ({_^from c @front});", "ca", "the condition `when ({_^from c @front})` is false"),
        ("c -> s / _ @front;", "ca", "the right context needs `@front`, but finds `a`"),
        ("c -> s / _ @no-a;", "ca", "the right context is blocked, since what `@no-a` forbids is there"),
        ("c -> s / _ V;", "ct", "the right context needs `V`, but finds `t`"),
        ("c -> s / $v _ ()!$v;", "ace", "the left context needs `$v`, but finds `a`"),
        ("c $v -> s / _ ()!$v;", "cae", "the rule needs `$v`, but finds `a`"),
        ("c {a | e} -> s;", "sct", "the focus needs `{a | e}`, but finds `t`"),
        ("0 -> s / c _ e;", "ca", "the right context needs `e`, but finds `a`"),
        ("c -> s\n / _ {e |  -- not ;\n t};", "ca", "the right context needs `{e | t}`, but finds `a`"),
        ("c -> s,\n when (1 >\n 2);", "c", "the condition `when (1 > 2)` is false"),
        ("c → ∅ / _ e, a _;", "ca", EACH_CONTEXT),
        ("c -> s / _ e,\n a _ unless _ t, when (1 > 2);", "ca", EACH_CONTEXT),
        ("c -> s / _ e, _ a, when (1 > 2);", "ca", "the condition `when (1 > 2)` is false"),
        ("c -> s / _ a, _ e unless t _, # _ V;", "ca", "the exception `# _ V` blocks it"),
        ("c -> s unless _ ~e;", "ca", "the exception `_ ~e` blocks it"),
        ("c -> s / _ e unless _ a;", "ca", "the right context needs `e`, but finds `a`"),
        (
            "c -> s / (αkind) _ (αkind);",
            "act",
            "the right context needs `(αkind)` with α = vowel, but finds `t`",
        ),
        ("c -> s / _ (αsize) (αsize);", "ca", "the right context needs `(αsize)`, but finds `a`"),
        (
            "c -> s / {e t} !$$x _ $$x;",
            "etcea",
            "the right context needs `$$x`, which is `et`, but finds `ea`",
        ),
        ("c $$x -> s / _ t !$$x;", "cat", "the rule needs `$$x`, which is `t`, but finds `a`"),
        ("c -> {s | t} / _ {e | t};", "ca", "the right context needs `{e | t}`, but finds `a`"),
        ("c -> s / _ {e | '}'};", "ca", "the right context needs `{e | '}'}`, but finds `a`"),
    ],
)
@pytest.mark.parametrize("options", ["", "each", "simultaneous"])
def test_all_three_explain_a_rule_alike(rule, text, reason, options):
    source = f"rules tested %text {options};\n{rule}\nend tested;"
    trace, debugger, workbench = reasons(source, text)
    assert trace == debugger
    assert workbench == [reason] and reason in trace


@pytest.mark.parametrize(
    "test, text, reason",
    [
        ("{_^left c {e | t}}", "ca", "the pattern needs `{e | t}`, but finds `a`"),
        ("{_^left c*3}", "cca", "the pattern needs `c`, but finds `a`"),
        ("{@front _^right}", "ca", "the pattern needs `@front`, but finds `a`"),
        ("{_^left c\n {e |\n t}}", "ca", "the pattern needs `{e | t}`, but finds `a`"),
        ("[_^left d]", "t", "the pattern needs `d`, but finds `t`"),
        ("[_^left d]", "a", "the pattern needs `d`, but finds a GAP"),
        ("{_^left c a} fence %word", "ca", "the pattern needs `a`, but `a` is beyond the fence"),
        ("{_^left c} & (1 > 2)", "c", "a condition is false"),
        (
            "{_^left c} & ~{_^left c a}",
            "ca",
            "the pattern is blocked, since what `~{_^left c a}` forbids is there",
        ),
        ("{_^left c} & never()", "c", "`never` failed"),
    ],
)
def test_all_three_explain_a_statement_alike(test, text, reason):
    assert reasons(f"proc tested;\n{test} -> print;\nend tested;", text) == ([reason], [reason], [reason])


def test_a_filled_focus_is_explained_alike_and_the_workbench_adds_who_filled_it():
    trace, debugger, [verdict] = reasons("rules tested %text -> %phoneme;\nt -> d;\nend tested;", "t")
    assert trace == debugger and "%phoneme is already filled here" in trace
    assert verdict.startswith("%phoneme is already filled here, by p.dl:")


@pytest.mark.parametrize(
    "context, steps",
    [
        ("{e | t}", ["{e | t}: no"]),
        ("{e t | s}", ["e: no", "s: no"]),
        ("{a {e | t} | s}", ["a: yes", "{e | t}: no", "s: no"]),
    ],
)
def test_steps_show_alternatives_as_the_machine_tries_them(context, steps):
    Path("p.dl").write_text(f"rules tested %text;\nc -> s / _ {context};\nend tested;{DECLARATIONS}")
    _, _, focus, *lines = traced(compile_file("p.dl")[0], "ca")
    assert [line.split("  ")[1] for line in (focus, *lines[: len(steps)])] == ["c: yes", *steps]


def test_without_the_source_an_item_is_given_by_its_column():
    Path("p.dl").write_text(f"rules tested %text;\nc -> s / _ e;\nend tested;{DECLARATIONS}")
    write_module(compile_file("p.dl")[0], "p.dlo")
    Path("p.dl").unlink()
    reason = "the right context needs the item in column 12, but finds `a`"
    assert f"fails: {reason}" in traced(read_module("p.dlo"), "ca")
    assert reason in lab("why", "p.dlo", "ca", "--rule", "2").out
