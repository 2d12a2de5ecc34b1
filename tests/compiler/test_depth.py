"""Long chains and deep nesting compile within Python's default recursion limit, and leave it alone."""

import sys
import threading

import pytest

import delta

STREAMS = "stream %text; name: a, b; kind: vowel(a); n: number; next: token in %text; end %text;"
HOST_FRAMES = 300


def program(body, declarations=""):
    return f"""{STREAMS} time stream %duration; {declarations}
        proc f(x); return x; end f;
        proc main; x = 1; no = false; ^1 = ^left; {{_^1 () !$v}}; {body} end main;"""


def matching(pattern, declarations=""):
    return program(f"{{_^1 {pattern}}} -> print 1;", declarations)


def rewriting(rule):
    return program("r(); print {^left...^right};", f"rules r %text; {rule} b -> b; end r;")


def joined(part, separator, count):
    return separator.join([part] * count)


def each_by_the_next(form, last, count):
    """Definitions of d0, d1 and so on, each by the next."""
    return "".join(form.format(f"d{number}", f"d{number + 1}") for number in range(count)) + last


# Each program, with what it prints for the input "a".
CASES = {
    "sum": (program(f"print {joined('x', ' + ', 4000)};"), "4000"),
    "constant sum": (program("print c;", f"const c = {joined('1', ' + ', 4000)};"), "4000"),
    "instant": (program(f"print time(^1 + {joined('x', ' + ', 2000)});"), "2000"),
    "or": (program(f"{joined('no', ' | ', 4000)} | x -> print 1;"), "1"),
    "and": (program(f"{joined('x', ' & ', 4000)} -> print 1;"), "1"),
    "or with effects": (program(f"{joined('f(no)', ' | ', 2000)} | f(x) -> print 1;"), "1"),
    "and with effects": (program(f"{joined('f(x)', ' & ', 4000)} -> print 1;"), "1"),
    "forall": (program(f"loop forall {joined('x', ' & ', 4000)} & {{_^1 a}}; print 1; pool;"), "1"),
    "arrows": (program(f"{'x -> ' * 4000} print 1;"), "1"),
    "negations": (program(f"{'~' * 4000}x -> print 1;"), "1"),
    "signs": (program(f"print {'- ' * 2000}x;"), "1"),
    "indexes": (program(f'print "a"{"[0]" * 2000};'), "a"),
    "links": (program(f"no -> print $v{'.next' * 2000}.n; print 1;"), "1"),
    "blocks": (program(f"{'do ' * 1400} print 1; {'od; ' * 1400}"), "1"),
    "else if": (program(f"{'if no -> fail; else -> ' * 2000} print 1; {'fi; ' * 2000}"), "1"),
    "loops": (program(f"{'loop; ' * 1000} print 1; {'exit; pool; ' * 1000}"), "1"),
    "calls": (program(f"print {'f(' * 100}1{')' * 100};"), "1"),
    "every precedence": (program(f"print {'x | x & x == x + x * -f(' * 100}1{')' * 100};"), "true"),
    "constants": (program("print d0;", each_by_the_next("const {} = {};", "const d1400 = 1;", 1400)), "1"),
    "sequence": (matching(joined("a?", " ", 4000)), "1"),
    "alternatives": (matching(f"{{{joined('b b', ' | ', 4000)} | a}}"), "1"),
    "values": (matching(f"({joined('vowel', ' | ', 4000)})"), "1"),
    "conjunction": (matching(f"{{{joined('a', ' & ', 1400)}}}"), "1"),
    "complements": (matching(f"{'~' * 101}b"), "1"),
    "brackets": (matching(f"{'{b | a & ' * 99}a{'}?' * 99}"), "1"),
    "patterns": (matching("@d0", each_by_the_next("pattern {} = @{};", "pattern d1400 = a;", 1400)), "1"),
    "aliases": (matching("d0", each_by_the_next("alias {} = {};", "alias d1400 = a;", 1400)), "1"),
    "conjunction in a rule": (rewriting(f"{joined('a', ' & ', 1400)} -> b;"), "b"),
    "sum in a focus": (rewriting(f"(n != {joined('1', ' + ', 2000)}) -> b;"), "b"),
    "sum in a change": (rewriting(f"b b -> (n: {joined('n', ' + ', 2000)}) b;"), "a"),
}


def compiled_from_depth(source, frames):
    return compiled_from_depth(source, frames - 1) if frames else delta.compile(source)


@pytest.fixture(autouse=True)
def default_limit(monkeypatch):
    """The limit is Python's default, and nothing may change it."""
    limit, set_limit = sys.getrecursionlimit(), sys.setrecursionlimit
    set_limit(1000)
    monkeypatch.delattr(sys, "setrecursionlimit")
    yield
    set_limit(limit)


@pytest.mark.parametrize("name", CASES)
def test_it_compiles_and_runs(name):
    source, printed = CASES[name]
    assert compiled_from_depth(source, HOST_FRAMES).run("a").printed == f"{printed}\n"


def test_a_mistake_deep_down_is_reported_where_it_is():
    source = program(f"{'do ' * 1000}\nprint f();\n{'od; ' * 1000}")
    with pytest.raises(delta.CompileError, match=r":4:7: error: `f\(x\)` takes 1 argument"):
        delta.compile(source)


@pytest.mark.parametrize(
    "source",
    [
        program(f"print {joined('x', ' + ', 6000)};"),
        program(f"print {'- ' * 20_000}x;"),
        program("print c;", f"const c = {'- ' * 20_000}1;"),
        matching(f"a{'?' * 20_000}"),
    ],
    ids=["chain", "value", "constant", "pattern"],
)
def test_what_is_too_deep_is_a_compile_error(source):
    threads = threading.active_count()
    with pytest.raises(delta.CompileError, match="nested too deeply"):
        delta.compile(source)
    assert threading.active_count() == threads


def test_without_threads_chains_compile_and_deep_nesting_is_refused(monkeypatch):
    def refuse_to_start(thread):
        raise RuntimeError("can't start new thread")

    monkeypatch.setattr(threading.Thread, "start", refuse_to_start)
    for name in "sum", "or with effects", "arrows", "calls":
        source, printed = CASES[name]
        assert delta.compile(source).run("a").printed == f"{printed}\n"
    with pytest.raises(delta.CompileError, match="nested too deeply"):
        delta.compile(CASES["blocks"][0])
