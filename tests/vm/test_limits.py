import pytest

import delta

HEAD = 'include "klatt"; stream %text; name: a, b; end %text; stream %other; name: c; end %other;\n'
ROUND = "rules round %text; a -> a, again; end round;"
EITHER = "rules either %text; a -> b, optional; end either;"


@pytest.mark.parametrize(
    "limit, value, body, more",
    [
        ("steps", 5000, "loop; pool;", ""),
        ("steps", 5000, "{_^left {a++}++ b};", ""),
        ("depth", 50, "main();", ""),
        ("depth", 50, "round();", ROUND),
        ("size", 1, "loop; insert {a} ^left...; pool;", ""),
        ("string", 1000, 's = "a"; loop; s = s + s; pool;', ""),
        ("string", 1000, "s = list(); loop; append(s, 1); pool;", ""),
        ("string", 1000, 'loop; print "a"; pool;', ""),
        ("string", 1000, 'print format("{:9999999999}", 1);', ""),
        ("variants", 8, "either();", EITHER),
        ("sound", 2, "insert [%duration 2001] ^left...^right; speak;", ""),
    ],
)
def test_passing_a_limit_names_it_and_the_place(limit, value, body, more):
    source = f"{HEAD}proc main; {{_^left a}} -> do {body} od; end main; {more}"
    program = delta.compile(source).with_limits(**{limit: value})
    with pytest.raises(delta.RunError, match=rf"<source>:2:\d+: error: .*`{limit}` is {value};"):
        program.run("a" * 40)
    assert program.run("b").names("text") == ["b"]


def test_deep_nesting_is_a_compile_error():
    for body in (
        "{_^left " + "{" * 5000 + "a" + "}" * 5001 + ";",
        "do " * 5000 + "od; " * 5000,
        "print 1" + " + 1" * 9000 + ";",
    ):
        with pytest.raises(delta.CompileError, match="nested"):
            delta.compile(f"{HEAD}proc main; {body} end main;")


def test_an_absurd_target_is_held_with_a_warning():
    body = (
        "insert [%duration 200] ^left...^right; target AV = 9000, B1 = -5, F0 = pow(10, 99) at ^left; speak;"
    )
    result = delta.compile(f"{HEAD}proc main; {body} end main;").run("a")
    assert len(result.warnings) == 3 and abs(result.audio()).max() < 0.99


def test_a_number_that_is_not_finite_is_an_error():
    for value in "exp(9999)", "pow(10, 200) * pow(10, 200)", "log(0)", "0 / 0":
        with pytest.raises(delta.RunError):
            delta.compile(f"{HEAD}proc main; target F0 = {value} at ^left; end main;").run("a")


@pytest.mark.parametrize(
    "body",
    [
        r"loop forall {_^a ()}; [%other _\\^a GAP] & [%other GAP _//^a]; pool;",
        "loop forall {_^a () !^b} leftward; insert [%other c c] ^a...^b; pool;",
        "loop forall {_^a () !^b}; insert [%duration 5] ^a...^b; (time(^b) < 0) -> print; pool;",
        "loop forall {_^a () !^b}; attempt(^a, ^b); pool;",
        "loop forall {_^a a}; insert {b} ^left...; insert {b} ...^right; pool;",
    ],
)
def test_steps_grow_no_faster_than_the_line(body):
    """Searches count as steps, so quadratic work would pass this limit many times over."""
    attempt = "proc attempt(^a, ^b); insert [%other c] ^a...^b; fail; end attempt;"
    program = delta.compile(f"{HEAD}proc main; {body} end main; {attempt}").with_limits(steps=200_000)
    assert program.run("a" * 3000).names("text").count("a") == 3000
