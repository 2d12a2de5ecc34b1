"""Checks a pattern, giving the tree of delta/compiler/check/pattern_tree.py."""

import attrs

from delta.base.errors import suggestion
from delta.compiler.check import pattern_tree as c
from delta.compiler.check.constants import PREDEFINED
from delta.compiler.check.stream_declarations import TIME_FIELD, StreamInfo, spelled
from delta.compiler.check.symbols import Symbols
from delta.syntax import tree as t
from delta.syntax.sources import refuse
from vm.base.memory_layout import LEFTWARD, RIGHTWARD
from vm.bytecode.module import PACKED_KINDS, Field, Stored

MOST_ITEMS = 100_000  # Named patterns that use one another can multiply without bound.


def alias_for(symbols: Symbols, stream: StreamInfo, node: t.Node) -> t.Node | None:
    """What an alias stands for, if the node is one. A declared name, or a spelled word, comes first."""
    if not isinstance(node, t.Name) or node.name not in symbols.aliases or node.name in stream.tokens:
        return None
    meaning = symbols.aliases[node.name]
    word = next((part.name for part in t.walk(meaning) if isinstance(part, t.Name | t.Setting)), None)
    # An alias belongs to the streams that know its first word; elsewhere its name is just a word.
    known = (stream.tokens, stream.owners, stream.fields, symbols.aliases)
    return meaning if word is None or any(word in names for names in known) else None


def _literal(at: int, value: Stored) -> t.Node:
    return t.String(at, value) if isinstance(value, str) else t.Word(at, str(value).lower())


