"""The items of an insertion, a `mark` or a rule's change: checking them, and their instructions."""

from typing import NamedTuple

import attrs

from delta.compiler.check.constants import number_of
from delta.compiler.check.patterns import alias_for
from delta.compiler.check.stream_declarations import TIME_FIELD, StreamInfo, spelled
from delta.compiler.check.symbols import Symbols
from delta.compiler.emit.expressions import Expressions
from delta.syntax import tree as t
from delta.syntax.sources import refuse
from vm.base.memory_layout import ASSIGN, DECREASE, DIVIDE, INCREASE, MULTIPLY
from vm.bytecode import opcodes as op
from vm.bytecode.module import Field, Settings, Stored

MANNERS = {":": ASSIGN, "=": ASSIGN, "+=": INCREASE, "-=": DECREASE, "*=": MULTIPLY, "/=": DIVIDE}


class Change(NamedTuple):
    """One setting. Its value is `known`, or else computed from `source`."""

    field: Field
    manner: int
    known: Stored
    source: t.Node | None = None


@attrs.define
class NewItem:
    at: int
    name: str | None = None
    source: t.Node | None = None  # A token to copy, or what gives the name or names.
    opcode: int = op.BLANK
    changes: list[Change] = attrs.Factory(list)

    def constant_settings(self) -> Settings | None:
        """None unless the whole token is known now."""
        if self.name is None or any(each.source or each.manner != ASSIGN for each in self.changes):
            return None
        return {each.field.name: each.known for each in self.changes}


class ItemChecker:
    def __init__(self, symbols: Symbols, stream: StreamInfo) -> None:
        self.symbols, self.stream = symbols, stream
        self._expanding: list[str] = []

    def items(self, node: t.Node | None) -> list[NewItem]:
        stream = self.stream
        if node is None:
            return []
        if meaning := alias_for(self.symbols, stream, node):
            assert isinstance(node, t.Name)
            if node.name in self._expanding:
                refuse(node.at, f"`{node.name}` is defined by itself")
            self._expanding.append(node.name)
            found = self.items(meaning)
            self._expanding.pop()
            return found
        match node:
            case t.Word(at, "GAP"):
                refuse(at, "GAP can only be inserted by itself, over a range")
            case t.Number(at) if stream.is_time:
                return [
                    NewItem(
                        at, "", None, op.NEW, [Change(stream.fields[TIME_FIELD], ASSIGN, number_of(node))]
                    )
                ]
            case t.Word(at, name) if stream.is_time:
                is_unit = name in ("ms", "s")
                refuse(
                    at,
                    "a duration is milliseconds, with no unit after it"
                    if is_unit
                    else f"a computed duration goes in round brackets: `({name})`",
                )
            case t.Word() | t.Quoted() | t.Number() | t.String():
                return [
                    NewItem(node.at, name, None, op.NEW)
                    for name in spelled(stream, node, tuple(self.symbols.aliases))
                ]
            case t.Sequence(_, parts):
                return [item for part in parts for item in self.items(part)]
            case t.Bracket(_, _, _, content) if self.symbols.bracket_stream(node, stream) is stream:
                return self.items(content)
            case t.TokenVariable(at):
                return [NewItem(at, None, node, op.COPY)]
            case t.Attributes(at, parts):
                item = NewItem(at)
                for part in parts:
                    self._part(item, part)
                return [item]
            case t.Either(at):
                refuse(
                    at, "a change has no alternatives; for variants, write a rule for each, with `, optional`"
                )
        refuse(node.at, f"this cannot be put in {stream}; write names, `$v` or `(field: value)`")

    def _give_name(self, item: NewItem, named: NewItem) -> None:
        if named.opcode != op.BLANK:
            if item.opcode != op.BLANK:
                refuse(named.at, "this token already has a name")
            item.name, item.source, item.opcode = named.name, named.source, named.opcode
        item.changes += named.changes

    def _part(self, item: NewItem, part: t.Node) -> None:
        stream = self.stream
        word = part.operand if isinstance(part, t.Unary) and part.operator == "~" else part
        is_name = isinstance(word, t.Quoted) and word.name in stream.tokens
        value = stream.bare_value(word.name, word.at) if isinstance(word, t.Name) and not is_name else None
        if isinstance(part, t.Setting) and part.name in ("name", "names") and part.name not in stream.fields:
            self._give_name(
                item, NewItem(part.at, None, part.value, op.NAMED if part.name == "name" else op.NAMES)
            )
        elif isinstance(part, t.Setting):
            item.changes.append(self._setting(part))
        elif value:
            unset = False if value[0].kind == "binary" else None
            item.changes.append(Change(value[0], ASSIGN, value[1] if word is part else unset))
        elif stream.is_time and not isinstance(part, t.TokenVariable):
            item.changes.append(Change(stream.fields[TIME_FIELD], ASSIGN, None, part))
        elif signed := stream.signed_value(part):
            item.changes.append(Change(signed[0], ASSIGN, signed[1]))
        elif isinstance(part, t.TokenVariable) or (word is part and alias_for(self.symbols, stream, part)):
            for named in self.items(part):
                self._give_name(item, named)
        elif isinstance(word, t.Name):
            if word is not part or not (
                word.name in stream.tokens or (stream.is_open and word.name not in stream.fields)
            ):
                stream.unknown_word(word.name, word.at, tuple(self.symbols.aliases))
            self._give_name(item, NewItem(word.at, word.name, None, op.NEW))
        else:
            refuse(part.at, "write a name, a value or `field: value` here; a computed name is `name: ...`")

    def _setting(self, part: t.Setting) -> Change:
        field, manner, value = self.stream.field(part.name, part.at), MANNERS[part.operator], part.value
        if manner != ASSIGN and field.kind != "number":
            refuse(part.at, f"`{part.operator}` needs a number field, and {field.name} is none")
        known = self.stream.literal(field, value)
        if not known and isinstance(value, t.Number | t.String) and field.kind != "name":
            known = (self.stream.fitted(field, self.symbols.constants.evaluate(value), value.at),)
        return Change(field, manner, known[0]) if known else Change(field, manner, None, value)


