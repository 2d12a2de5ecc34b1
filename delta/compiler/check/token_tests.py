"""Checks round brackets in a pattern, such as `(vowel, ~high, stress > 0)`, which test one token.

Names and the values of packed fields become quick tests, which a rule table can also use. Anything else
is a condition, which runs like any test.
"""

from collections.abc import Callable

from delta.compiler.check import pattern_tree as c
from delta.compiler.check.constants import PREDEFINED
from delta.compiler.check.depth import chain_of, nests
from delta.compiler.check.feature_variables import agreement_in, field_after_letter, has_two_values
from delta.compiler.check.streams import NAME_FIELD, StreamInfo, Valued, fitted, spelled_value, without_tilde
from delta.compiler.check.symbols import Symbols
from delta.syntax import tree as t
from delta.syntax.sources import refuse
from vm.bytecode.module import PACKED_KINDS, Field

# Gives the item that a word stands for at a position in a stream, or None if the word is no alias.
AliasChecker = Callable[[t.Node, int, StreamInfo], c.Item | None]


def checked(symbols: Symbols, brackets: t.Attributes, take: c.Take, alias: AliasChecker) -> c.Take:
    """The Take that is given, with a test for each part in the brackets."""
    for part in brackets.parts:
        word, is_negated = without_tilde(part)
        if agreement := agreement_in(symbols, take.stream, word):
            _add_agreement(take, agreement, is_negated)
        elif not isinstance(word, t.Name):
            _add_part(take, part)
        elif value := take.stream.value_named(word):
            take.values.append(c.ValueTest(*value, has=not is_negated))
        elif not is_negated and (meaning := alias(word, take.at, take.stream)):
            _add_alias(take, word, meaning)
        elif not take.stream.may_be_named(word.name):
            take.stream.refuse_unknown(word, symbols.aliases)
        elif is_negated:
            take.other_names.append(word.name)
        else:
            _narrow(take, frozenset([word.name]))
    return take


def _narrow(take: c.Take, names: frozenset[str]) -> None:
    take.names = names if take.names is None else take.names & names


def _add_agreement(take: c.Take, agreement: c.Agreement, is_negated: bool) -> None:
    """`αplace`, or `~αplace` for any other value. With many to choose from, that cannot bind the variable."""
    field, variable, is_opposite = agreement
    if not is_negated or has_two_values(field):
        take.agreements.append(agreement._replace(is_opposite=is_opposite != is_negated))
    else:
        for value in variable, t.Word(variable.at, "none"):
            take.conditions.append(t.Binary(variable.at, "!=", t.Word(variable.at, field.name), value))


def _add_alias(take: c.Take, alias: t.Name, meaning: c.Item) -> None:
    """Add all the tests that an alias stands for."""
    if not isinstance(meaning, c.Take):
        refuse(alias.at, f"the alias `{alias.name}` is not one token, so it cannot stand in round brackets")
    if meaning.names is not None:
        take.options = meaning.options if take.names is None else []
        _narrow(take, meaning.names)
    take.other_names += meaning.other_names
    take.values += meaning.values
    take.agreements += meaning.agreements
    take.conditions += meaning.conditions


def _add_part(take: c.Take, part: t.Node) -> None:
    """Add the test of a part that is more than a word."""
    inner, is_negated = without_tilde(part)
    if signed := take.stream.signed_value(inner):
        take.values.append(c.ValueTest(*signed, has=not is_negated))
        return
    match part:
        case t.TokenVariable():
            take.like.append(part)
        case t.Unary(at, "~", t.TokenVariable() as variable):
            take.conditions.append(t.Binary(at, "!=", t.Word(at, NAME_FIELD), variable))
        case t.Setting(at, name, ":", value):
            _add_comparison(take, at, name, "==", value)
        case t.Binary(at, "==" | "!=" as operator, t.Word(_, name), value) if name in take.stream.fields:
            _add_comparison(take, at, name, operator, value)
        case t.RunVariable(at, name) | t.Unary(at, "~", t.RunVariable(_, name)):
            refuse(at, f"`{name}` is a run of tokens, so it cannot stand in one token's round brackets")
        case t.Binary(_, "|") if take.names is None and (options := _names_joined(take, part)):
            take.names, take.options = (
                frozenset().union(*(each.names or () for each in options)),
                list(options),
            )
        case t.Out():
            refuse(part.at, "`!` sets a variable, after the brackets; to negate a value, write `~`")
        case t.Setting() | t.Clause():
            refuse(part.at, "this is no test of a token")
        case _:
            take.conditions.append(_condition(take.stream, part))