class PatternChecker:
    def __init__(self, symbols: Symbols, has_edges: bool = False) -> None:
        self.symbols, self.has_edges = symbols, has_edges
        self._expanding: list[str] = []
        self._used_at = 0  # Items of a named pattern are reported where it is used.
        self._budget = MOST_ITEMS

    def item(self, node: t.Node, stream: StreamInfo) -> c.Item:
        items = self.items(node, stream)
        return items[0] if len(items) == 1 else c.Group(self._at(node), stream, stream, items)

    def _at(self, node: t.Node) -> int:
        return self._used_at if self._expanding else node.at

    def items(self, node: t.Node, stream: StreamInfo) -> list[c.Item]:
        at = self._at(node)
        self._budget -= 1
        if self._budget < 0:
            refuse(at, f"this pattern has more than {MOST_ITEMS} items once its names are expanded")
        if meaning := alias_for(self.symbols, stream, node):
            assert isinstance(node, t.Name)
            return self._expanded(node.name, meaning, at, stream)
        match node:
            case t.Word(_, "GAP"):
                return [c.Take(at, stream, is_gap=True)]
            case t.Number() if stream.is_time:
                return [c.Take(at, stream, conditions=[t.Binary(at, "==", t.Word(at, TIME_FIELD), node)])]
            case t.Word() | t.Quoted() | t.Number() | t.String():
                names = spelled(stream, node, tuple(self.symbols.aliases))
                return [c.Take(at, stream, names=frozenset([name])) for name in names]
            case t.Sequence():
                return self._sequence(node, stream)
            case t.Attributes():
                take = c.Take(at, stream)
                for part in node.parts:
                    self._attribute(take, part)
                return [take]
            case t.TokenVariable():
                return [c.Take(at, stream, like=[node])]
            case t.Bracket():
                inner = self.symbols.bracket_stream(node, stream)
                if node.content is None and not node.is_curly:
                    return [c.AtStream(at, stream, inner)]
                return [c.Group(at, stream, inner, self.items(node.content, inner) if node.content else [])]
            case t.Either():
                return [self._either(at, stream, [self.item(option, stream) for option in node.options])]
            case t.Both():
                return [c.Both(at, stream, self.item(node.first, stream), self.item(node.second, stream))]
            case t.Repeat():
                if node.most is not None and node.most < max(node.fewest, 1):
                    refuse(node.at, "the second count must be at least the first, and at least 1")
                *before, last = self._repeated(node.item, stream)
                return [*before, c.Repeat(at, stream, last, node.fewest, node.most)]
            case t.Negation():
                return [c.Negation(at, stream, self.item(node.pattern, stream))]
            case t.Complement():
                return [c.Complement(at, stream, self.item(node.item, stream))]
            case t.Anchor(_, t.Pointer() | t.Nearest() as pointer) | (t.Nearest() as pointer):
                return [c.Anchor(at, stream, pointer)]
            case t.Out(_, t.Pointer() as variable):
                return [c.Here(at, stream, variable)]
            case t.Pointer():
                return [c.At(at, stream, node)]
            case t.Edge() if self.has_edges:
                return [c.Edge(at, stream)]
            case t.Edge():
                refuse(
                    node.at, "`#` is for rewrite rules and fenced tests; here, test a pointer such as ^right"
                )
            case t.PatternName(_, name):
                if name not in self.symbols.patterns:
                    hint = suggestion(f"@{name}", [f"@{each}" for each in self.symbols.patterns])
                    refuse(node.at, f"there is no pattern @{name}{hint}")
                return self._expanded(f"@{name}", self.symbols.patterns[name], at, stream)
            case t.Range():
                refuse(node.at, "a range is no pattern; it belongs in `find`, `print` or a change")
        refuse(node.at, "this cannot stand here in a pattern")

    def _repeated(self, node: t.Node, stream: StreamInfo) -> list[c.Item]:
        """A spelled word is one item a letter, so only its last letter is repeated."""
        if not isinstance(node, t.Word | t.Number):
            return [self.item(node, stream)]
        letters = self.items(node, stream)
        if len(letters) > 1:
            self.symbols.sources.warn(
                node.at,
                f"only the last letter of `{node.name}` is repeated; "
                f"set it apart, or write `{{{node.name}}}` for all",
                in_library=True,
            )
        return letters

    def _expanded(self, name: str, meaning: t.Node, at: int, stream: StreamInfo) -> list[c.Item]:
        if name in self._expanding:
            refuse(at, f"`{name}` is defined by itself")
        self._used_at = at
        self._expanding.append(name)
        try:
            return [self.item(meaning, stream)]
        finally:
            self._expanding.pop()

    @staticmethod
    def _either(at: int, stream: StreamInfo, options: list[c.Item]) -> c.Item:
        """A choice among single names is one test, with nothing to backtrack into."""
        names: set[str] = set()
        for option in options:
            while isinstance(option, c.Group) and option.inner is stream and len(option.items) == 1:
                option = option.items[0]
            if not (isinstance(option, c.Take) and option.is_plain and option.names):
                return c.Either(at, stream, options)
            names |= option.names
        return c.Take(at, stream, names=frozenset(names))

    def _sequence(self, node: t.Sequence, stream: StreamInfo) -> list[c.Item]:
        items: list[c.Item] = []
        waiting: list[t.TokenVariable] = []
        for part in node.items:
            if isinstance(part, t.Out) and isinstance(part.variable, t.Word):
                if not items or not isinstance(items[-1], c.Repeat):
                    refuse(part.at, f"`!{part.variable.name}` stores a count, so it must follow a repetition")
                items[-1].count = part.variable
            elif isinstance(part, t.Out) and isinstance(part.variable, t.TokenVariable):
                before = [index for index, item in enumerate(items) if any(c.takes(item))]
                if before:
                    # An item that may take nothing leaves the choice to those before it.
                    certain = [index for index in before if c.length_range(items[index])[0]]
                    first = certain[-1] if certain else before[0]
                    taking = items[first : before[-1] + 1]
                    whole = c.Group(taking[0].at, stream, stream, taking) if taking[1:] else taking[0]
                    items[first : before[-1] + 1] = [self._keeping(whole, part.variable, RIGHTWARD)]
                else:
                    waiting.append(part.variable)
            else:
                for item in self.items(part, stream):
                    while waiting and any(c.takes(item)):
                        item = self._keeping(item, waiting.pop(), LEFTWARD)
                    items.append(item)
        if waiting:
            refuse(waiting[0].at, f"no item in this bracket takes a token for `{waiting[0].name}` to store")
        return items

    @staticmethod
    def _keeping(item: c.Item, variable: t.TokenVariable, end: int) -> c.Item:
        takes = [take for take in c.takes(item) if not take.is_gap]
        if not takes:
            refuse(variable.at, f"a GAP is no token, so `{variable.name}` has nothing to store")
        is_single = c.length_range(item) == (1, 1) and len(takes) == len(list(c.takes(item)))
        for take in takes:
            take.keeps.append((variable, -1 if is_single else end))
        if is_single:
            return item
        return c.Group(item.at, item.stream, item.stream, [c.Forget(item.at, item.stream, variable), item])

    def _attribute(self, take: c.Take, part: t.Node) -> None:
        stream = take.stream
        is_negated = isinstance(part, t.Unary) and part.operator == "~"
        word = part.operand if isinstance(part, t.Unary) and is_negated else part
        if signed := stream.signed_value(word):
            take.values.append((*signed, not is_negated))
        elif isinstance(word, t.Name):
            self._word(take, word, is_negated)
        elif isinstance(part, t.TokenVariable):
            take.like.append(part)
        elif isinstance(word, t.TokenVariable):
            take.conditions.append(t.Binary(part.at, "!=", t.Word(part.at, "name"), word))
        elif isinstance(part, t.Setting) and part.operator == ":":
            self._comparison(take, part.at, part.name, "==", part.value)
        elif (
            isinstance(part, t.Binary) and part.operator in ("==", "!=") and self._is_field(stream, part.left)
        ):
            assert isinstance(part.left, t.Word)
            self._comparison(take, part.at, part.left.name, part.operator, part.right)
        elif isinstance(part, t.Out):
            refuse(part.at, "`!` sets a variable, after the brackets; to negate a value, write `~`")
        elif isinstance(part, t.Setting | t.Clause):
            refuse(part.at, "this is no test of a token")
        else:
            take.conditions.append(self._condition(stream, part))

    def _condition(self, stream: StreamInfo, node: t.Node) -> t.Node:
        """Values and names joined by `|`, `&` and `~` become comparisons, as in `(stop | fricative)`."""
        match node:
            case t.Binary(at, "|" | "&" as sign, left, right):
                return t.Binary(at, sign, self._condition(stream, left), self._condition(stream, right))
            case t.Unary(at, "~", operand):
                return t.Unary(at, "~", self._condition(stream, operand))
            case t.Word(at, name) if value := stream.bare_value(name, at):
                return t.Binary(at, "==", t.Word(at, value[0].name), _literal(at, value[1]))
            case t.Word(at, name) | t.Quoted(at, name) if name in stream.tokens:
                return t.Binary(at, "==", t.Word(at, "name"), t.Quoted(at, name))
            case t.Unary(at) if signed := stream.signed_value(node):
                return t.Binary(at, "==", t.Word(at, signed[0].name), _literal(at, signed[1]))
        return node

    @staticmethod
    def _is_field(stream: StreamInfo, node: t.Node) -> bool:
        return isinstance(node, t.Word) and node.name in stream.fields

    def _word(self, take: c.Take, word: t.Name, is_negated: bool) -> None:
        stream = take.stream
        value = (
            None
            if isinstance(word, t.Quoted) and word.name in stream.tokens
            else stream.bare_value(word.name, word.at)
        )
        if value:
            take.values.append((*value, not is_negated))
        elif (meaning := alias_for(self.symbols, stream, word)) and not is_negated:
            for each in self._expanded(word.name, meaning, take.at, stream):
                if not isinstance(each, c.Take):
                    refuse(
                        word.at,
                        f"the alias `{word.name}` is not one token, so it cannot stand in round brackets",
                    )
                self._narrow(take, each.names)
                take.other_names += each.other_names
                take.values += each.values
                take.conditions += each.conditions
        elif word.name not in stream.tokens and (not stream.is_open or word.name in stream.fields):
            stream.unknown_word(word.name, word.at, tuple(self.symbols.aliases))
        elif is_negated:
            take.other_names.append(word.name)
        else:
            self._narrow(take, frozenset([word.name]))

    @staticmethod
    def _narrow(take: c.Take, names: frozenset[str] | None) -> None:
        take.names = take.names if names is None else names if take.names is None else take.names & names

    def _comparison(self, take: c.Take, at: int, name: str, operator: str, value: t.Node) -> None:
        field: Field | None = None if name == "name" else take.stream.field(name, at)
        known: tuple[Stored] | None = take.stream.literal(field, value) if field else None
        if field and field.kind in PACKED_KINDS and not known:
            if isinstance(value, t.Word) and value.name in PREDEFINED:
                known = (take.stream.fitted(field, PREDEFINED[value.name], value.at),)
            elif isinstance(value, t.String | t.Number | t.Quoted):
                known = (
                    take.stream.fitted(
                        field, value.text if isinstance(value, t.String) else value.name, value.at
                    ),
                )
            elif (
                isinstance(value, t.Unary)
                and value.operator == "~"
                and take.stream.literal(field, value.operand)
            ):
                return self._comparison(take, at, name, "!=" if operator == "==" else "==", value.operand)
        if field and known:
            take.values.append((field, known[0], operator == "=="))
        else:
            take.conditions.append(t.Binary(at, operator, t.Word(at, name), value))


