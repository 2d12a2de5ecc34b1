"""Greek letters as variables over the values of fields: `(αback)`, `(-αback)`, `(βplace)`."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NoReturn

from delta.base.errors import suggestion
from delta.compiler.check.pattern_tree import Agreement
from delta.compiler.check.streams import StreamInfo
from delta.compiler.check.symbols import GREEK_LETTERS, Symbols
from delta.syntax import tree as t
from delta.syntax.sources import refuse
from vm.bytecode.streams import Field

_SIGNED_KINDS = ("binary", "feature")  # A variable holds "+" or "-" for both, so it can link the two.


def field_after_letter(stream: StreamInfo, word: t.Node) -> Field | None:
    """The field in a word such as `αback`, unless the whole word means something in the stream.

    A binary field may go by its value, as it may after `+`.
    """
    if not isinstance(word, t.Word) or word.name[0] not in GREEK_LETTERS:
        return None
    if any(word.name in names for names in (stream.tokens, stream.owners, stream.fields)):
        return None
    name = word.name[1:]
    if name in stream.fields:
        return stream.fields[name]
    valued = stream.bare_value(name, word.at)
    if valued and valued.field.kind != "binary":
        advice = f"a feature variable is joined to a field, as in `{word.name[0]}{valued.field.name}`"
        refuse(word.at, f"`{name}` is a value; {advice}")
    return valued.field if valued else None


def agreement_in(symbols: Symbols, stream: StreamInfo, part: t.Node) -> Agreement | None:
    """What a part in round brackets means, if it is a feature variable with a field, and perhaps a sign."""
    word, sign = part, "+"
    if isinstance(part, t.Unary) and part.operator in ("+", "-"):
        word, sign = part.operand, part.operator
    if not isinstance(word, t.Word) or word.name[0] not in GREEK_LETTERS or word.name in symbols.aliases:
        return None
    letter, field = word.name[0], field_after_letter(stream, word)
    if field is None:
        _check_is_no_misspelling(symbols, stream, word)
        return None
    if letter in symbols.statics or letter in symbols.constants:
        refuse(word.at, f"`{letter}` is declared in this program, so it cannot be a feature variable too")
    if field.kind == "link":
        refuse(word.at, f"a feature variable cannot hold a link; write `{field.name}: $v.{field.name}`")
    if sign == "-" and not has_two_values(field):
        advice = f"to test for another value, write `~{word.name}`"
        refuse(part.at, f"`-{letter}` needs a field with two values, and {field.name} is none; {advice}")
    return Agreement(field, t.Word(word.at, letter), is_opposite=sign == "-")


def _check_is_no_misspelling(symbols: Symbols, stream: StreamInfo, word: t.Word) -> None:
    """An open stream would take `αbak` for a token's name, and the rule would never apply."""
    letter, rest = word.name[0], word.name[1:]
    if not rest.isascii() or any(word.name in each for each in (stream.tokens, stream.owners, stream.fields)):
        return
    hint = suggestion(word.name, [letter + name for name in stream.fields]) if rest else ""
    if hint and stream.is_open:
        message = f"{stream} has no field `{rest}`, so this is taken as a token's name{hint}"
        symbols.sources.warn(word.at, message)
    elif hint and not stream.is_time:
        refuse(word.at, f"{stream} has no field `{rest}`{hint}")


def has_two_values(field: Field) -> bool:
    return field.kind in _SIGNED_KINDS or len(field.values) == len("+-")


def refuse_outside_rule(agreement: Agreement) -> NoReturn:
    name = agreement.field.name
    refuse(
        agreement.variable.at,
        "a feature variable belongs in the focus, change or contexts of a rewrite rule; "
        f"here, store a token with `!$v` and write `({name}: $v.{name})`",
    )


def check_fields_can_agree(agreements: Sequence[Agreement]) -> None:
    """Refuse a variable that links two fields with no value in common. Give all of one rule's uses."""
    fields: dict[str, list[Field]] = defaultdict(list)
    for field, variable, _ in agreements:
        for other in fields[variable.name]:
            if not _share_a_value(field, other):
                both = f"{other.name} and {field.name}"
                refuse(variable.at, f"`{variable.name}` cannot link {both}, which have no value in common")
        if field not in fields[variable.name]:
            fields[variable.name].append(field)


def _share_a_value(one: Field, other: Field) -> bool:
    if one.kind in _SIGNED_KINDS or other.kind in _SIGNED_KINDS:
        return one.kind in _SIGNED_KINDS and other.kind in _SIGNED_KINDS
    if one.values and other.values:
        return not set(one.values).isdisjoint(other.values)
    return (one.kind == "number") == (other.kind == "number")