def _names_joined(take: c.Take, part: t.Node) -> list[c.Take] | None:
    """A test for each name in `p | t | k`, which is then as good as `{p | t | k}`. None for other tests."""
    stream, options = take.stream, []
    for word in chain_of(part, ("|",)).operands:
        if (
            not isinstance(word, t.Word | t.Quoted)
            or word.name not in stream.tokens
            or stream.value_named(word)
        ):
            return None
        options.append(c.Take(take.at, stream, names=frozenset([word.name])))
    return options


def _add_comparison(take: c.Take, at: int, name: str, operator: str, value: t.Node) -> None:
    """`field: value`, `field == value` or `field != value`."""
    test = None
    if name != NAME_FIELD:
        test = _value_test(take.stream.field(name, at), value, has=operator == "==")
    if test:
        take.values.append(test)
    else:
        take.conditions.append(t.Binary(at, operator, t.Word(at, name), value))


def _value_test(field: Field, node: t.Node, has: bool) -> c.ValueTest | None:
    """The quick test for a field and a value, if the field is packed and the value is written out."""
    if field.kind not in PACKED_KINDS:
        return None
    if (value := spelled_value(field, node)) is not None:
        return c.ValueTest(field, value, has)
    match node:
        case t.Word(at, name) if name in PREDEFINED:
            return c.ValueTest(field, fitted(field, PREDEFINED[name], at), has)
        case t.String(at, text) | t.Number(at, text) | t.Quoted(at, text):
            return c.ValueTest(field, fitted(field, text, at), has)
        case t.Unary(_, "~", operand) if (value := spelled_value(field, operand)) is not None:
            return c.ValueTest(field, value, not has)
    return None


@nests
def _condition(stream: StreamInfo, node: t.Node) -> t.Node:
    """Values and names joined by `|`, `&` and `~` become comparisons, as in `(stop | fricative)`."""
    match node:
        case t.Binary(_, "|" | "&"):
            chain = chain_of(node, ("|", "&"))
            so_far = _condition(stream, chain.first)
            for link in chain.links:
                so_far = t.Binary(link.at, link.operator, so_far, _condition(stream, link.right))
            return so_far
        case t.Unary(at, "~", operand):
            return t.Unary(at, "~", _condition(stream, operand))
        case t.Word(at, name) if valued := stream.bare_value(name, at):
            return _has_value(at, valued)
        case t.Word(at, name) | t.Quoted(at, name) if name in stream.tokens:
            return t.Binary(at, "==", t.Word(at, NAME_FIELD), t.Quoted(at, name))
        case t.Word(at, name) | t.Unary(at, _, t.Word(_, name)) if field_after_letter(
            stream, t.Word(at, name)
        ):
            refuse(at, f"`{name}` cannot be joined by `|` or `&`; set it apart with a comma")
        case t.Unary(at) if signed := stream.signed_value(node):
            return _has_value(at, signed)
    return node


def _has_value(at: int, valued: Valued) -> t.Node:
    """The tree of `field == "value"`, or of `field == true` and the like."""
    field, value = valued
    literal = t.String(at, value) if isinstance(value, str) else t.Word(at, str(value).lower())
    return t.Binary(at, "==", t.Word(at, field.name), literal)