@attrs.define
class Anchored:
    """A pattern as it is matched: from its anchor leftwards, then from its anchor rightwards."""

    anchor: c.Anchor
    before: list[c.Item]  # Nearest first.
    after: list[c.Item]


@attrs.define
class Joined:
    """Separate tests, each with its own anchor."""

    needs_all: bool
    tests: "list[Anchored | Joined]"


def anchored_parts(test: Anchored | Joined) -> list[Anchored]:
    return (
        [test]
        if isinstance(test, Anchored)
        else [part for each in test.tests for part in anchored_parts(each)]
    )


def split_at_anchors(item: c.Item) -> Anchored | Joined | None:
    if isinstance(item, c.Anchor):
        return Anchored(item, [], [])
    parts = c.parts_of(item)
    found = [(index, test) for index, part in enumerate(parts) if (test := split_at_anchors(part))]
    if not found:
        return None
    first = anchored_parts(found[0][1])[0].anchor
    if isinstance(item, c.Either | c.Both):
        if len(found) < len(parts):
            sign = "|" if isinstance(item, c.Either) else "&"
            refuse(
                first.at,
                f"this anchor is on only one side of `{sign}`; give each side one, or move it outside",
            )
        return Joined(isinstance(item, c.Both), [test for _, test in found])
    if not isinstance(item, c.Group):
        refuse(
            first.at,
            f"an anchor cannot stand under {'a repetition' if isinstance(item, c.Repeat) else 'a negation'}",
        )
    if len(found) > 1:
        refuse(
            anchored_parts(found[1][1])[0].anchor.at,
            "this is a second anchor; to test for a mark, drop its `_`",
        )
    index, test = found[0]
    forgets = [part for part in parts[:index] if isinstance(part, c.Forget)]
    for part in anchored_parts(test):
        part.before = (
            forgets + part.before + [each for each in parts[:index][::-1] if not isinstance(each, c.Forget)]
        )
        part.after = part.after + parts[index + 1 :]
    return test
