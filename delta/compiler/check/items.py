"""Checks what an insertion, a `mark` or a rule's change puts in a stream."""

from collections.abc import Iterator
from typing import NamedTuple

import attrs

from delta.compiler.check.constants import number_of
from delta.compiler.check.depth import nests
from delta.compiler.check.feature_variables import agreement_in, refuse_outside_rule
from delta.compiler.check.pattern_tree import Agreement
from delta.compiler.check.patterns import MOST_ITEMS, NOTHING, named_pattern_key
from delta.compiler.check.streams import GAP, TIME_FIELD, StreamInfo, fitted, spelled_value, without_tilde
from delta.compiler.check.symbols import Symbols
from delta.compiler.check.written_words import OPPOSITES
from delta.syntax import tree as t
from delta.syntax.sources import refuse
from vm.base.memory_layout import ASSIGN, DECREASE, DIVIDE, INCREASE, MULTIPLY
from vm.bytecode import opcodes as op
from vm.bytecode.streams import Field, Settings, Stored

MANNERS = {":": ASSIGN, "=": ASSIGN, "+=": INCREASE, "-=": DECREASE, "*=": MULTIPLY, "/=": DIVIDE}
# The settings that compute a token's name, or the names of several.
_NAMING = {"name": op.NAMED, "names": op.NAMES}
_ONLY_GAP = t.Sequence(0, [t.Word(0, GAP)])


class Change(NamedTuple):
    """One setting of a field. Its value is `known`, computed from `source`, or a feature variable's."""

    field: Field
    known: Stored = None
    source: t.Node | None = None
    manner: int = ASSIGN
    agreement: Agreement | None = None


@attrs.define
class NewItem:
    """One item, with the instruction that starts it.

    NEW has a `name`. COPY takes a token from `source`, COPY_RUN a run, NAMED a name, and NAMES several.
    BLANK has neither, and only sets fields. OMIT is `∅`. SWITCH is a rule's alternatives: it has the items
    of each as `options`, and `choice` is the number of the pattern_tree.Choice that decides among them.
    """

    at: int
    opcode: int = op.BLANK
    name: str | None = None
    source: t.Node | None = None
    changes: list[Change] = attrs.Factory(list)
    options: "list[list[NewItem]]" = attrs.Factory(list)
    choice: int = 0
    is_renamed: bool = False  # It sets a defining field, and is to take the name that then fits.

    @property
    def is_blank(self) -> bool:
        return self.opcode == op.BLANK

    def constant_settings(self) -> Settings | None:
        """The token's fields, if the whole token is known at compile time."""
        if self.name is None or self.is_renamed:
            return None
        if any(each.source or each.agreement or each.manner != ASSIGN for each in self.changes):
            return None
        return {each.field.name: each.known for each in self.changes}

    def take_in(self, other: "NewItem") -> None:
        """Add what another part of the same round brackets says."""
        if other.opcode in (op.SWITCH, op.COPY_RUN):
            refuse(self.at, "round brackets make one token, so they cannot hold alternatives or a run")
        if not other.is_blank:
            if not self.is_blank:
                refuse(other.at, "this token already has a name")
            self.opcode, self.name, self.source = other.opcode, other.name, other.source
        self.changes += other.changes


def walk_items(items: list[NewItem]) -> Iterator[NewItem]:
    """Some items, and those of all their alternatives."""
    pending = items[::-1]
    while pending:
        item = pending.pop()
        yield item
        pending += [each for option in item.options for each in option][::-1]


def agreements_set(items: list[NewItem]) -> list[Agreement]:
    return [each.agreement for item in walk_items(items) for each in item.changes if each.agreement]


