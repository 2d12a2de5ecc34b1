"""A newcomer's syntax error gets one message, which points at the place and says what to write."""

import re

import pytest
from support import Program

from delta.base.errors import CompileError
from delta.syntax import error_advice

STREAMS = "stream %text; name: a, b, c; end %text; stream %phoneme; name: k, u; end %phoneme;\n"
SETTINGS = {
    "top": "{}",
    "stream": "stream %s;\n{}\nend %s;",
    "rules": "rules r %text;\n{}\nend r;",
    "entries": "dictionary(^beg, ^end);\n{}\nend dictionary;",
    "code": "proc main;\n{}\nend main;",
}
# ▸ stands before the place that the message must name.
MISTAKES = {
    "top": [
        ("▸# a note", "a comment starts with `--`"),
        ("▸a -> b;", "stands in a block"),
        ("▸n = 3;", "`const`, `option` or `global`"),
        ("▸print 1;", "stands in a procedure"),
        ("▸procedure main;", "did you mean `proc`?"),
        ("stream ▸text;", "`stream %name;"),
        ("include ▸klatt;", '`include "file";`'),
        ("rules r %text ▸%phoneme;", "`rules name %from -> %to;`"),
        ("proc ▸main\nprint 1; end main;", "a `;` is missing"),
        ("rules r;\na -> b / _ ▸c\nend r;", "a `;` is missing"),
        ("rules r;\nx: a -> b / _ ▸c\ny: b -> c;\nend r;", "a `;` is missing"),
        ("rules ▸r\na -> b;\nend r;", "a `;` is missing"),
        ("rules r ▸%text\na b -> c;\nb -> c;\nend r;", "a `;` is missing"),
        ("rules r ▸each  -- A note.\n\nsoft: a -> b;\nend r;", "a `;` is missing"),
        ("rules r %text -> %phoneme\n▸each\na (b) -> k;\nend r;", "a `;` is missing"),
        ("rules ▸r\n0 -> b / a _;\nend r;", "a `;` is missing"),
        ("rules r ▸each\nend r;", "a `;` is missing"),
        ("rules r\neach▸, leftward;\nend r;", "with any options before the `;`"),
        ("stream ▸%s\nname: a;\nend %s;", "a `;` is missing"),
        ("proc ▸main\n(1 < 2) -> fail;\nend main;", "a `;` is missing"),
        ("proc ▸main\nend main;", "a `;` is missing"),
        ("▸dictionary\ncab => [k];\nend dictionary;", "a `;` is missing"),
        ("dictionary(^beg, ^end▸)\ncab => [k];\nend dictionary;", "a `;` is missing"),
        ("proc main; end ▸mian;", "should read `end main;`"),
        ("proc main; print 1; ▸end;", "needs its `end main;`"),
        ("proc f; print 1;\n▸proc main; end main;", "needs its `end f;` before the next `proc`"),
    ],
    "stream": [
        ("name: a ▸b;", "commas separate"),
        ("name: a, ▸?;", "takes quotes"),
        ('name: a, ▸" ";', "single quotes"),
        ("name: a, ▸..., z;", "list every name"),
        ("name: a, ▸‘b’;", "curly quote"),
        ("a ▸is vowel;", "`a has value;`"),
    ],
    "rules": [
        ("a -> ▸b\nb -> c;", "a `;` is missing"),
        ("a → ▸;", "has the change `0`"),
        ("a ▸> b;", "`focus -> change / left _ right;`"),
        ("▸-> a / b _;", "has the focus `0`"),
        ("a: ▸-> b;", "mark of length"),
        ("a -> b▸: / _ #;", "mark of length"),
        ("a -> ▸;", "has the change `0`"),
        ("a -> b / c _▸_;", "one `_`"),
        ("a -> b / c_a▸;", "spaces around it"),
        ("a -> b |▸| c _;", "a `/` comes before"),
        ("a -> b ▸_ c;", "a `/` comes before"),
        ("a -> b, ▸c _;", "a `/` comes before"),
        ("a -> b / c _ d ▸/ e _;", "commas separate contexts"),
        ("a -> b / c _ d | e ▸_;", "commas separate contexts"),
        ("a -> b unless c _ ▸unless d _;", "one `unless` is enough"),
        ("a -> b unless d _ ▸/ e _;", "the contexts come before"),
        ("a -> b / _ c, optional ▸unless d _;", "options come after its exceptions"),
        ("a -> b unless _ ▸c\nb -> c / _ d;", "a `;` is missing"),
        ("a -> (α ▸back);", "joined to its field"),
        ("a -> (name: ▸∅);", "takes quotes"),
        ("a -> b / {a▸, b} _;", "`{a | b}`"),
        ("[▸+voice] -> b;", "round brackets"),
        ("a -> b / _ c▸+;", "`X++`"),
        ("a -> b / _ ▸.;", "takes quotes"),
        ("a -> b / _ (a ▸b);", "commas separate the tests"),
    ],
    "entries": [("{cab} => ▸k u;", "`{word} => [sounds];`")],
    "code": [
        ("loop for x in ▸items\n(x > 1) -> exit;\npool;", "a `;` is missing"),
        ("loop forall {_^a a▸}\n[_^a k] -> exit;\npool;", "a `;` is missing"),
        ("▸loop\nexit;\npool;", "a `;` is missing"),
        ("print 1;▸;", "one `;` is enough"),
        ("{_▸left a};", "`_^left`"),
        ("{_^left a*▸};", "`X++`"),
        ("{_^left ▸-};", "takes quotes"),
        ("{_^left [' '▸-' ']};", "`' '` is the space token"),
        ("{_^left ▸(a};", "this `(` needs its `)`"),
        ("[_^left <length > 3▸>];", "needs round brackets"),
        ("(1 ▸= 1) -> fail;", "compare with `==`"),
        ("(1 == 1 ▸and 2 == 2) -> fail;", "joined by `&`"),
        ("(1 < 2 ▸< 3) -> fail;", "two values at a time"),
        ("{_^left a} -> fail; ▸else -> return;", "in no `if`"),
        ("if {_^left a} ▸then fail; fi;", "`if TEST -> STATEMENT;"),
        ("loop; exit; ▸end loop;", "needs its `pool;`"),
        ("forall ▸{_^1 a}; pool;", "`loop forall"),
        ("for ▸x in items; pool;", "`loop for x in items;"),
        ("▸insret [k] ^left...^right;", "did you mean `insert`?"),
        ("insert [k▸, u] ^left...^right;", "not commas"),
        ("insert [k] ^left▸..^right;", "three dots"),
        ("insert [%duration 2 * ▸n] ^left...^right;", "`(2 * n)`"),
        ("delete ▸^left...^right;", "`delete %stream ^a...^b;`"),
        ("target F0 = 100▸;", "expected `at`"),
        ('print("a"▸, "b");', "takes no brackets"),
        ("print ^left▸...^right;", "`{^a...^b}`"),
        ("print ▸.5;", "0.5"),
        ("print 2▸**3;", "`pow(x, y)`"),
        ("print 7 ▸%n;", "a space after its `%`"),
        ("n▸++;", "`n += 1;`"),
        ("n ▸:= 1;", "assign with `=`"),
        ("x = [1▸, 2];", "`list(1, 2)`"),
        ("const ▸x = 1;", "outside procedures"),
        ('find ▸"cab";', "takes a range"),
    ],
}
CASES = [(setting, *case) for setting, cases in MISTAKES.items() for case in cases]


def refusal(setting, mistake):
    with pytest.raises(CompileError) as error:
        Program(STREAMS + SETTINGS[setting].format(mistake.replace("▸", "")))
    return error.value.diagnostics


@pytest.mark.parametrize(("setting", "mistake", "lesson"), CASES)
def test_mistake(setting, mistake, lesson):
    (diagnostic,) = refusal(setting, mistake)
    before = (STREAMS + SETTINGS[setting].format(mistake)).partition("▸")[0].split("\n")
    assert lesson in diagnostic.message
    assert diagnostic.place[1:] == (len(before), len(before[-1]) + 1)


def test_each_piece_of_advice_has_a_case():
    messages = "\n".join(refusal(setting, mistake)[0].message for setting, mistake, _ in CASES)
    assert [text for _, _, text in error_advice.HABITS if text not in messages] == []


def test_every_statement_with_a_mistake_is_reported():
    diagnostics = refusal("code", "print 1 2;\nprint 3;\ninsert k;")
    assert [re.match("unexpected `(.)`", each.message)[1] for each in diagnostics] == ["2", "k"]