def templates_for(symbols: Symbols, stream: StreamInfo, items: list[NewItem]) -> list[int] | None:
    """The items as templates, if all are known now."""
    settings = [item.constant_settings() for item in items]
    if None in settings:
        return None
    return [
        symbols.template(stream, item.name or "", each or {})
        for item, each in zip(items, settings, strict=True)
    ]


def need_names(items: list[NewItem], stream: StreamInfo) -> None:
    for item in items:
        if item.opcode == op.BLANK and not stream.is_time:
            refuse(item.at, f"a new token of {stream} needs a name; to set fields on old ones, use `mark`")


def emit_items(values: Expressions, stream: StreamInfo, items: list[NewItem]) -> None:
    """Everything is computed before the first item is gathered, since a call may make changes of its own."""
    symbols = values.symbols
    gathering: list[tuple[int, ...]] = []
    for item in items:
        if item.source is None:
            gathering.append(
                (op.BLANK,) if item.name is None else (op.NEW, symbols.template(stream, item.name, {}))
            )
        elif item.opcode == op.COPY:
            gathering.append((op.COPY, stream.index, values.token(item.source)))
        else:
            names = stream if item.opcode == op.NAMED else None
            gathering.append((item.opcode, stream.index, values.value_for([], item.source, names)))
        for field, manner, known, source in item.changes:
            number = symbols.field_number(field.name)
            if source and field.kind == "link" and source != t.Word(0, "none"):
                gathering.append((op.LINK, number, values.token(source)))
            else:
                register = values.value_for([field], source) if source else symbols.constant(known)
                gathering.append((op.SET, number, manner, register))
    for instruction in gathering:
        values.out.emit(*instruction)


def emit_replacement(
    values: Expressions, stream: StreamInfo, content: t.Node | None, start: int, end: int
) -> None:
    if content == t.Sequence(0, [t.Word(0, "GAP")]):
        return values.out.emit(op.UNFILL, stream.index, start, end)
    items = ItemChecker(values.symbols, stream).items(content)
    need_names(items, stream)
    templates = templates_for(values.symbols, stream, items)
    if templates is None:
        emit_items(values, stream, items)
        values.out.emit(op.INSERT, stream.index, start, end)
    else:
        values.out.emit_counted(op.PUT, [stream.index, start, end], templates)
