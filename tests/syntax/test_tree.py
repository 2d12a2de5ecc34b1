"""What the parser gives to tools: extents, comments, and as much of a faulty file as can be understood."""

from itertools import pairwise

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from sources import damaged, grammatical

from delta.syntax import parse_tables
from delta.syntax import tree as t
from delta.syntax.lexer import tokens_of
from delta.syntax.parser import parse_text


def outline(nodes):
    """The names of the procedures and the kinds of their statements, as in `f(Print Broken)`."""
    inner = {t.Procedure: "body", t.Rules: "rules", t.Block: "statements", t.Loop: "body", t.If: "arms"}
    words = []
    for node in nodes:
        name = node.name if isinstance(node, t.Procedure | t.Rules) else type(node).__name__
        words.append(f"{name}({outline(getattr(node, inner[type(node)]))})" if type(node) in inner else name)
    return " ".join(words)


def check_extents(tree):
    starts, ends = {token.begins for token in tree.tokens}, {token.ends for token in tree.tokens}
    for node in t.walk(tree.nodes):
        assert node.begins <= node.at <= node.ends
        assert tree.errors or (node.begins in starts and node.ends in ends)
        for child in t.children(node):
            assert node.begins <= child.begins <= child.ends <= node.ends


def test_the_grammar_has_no_conflicts():
    table = parse_tables.generated()
    assert table.sr_conflicts == table.rr_conflicts == []


def test_a_node_knows_its_text():
    source = "rules r %text;\n  soft: c -> s / _ {e | i}++;  -- city\nend r;\nconst n = (1 + 2) * 3;"
    tree = parse_text(source)
    texts = {(type(node), source[node.begins : node.ends]) for node in t.walk(tree.nodes)}
    assert texts >= {
        (t.Rule, "soft: c -> s / _ {e | i}++;"),
        (t.Repeat, "{e | i}++"),
        (t.Either, "e | i"),
        (t.Binary, "(1 + 2) * 3"),
        (t.Binary, "1 + 2"),
    }
    assert [source[each.begins : each.ends] for each in tree.comments] == ["-- city"]


@pytest.mark.parametrize(
    ("source", "expected"),
    [
        ("proc f; print 1; x = ; print 2; end f;", "f(Print Broken Print)"),
        ("proc f; print 1\n print 2; end f;", "f(Print Print)"),
        ("proc f; x = 1 → 2; print 2; end f;", "f(Broken Print)"),
        ("proc f(a b); print 1; end f;", "f(Print)"),
        ("proc f; print 1; end g;", "f(Print)"),
        ("proc f; print 1;", "f(Print)"),
        ("proc f; loop; print 1; end f;", "f(Loop(Print))"),
        ("proc f; print 1; od; print 2; end f;", "f(Print Broken Print)"),
        ("proc f; if a b -> do x; y; od; c -> z; fi; print 1; end f;", "f(If(Broken Conditional) Print)"),
        ("proc f; loop forall {_^a; x; pool; print 1; end f;", "f(Broken Print)"),
        ("rules r %text; a -> ; b -> c; end r;", "r(Broken Rule)"),
        ("const = 1; const b = 2;", "Broken Definition"),
    ],
)
def test_one_mistake_costs_one_message_and_little_of_the_tree(source, expected):
    tree = parse_text(f"{source}\nproc last; print 3; end last;")
    assert outline(tree.nodes) == f"{expected} last(Print)"
    assert len(tree.errors) == 1


def test_mistakes_in_two_declarations_are_both_told():
    tree = parse_text("const = 1;\nproc f; x = ; end f;")
    assert [error.message.partition(";")[0] for error in tree.errors] == ["unexpected `=`", "unexpected `"]


@given(grammatical())
@settings(max_examples=40)
def test_every_node_lies_inside_its_parent(source):
    check_extents(parse_text(source))


@given(damaged(), st.sampled_from(["PROGRAM", "STATEMENTS", "ENTRIES"]))
@settings(max_examples=300)
def test_any_damage_leaves_a_tree(source, unit):
    tree = parse_text(source, unit)
    check_extents(tree)
    assert tree.errors or not any(isinstance(node, t.Broken) for node in t.walk(tree.nodes))


@given(st.text() | st.text("ab-_'\"[] \n\\^$%@0.ʃ́→"))
def test_only_white_space_lies_between_tokens(text):
    edges = [0, *(edge for token in tokens_of(text) for edge in (token.begins, token.ends)), len(text)]
    assert all(first <= second for first, second in pairwise(edges))
    assert all(not text[start:end].strip() for start, end in zip(edges[::2], edges[1::2], strict=True))