class ItemChecker:
    """Checks items for one stream. An alias gives the same items each time, so they must not be changed."""

    def __init__(self, symbols: Symbols, stream: StreamInfo) -> None:
        self.symbols = symbols
        self.stream = stream
        self._expanding: list[str] = []  # The aliases and named patterns that are being checked.
        self._aliases: dict[str, list[NewItem]] = {}  # Those that have been, as a lexicon repeats a few.

    def items(self, node: t.Node | None) -> list[NewItem]:
        """The items in a bracket's content. Outside a rule, only a nearest spelling renames a token."""
        items = [item for item in self.rule_items(node) if item.opcode != op.OMIT]
        for item in items:
            if item.options:
                refuse(item.at, "only a rewrite rule's change can have alternatives; here, use `if`")
            for change in item.changes:
                if change.agreement:
                    refuse_outside_rule(change.agreement)
        if self.stream.spells_nearest:
            return items
        return [attrs.evolve(item, is_renamed=False) if item.is_renamed else item for item in items]

    def rule_items(self, node: t.Node | None) -> list[NewItem]:
        """The items on the right of a rule's arrow, which may have alternatives and feature variables."""
        match node:
            case None:
                return []
            case t.Number(at, is_empty_set=True):
                return [NewItem(at, op.OMIT)]
            case t.Sequence(_, parts):
                return [item for part in parts for item in self.rule_items(part)]
            case t.Word() | t.Quoted() | t.Number() | t.String():
                return self._word(node)
            case t.Attributes(at, parts):
                item = NewItem(at)
                for part in parts:
                    self._add_part(item, self.symbols.without_sign_on_alias(self.stream, part))
                item.is_renamed = self._is_renamed(item)
                return [item]
            case t.Bracket() if self.symbols.bracket_stream(node, self.stream) is self.stream:
                return self.rule_items(node.content)
            case t.TokenVariable(at):
                return [NewItem(at, op.COPY, source=node)]
            case t.RunVariable(at):
                return [NewItem(at, op.COPY_RUN, source=node)]
            case t.PatternName():
                key = named_pattern_key(self.symbols, node)
                return self._expanded(f"@{key}", node.at, self.symbols.patterns[key])
            case t.Either(at, options):
                return [NewItem(at, op.SWITCH, options=list(map(self._option, options)))]
        refuse(node.at, f"this cannot be put in {self.stream}; write names, `$v` or `(field: value)`")

    def _is_renamed(self, item: NewItem) -> bool:
        """The library's own rules mean the names that they give, and are not warned of in a plain stream."""
        sets_defining = any(each.field.name in self.stream.defining for each in item.changes)
        return sets_defining and (self.stream.spells_nearest or not self.symbols.is_in_library(item.at))

    def _option(self, node: t.Node) -> list[NewItem]:
        return [NewItem(node.at, op.OMIT)] if node == NOTHING else self.rule_items(node)

    def _word(self, node: t.Name | t.String) -> list[NewItem]:
        """An alias, a duration, or the names of tokens."""
        stream = self.stream
        if isinstance(node, t.Name):
            if node.name in self._aliases:
                return self._aliases[node.name]
            if meaning := self.symbols.alias_meaning(stream, node):
                items = self._expanded(node.name, node.at, meaning)
                if not any(item.options for item in items):  # Those are blamed where they are used.
                    self._aliases[node.name] = items
                return items
        if isinstance(node, t.Word) and node.name == GAP:
            refuse(node.at, "GAP can only be inserted by itself, over a range")
        if stream.is_time and isinstance(node, t.Number):
            return [
                NewItem(node.at, op.NEW, "", changes=[Change(stream.fields[TIME_FIELD], number_of(node))])
            ]
        if stream.is_time and isinstance(node, t.Word):
            if node.name in ("ms", "s"):
                refuse(node.at, "a duration is milliseconds, with no unit after it")
            refuse(node.at, f"a computed duration goes in round brackets: `({node.name})`")
        return [NewItem(node.at, op.NEW, name) for name in stream.spelled(node, self.symbols.aliases)]

    @nests
    def _expanded(self, name: str, at: int, meaning: t.Node) -> list[NewItem]:
        """What an alias or a named pattern stands for, where it is used at a position."""
        if name in self._expanding:
            refuse(at, f"`{name}` is defined by itself")
        self._expanding.append(name)
        try:
            items = self.rule_items(meaning)
        finally:
            self._expanding.pop()
        if sum(1 for _ in walk_items(items)) > MOST_ITEMS:
            refuse(at, f"`{name}` has more than {MOST_ITEMS} items once its names are expanded")
        return [attrs.evolve(item, at=at) if item.options else item for item in items]

    def _add_part(self, item: NewItem, part: t.Node) -> None:
        """Add one of the parts in round brackets to their item."""
        stream = self.stream
        word, is_negated = without_tilde(part)
        if isinstance(part, t.Setting) and part.name in _NAMING and part.name not in stream.fields:
            item.take_in(NewItem(part.at, _NAMING[part.name], source=part.value))
        elif isinstance(part, t.Setting):
            item.changes.append(self._setting(part))
        elif agreement := agreement_in(self.symbols, stream, word):
            if is_negated:
                refuse(
                    part.at,
                    f"`~` only tests; to set the other of two values, write `-{agreement.variable.name}`",
                )
            item.changes.append(Change(agreement.field, agreement=agreement))
        elif isinstance(word, t.Name) and (valued := stream.value_named(word)):
            field, value = valued.unset() if is_negated else valued
            item.changes.append(Change(field, value))
        elif stream.is_time and not isinstance(part, t.TokenVariable):
            item.changes.append(Change(stream.fields[TIME_FIELD], source=part))
        elif signed := stream.signed_value(part):
            item.changes.append(Change(signed.field, signed.value))
        elif isinstance(part, t.TokenVariable | t.RunVariable) or self.symbols.alias_meaning(stream, part):
            for other in self.rule_items(part):
                item.take_in(other)
        elif is_negated and isinstance(word, t.Name) and self.symbols.alias_meaning(stream, word):
            item.changes.append(self._opposite_of(word))
        elif isinstance(word, t.Name):
            if is_negated or not stream.may_be_named(word.name):
                stream.refuse_unknown(word, self.symbols.aliases)
            item.take_in(NewItem(word.at, op.NEW, word.name))
        else:
            refuse(part.at, "write a name, a value or `field: value` here; a computed name is `name: ...`")

    def _opposite_of(self, alias: t.Name) -> Change:
        """`~voiced`, where that is an alias for one value of a feature or a binary field."""
        match self.rule_items(alias):
            case [NewItem(opcode=op.BLANK, changes=[Change(field=field, known=known)])] if known in OPPOSITES:
                return Change(field, OPPOSITES[known])
        refuse(alias.at, f"`{alias.name}` has no one opposite to set; write the values that you mean")

    def _setting(self, part: t.Setting) -> Change:
        """`field: value`, or `field *= value` and its like."""
        field, manner, value = self.stream.field(part.name, part.at), MANNERS[part.operator], part.value
        if manner != ASSIGN and field.kind != "number":
            refuse(part.at, f"`{part.operator}` needs a number field, and {field.name} is none")
        if (known := spelled_value(field, value)) is not None:
            return Change(field, known, manner=manner)
        if isinstance(value, t.Number | t.String) and field.kind != "name":
            constant = self.symbols.constants.evaluate(value)
            return Change(field, fitted(field, constant, value.at), manner=manner)
        return Change(field, source=value, manner=manner)


def is_gap(content: t.Node | None) -> bool:
    """Whether GAP stands alone, and so takes back what filled a range."""
    return content == _ONLY_GAP


def need_names(items: list[NewItem], stream: StreamInfo) -> None:
    """Refuse items that only set fields, where there are no old tokens for them to change."""
    for item in walk_items(items):
        if item.is_blank and not stream.is_time:
            refuse(item.at, f"a new token of {stream} needs a name; to set fields on old ones, use `mark`")


def templates_for(symbols: Symbols, stream: StreamInfo, items: list[NewItem]) -> list[int] | None:
    """The items as templates, if all are known at compile time."""
    settings = [item.constant_settings() for item in items]
    if None in settings:
        return None
    return [
        symbols.template(stream, item.name or "", each or {})
        for item, each in zip(items, settings, strict=True)
    ]
