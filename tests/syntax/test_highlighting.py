"""The Pygments lexer, and the TextMate grammar that must colour alike."""

import json
import tomllib

import pytest
import regex
from pygments.token import (
    Comment,
    Error,
    Keyword,
    Name,
    Number,
    Operator,
    Punctuation,
    String,
    Text,
    Whitespace,
)
from support import ROOT

from delta.syntax import pygments_lexer
from delta.syntax.grammar import KEYWORDS
from delta.syntax.pygments_lexer import DeltaLexer

EXTENSION = ROOT / "editors" / "vscode"
GRAMMAR = json.loads((EXTENSION / "syntaxes" / "delta.tmLanguage.json").read_text(encoding="utf-8"))
LIBRARY = [path for path in sorted((ROOT / "stdlib").rglob("*.dl")) if path.stat().st_size < 8000]


def coloured(source):
    plain = (Name, Punctuation, Whitespace, Text)
    return [(kind, text) for kind, text in DeltaLexer().get_tokens(source) if kind not in plain]


def textmate_coloured(source):
    """As much of TextMate's method as the grammar uses: the earliest match wins, and then the first rule."""
    anywhere = GRAMMAR["repository"]["anywhere"]["patterns"]
    stack = [GRAMMAR]
    for line in source.split("\n"):
        at = 0
        while at < len(line):
            rules = [{"close": stack[-1]["end"]}] if len(stack) > 1 else []
            rules += [
                each for rule in stack[-1]["patterns"] for each in (anywhere if "include" in rule else [rule])
            ]
            tried = (
                (r, regex.match(r.get("close") or r.get("begin") or r["match"], line, pos=at)) for r in rules
            )
            rule, found = next((pair for pair in tried if pair[1]), (None, None))
            at = found.end() if found else at + 1
            if not found:
                continue
            if "close" in rule:
                stack.pop()
            elif "begin" in rule:
                stack.append(rule)
            elif not rule.get("name", "").startswith("meta"):
                yield from found.groups() or [found[0]]


@pytest.mark.parametrize(
    ("source", "expected"),
    [
        ("do od; -- if", [(Keyword, "do"), (Keyword, "od"), (Comment.Single, "-- if")]),
        ("{do} [' if ']", []),
        ("if-so end_point loopy", []),
        ("{a ; fail", [(Keyword, "fail")]),
        ("{'-' '\\'' ']'}", [(String.Char, "'-'"), (String.Char, "'\\''"), (String.Char, "']'")]),
        ("[' ' a] fi", [(String.Char, "' '"), (Keyword, "fi")]),
        ("[%s_ \\\\^1]", [(Name.Class, "%s"), (Operator, "_"), (Operator, "\\\\"), (Name.Variable, "^1")]),
        ("$$x → ∅", [(Name.Variable.Instance, "$$x"), (Operator, "→"), (Number, "∅")]),
        ("(-αback) βa", [(Operator, "-"), (Name.Variable, "α")]),
        ("unless a _; unless;", [(Keyword, "unless"), (Operator, "_")]),
        ("each simultaneous;", [(Keyword, "each"), (Keyword, "simultaneous")]),
        ("@नाम $v", [(Name.Decorator, "@नाम"), (Name.Variable.Instance, "$v")]),
        ('"-- \\" x"', [(String.Double, '"-- \\" x"')]),
    ],
)
def test_colours(source, expected):
    assert coloured(source) == expected
    assert list(textmate_coloured(source)) == [text for _, text in expected]


def test_the_library_is_coloured_without_errors_and_alike_by_both():
    assert LIBRARY
    for path in LIBRARY[::4]:
        source = path.read_text(encoding="utf-8")
        tokens = coloured(source)
        assert all(kind is not Error for kind, _ in tokens), path
        assert list(textmate_coloured(source)) == [text for _, text in tokens], path


def test_every_keyword_and_function_is_known_to_both():
    for source in [*(f"{word} " for word in KEYWORDS), *(f"{name}(" for name in pygments_lexer.FUNCTIONS)]:
        [(kind, text)] = coloured(source)
        assert kind in Keyword or kind is Name.Builtin
        assert list(textmate_coloured(source)) == [text] and regex.search(rf"[:|]{text}[|)]", str(GRAMMAR))


def test_both_are_registered():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    assert project["entry-points"]["pygments.lexers"] == {"delta": f"{pygments_lexer.__name__}:DeltaLexer"}
    [grammar] = json.loads((EXTENSION / "package.json").read_text())["contributes"]["grammars"]
    assert (EXTENSION / grammar["path"]).is_file() and grammar["scopeName"] == GRAMMAR["scopeName"]
