"""Checks round brackets in a pattern, such as `(vowel, ~high, stress > 0)`, which test one token.

Names and the values of packed fields become quick tests, which a rule table can also use. Anything else
is a condition, which runs like any test.
"""

import functools
import itertools
from collections.abc import Callable, Iterator

import attrs

from delta.compiler.check import pattern_tree as c
from delta.compiler.check.constants import PREDEFINED
from delta.compiler.check.depth import chain_of, nests
from delta.compiler.check.feature_variables import agreement_in, field_after_letter, has_two_values
from delta.compiler.check.streams import NAME_FIELD, StreamInfo, Valued, fitted, spelled_value, without_tilde
from delta.compiler.check.symbols import Symbols
from delta.syntax import tree as t
from delta.syntax.sources import refuse
from vm.bytecode.streams import PACKED_KINDS, Field

MOST_NAMES_LIKE = 1024  # Ten feature variables on one name.
# Gives the item that a word stands for at a position in a stream, or None if the word is no alias.
AliasChecker = Callable[[t.Node, int, StreamInfo], c.Item | None]


def checked(symbols: Symbols, brackets: t.Attributes, take: c.Take, alias: AliasChecker) -> c.Take:
    """The Take that is given, with a test for each part in the brackets."""
    for written in brackets.parts:
        part = symbols.without_sign_on_alias(take.stream, written)
        word, is_negated = without_tilde(part)
        if agreement := agreement_in(symbols, take.stream, word):
            _add_agreement(take, agreement, is_negated)
        elif not isinstance(word, t.Name):
            _add_part(take, part, alias)
        elif value := take.stream.value_named(word):
            _add_value(take, word.at, value, has=not is_negated)
        elif meaning := _alias_test(word, take, alias):
            _add_alias(take, _negation(meaning) if is_negated else meaning)
        elif not take.stream.may_be_named(word.name):
            take.stream.refuse_unknown(word, symbols.aliases)
        elif is_negated:
            take.other_names.append(word.name)
        else:
            _narrow(take, frozenset([word.name]))
    if take.stream.notation and take.names and not take.options:
        take.names = frozenset(each for name in take.names for each in _names_like(name, take))
    return take


def _names_like(model: str, take: c.Take) -> Iterator[str]:
    """A name, and what it would become with each choice of values for the defining fields that are tested.

    So `(t, +voice)` is d, and `(a, αlong)` is a or aː.
    """
    yield model
    choices = []
    for field in take.fields_tested:
        if field.name in take.stream.defining:
            known = [test.value for test in take.values if test.field == field and test.has]
            values = known or ([True, False] if field.kind == "binary" else field.values)
            choices.append([(field.name, value) for value in values])
    if choices and take.stream.settings_of(model):
        for changes in itertools.islice(itertools.product(*choices), MOST_NAMES_LIKE):
            yield take.stream.orthography.renamed(model, changes) or model


def _add_value(take: c.Take, at: int, valued: Valued, has: bool) -> None:
    """Only the names on a tier stand for values of a field that is not packed."""
    if valued.field.kind in PACKED_KINDS:
        take.values.append(c.ValueTest(*valued, has=has))
    else:
        take.conditions.append(_has_value(at, valued, has))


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


def _alias_test(word: t.Name, take: c.Take, alias: AliasChecker) -> c.Take | None:
    """The test of one token that a word stands for, if it is an alias."""
    meaning = alias(word, take.at, take.stream)
    if meaning is None or isinstance(meaning, c.Take):
        return meaning
    refuse(word.at, f"`{word.name}` is not one token, so it cannot stand in round brackets")


def _as_condition(take: c.Take) -> t.Node:
    """All the tests of an alias as one condition, for `|` or `~` to work on."""
    at = take.at
    if take.agreements or take.like:
        refuse(at, "this alias has a variable in it, so it cannot be negated or joined by `|` or `&`")
    tests = [
        *(_has_value(at, Valued(field, value), has) for field, value, has in take.values),
        *take.conditions,
    ]
    tests += [t.Unary(at, "~", _has_name(at, name)) for name in take.other_names]
    if take.names:
        tests.append(_joined(at, "|", [_has_name(at, name) for name in sorted(take.names)]))
    return _joined(at, "&", tests or [t.Word(at, "true")])


def _joined(at: int, sign: str, tests: list[t.Node]) -> t.Node:
    return functools.reduce(lambda left, right: t.Binary(at, sign, left, right), tests)


def _negation(take: c.Take) -> c.Take:
    """The test that passes where an alias's fails. That of one value or one name is still quick."""
    blank = c.Take(take.at, take.stream)
    if len(take.values) == 1 and attrs.evolve(take, values=[]) == blank:
        return attrs.evolve(blank, values=[take.values[0]._replace(has=not take.values[0].has)])
    if take.is_plain and take.names:
        return attrs.evolve(blank, other_names=sorted(take.names))
    return attrs.evolve(blank, conditions=[t.Unary(take.at, "~", _as_condition(take))])


def _add_alias(take: c.Take, meaning: c.Take) -> None:
    """Add all the tests that an alias stands for."""
    if meaning.names is not None:
        take.options = meaning.options if take.names is None else []
        _narrow(take, meaning.names)
    take.other_names += meaning.other_names
    take.values += meaning.values
    take.agreements += meaning.agreements
    take.conditions += meaning.conditions


def _add_part(take: c.Take, part: t.Node, alias: AliasChecker) -> None:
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
            take.conditions.append(_condition(take, part, alias))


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
def _condition(take: c.Take, node: t.Node, alias: AliasChecker) -> t.Node:
    """Values, names and aliases joined by `|`, `&` and `~` become comparisons, as in `(stop | fricative)`."""
    stream = take.stream
    match node:
        case t.Binary(_, "|" | "&"):
            chain = chain_of(node, ("|", "&"))
            so_far = _condition(take, chain.first, alias)
            for link in chain.links:
                so_far = t.Binary(link.at, link.operator, so_far, _condition(take, link.right, alias))
            return so_far
        case t.Unary(at, "~", operand):
            return t.Unary(at, "~", _condition(take, operand, alias))
        case t.Word(at, name) if valued := stream.bare_value(name, at):
            return _has_value(at, valued)
        case t.Word(at, name) | t.Quoted(at, name) if name in stream.tokens:
            return _has_name(at, name)
        case t.Word() | t.Quoted() if stream.notation and (meaning := _alias_test(node, take, alias)):
            return _as_condition(meaning)
        case t.Word(at, name) | t.Quoted(at, name) if (
            stream.notation and len(name) > 1 and stream.may_be_named(name)
        ):
            return _has_name(at, name)
        case t.Word(at, name) | t.Unary(at, _, t.Word(_, name)) if field_after_letter(
            stream, t.Word(at, name)
        ):
            refuse(at, f"`{name}` cannot be joined by `|` or `&`; set it apart with a comma")
        case t.Unary(at) if signed := stream.signed_value(node):
            return _has_value(at, signed)
    return node


def _has_name(at: int, name: str) -> t.Node:
    return t.Binary(at, "==", t.Word(at, NAME_FIELD), t.Quoted(at, name))


def _has_value(at: int, valued: Valued, has: bool = True) -> t.Node:
    """The tree of `field == "value"`, or of `field == true` and the like."""
    field, value = valued
    literal = t.String(at, value) if isinstance(value, str) else t.Word(at, str(value).lower())
    return t.Binary(at, "==" if has else "!=", t.Word(at, field.name), literal)
