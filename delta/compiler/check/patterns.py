"""Checks a pattern, giving the items of pattern_tree.py."""

from typing import NamedTuple

from delta.base.errors import suggestion
from delta.compiler.check import pattern_tree as c
from delta.compiler.check import token_tests
from delta.compiler.check.depth import nests
from delta.compiler.check.streams import GAP, TIME_FIELD, StreamInfo
from delta.compiler.check.symbols import Symbols
from delta.syntax import tree as t
from delta.syntax.sources import Sources, refuse
from vm.base.memory_layout import LEFTWARD, RIGHTWARD

MOST_ITEMS = 100_000  # Named patterns that use one another can multiply without bound.
ZERO = t.Number(0, "0")
NOTHING = t.Sequence(0, [ZERO])  # As the focus of an insertion, the change of a deletion, or an alternative.


class LastOfSeveral(NamedTuple):
    """`!$v` after an item that may take several tokens, of which it stores one."""

    variable: t.TokenVariable
    item: t.Node


class PatternChecker:
    """Checks one test or rule. `has_edges` says whether `#` means anything in it."""

    def __init__(self, symbols: Symbols, has_edges: bool) -> None:
        self.symbols = symbols
        self.has_edges = has_edges
        self.lasts_of_several: list[LastOfSeveral] = []
        self._expanding: list[str] = []  # The aliases and named patterns that are being checked.
        self._used_at = 0  # Where the outermost of them is used, which is where their items are reported.
        self._budget = MOST_ITEMS

    def item(self, node: t.Node, stream: StreamInfo) -> c.Item:
        """A pattern that stands in a bracket of the stream, as one item."""
        items = self._items(node, stream)
        return items[0] if len(items) == 1 else c.sequence(self._at(node), stream, items)

    def _at(self, node: t.Node) -> int:
        return self._used_at if self._expanding else node.at

    def _items(self, node: t.Node, stream: StreamInfo) -> list[c.Item]:
        """The same as items in a row, since a sequence or a word may be several."""
        at = self._at(node)
        self._budget -= 1
        if self._budget < 0:
            refuse(at, f"this pattern has more than {MOST_ITEMS} items once its names are expanded")
        if isinstance(node, t.Sequence):
            return self._sequence(node, stream)
        if isinstance(node, t.Name | t.String):
            return self._word(node, at, stream)
        if isinstance(node, t.Repeat):
            return self._repeat(node, at, stream)
        return [self._single(node, at, stream)]

    @nests
    def _single(self, node: t.Node, at: int, stream: StreamInfo) -> c.Item:
        """A node that is always one item."""
        match node:
            case t.Attributes():
                return token_tests.checked(self.symbols, node, c.Take(at, stream), self._alias)
            case t.Bracket():
                return self._bracket(node, at, stream)
            case t.PatternName():
                return self._named_pattern(node, at, stream)
            case t.Negation():
                return c.Negation(at, stream, self.item(node.pattern, stream))
            case t.Complement():
                return c.Complement(at, stream, self.item(node.item, stream))
            case t.Either():
                return _either(at, stream, [self._option(option, stream) for option in node.options])
            case t.Both():
                return c.Both(at, stream, self.item(node.first, stream), self.item(node.second, stream))
            case t.TokenVariable():
                return c.Take(at, stream, like=[node])
            case t.RunVariable():
                return c.SameRun(at, stream, node, c.any_tokens(at, stream))
            case t.Anchor(_, t.Pointer() | t.Nearest() as pointer) | (t.Nearest() as pointer):
                return c.Anchor(at, stream, pointer)
            case t.Out(_, t.Pointer() as variable):
                return c.Here(at, stream, variable)
            case t.Pointer():
                return c.At(at, stream, node)
            case t.Edge() if self.has_edges:
                return c.Edge(at, stream)
            case t.Edge():
                refuse(
                    node.at, "`#` is for rewrite rules and fenced tests; here, test a pointer such as ^right"
                )
            case t.Range():
                refuse(node.at, "a range is no pattern; it belongs in `find`, `print` or a change")
        refuse(node.at, "this cannot stand here in a pattern")

    def _option(self, node: t.Node, stream: StreamInfo) -> c.Item:
        if node == NOTHING and has_no_zero(self.symbols, stream):
            return c.sequence(self._at(node), stream, [])
        return self.item(node, stream)

    def _word(self, node: t.Name | t.String, at: int, stream: StreamInfo) -> list[c.Item]:
        """Nothing, an alias, GAP, a duration, or the names of tokens."""
        if isinstance(node, t.Number) and node.is_empty_set:
            return []
        if alias := self._alias(node, at, stream):
            return [alias]
        if isinstance(node, t.Word) and node.name == GAP:
            return [c.Take(at, stream, is_gap=True)]
        if isinstance(node, t.Number) and stream.is_time:
            return [c.Take(at, stream, conditions=[t.Binary(at, "==", t.Word(at, TIME_FIELD), node)])]
        names = stream.spelled(node, self.symbols.aliases)
        return [c.Take(at, stream, names=frozenset([name])) for name in names]

    def _bracket(self, node: t.Bracket, at: int, stream: StreamInfo) -> c.Item:
        inner = self.symbols.bracket_stream(node, stream)
        if node.content:
            return c.Group(at, stream, inner, self._items(node.content, inner))
        return c.Group(at, stream, inner, []) if node.is_curly else c.AtStream(at, stream, inner)

    @nests
    def _repeat(self, node: t.Repeat, at: int, stream: StreamInfo) -> list[c.Item]:
        """A repetition. A spelled word is one item a letter, so only its last letter is repeated."""
        if node.most is not None and node.most < max(node.fewest, 1):
            refuse(node.at, "the second count must be at least the first, and at least 1")
        operand = node.item
        if not isinstance(operand, t.Word | t.Number) or operand == ZERO:
            return [c.Repeat(at, stream, self.item(operand, stream), node.fewest, node.most)]
        *before, last = self._items(operand, stream)
        if before:
            self.symbols.sources.warn(
                operand.at,
                f"only the last letter of `{operand.name}` is repeated; "
                f"set it apart, or write `{{{operand.name}}}` for all",
                in_library=True,
            )
        return [*before, c.Repeat(at, stream, last, node.fewest, node.most)]

    def _sequence(self, node: t.Sequence, stream: StreamInfo) -> list[c.Item]:
        """Items in a row, each made to store the variables that stand beside it."""
        if not any(isinstance(part, t.Out) for part in node.items):
            return [item for part in node.items for item in self._items(part, stream)]
        items: list[c.Item] = []
        waiting: list[t.TokenVariable] = []  # With no token before them, these store the next.
        for part, variables in _with_their_variables(node.items):
            own = self._items(part, stream) if part else []
            if variables:
                self._warn_of_short_run(items, own, variables)
                own = _keep_count_and_run(own, variables)
            for item in own:
                while waiting and c.may_take(item):
                    item = _keeping(item, waiting.pop(), LEFTWARD)
                items.append(item)
            for variable in (each for each in variables if isinstance(each, t.TokenVariable)):
                if part and own and not isinstance(own[-1], c.KeepRun) and _may_take_several(own[-1]):
                    self.lasts_of_several.append(LastOfSeveral(variable, part))
                if not _keep_last_token(items, variable):
                    waiting.append(variable)
        if waiting:
            refuse(waiting[0].at, f"no item in this bracket takes a token for `{waiting[0].name}` to store")
        return items

    def _warn_of_short_run(
        self, before: list[c.Item], own: list[c.Item], variables: list[t.Variable]
    ) -> None:
        """In `C V !$$x`, the run is only the V, for which `!$x` would do. Both were probably meant."""
        run = next((each for each in variables if isinstance(each, t.RunVariable)), None)
        is_one_token = len(own) == 1 and c.length_of(own[0]) == c.ONE_STRETCH
        if (
            run
            and is_one_token
            and before
            and c.may_take(before[-1])
            and not c.variables_used(before[-1]).sets
        ):
            advice = f"to store several, put braces around them, as in `{{a b}} !{run.name}`"
            self.symbols.sources.warn(run.at, f"`{run.name}` holds only the one token before it; {advice}")

    # Names that stand for patterns

    def _alias(self, node: t.Node, at: int, stream: StreamInfo) -> c.Item | None:
        """The item that a node stands for, if it is an alias."""
        meaning = self.symbols.alias_meaning(stream, node)
        if meaning is None:
            return None
        assert isinstance(node, t.Name)
        return self._expanded(node.name, meaning, at, stream)

    def _named_pattern(self, node: t.PatternName, at: int, stream: StreamInfo) -> c.Item:
        key = named_pattern_key(self.symbols, node)
        return self._expanded(f"@{key}", self.symbols.patterns[key], at, stream)

    @nests
    def _expanded(self, name: str, meaning: t.Node, at: int, stream: StreamInfo) -> c.Item:
        """What a name stands for. It is checked at each use, as its words depend on the stream."""
        if name in self._expanding:
            refuse(at, f"`{name}` is defined by itself")
        self._used_at = at
        self._expanding.append(name)
        try:
            return self.item(meaning, stream)
        finally:
            self._expanding.pop()


def has_no_zero(symbols: Symbols, stream: StreamInfo) -> bool:
    """Whether `0` cannot be meant as a name in a stream, so that it is nothing even among other items."""
    if ZERO.name in stream.tokens or ZERO.name in symbols.aliases or stream.is_time:
        return False
    return not stream.is_open or stream.described().is_run_together


def named_pattern_key(symbols: Symbols, node: t.PatternName) -> str:
    """The name under which the symbols have a pattern. One that they lack is refused."""
    if node.name not in symbols.patterns:
        hint = suggestion(f"@{node.name}", [f"@{each}" for each in symbols.patterns])
        refuse(node.at, f"there is no pattern @{node.name}{hint}")
    return symbols.pattern_key(node)


def warn_of_one_token(sources: Sources, variable: t.TokenVariable) -> None:
    """For a LastOfSeveral whose writer probably meant them all."""
    name = variable.name
    sources.warn(
        variable.at,
        f"`{name}` holds one token, the last of the item before it; to hold them all, write `${name}`",
    )


def _either(at: int, stream: StreamInfo, options: list[c.Item]) -> c.Item:
    """Alternatives. A choice among single names is one test, with nothing to backtrack into."""
    names: set[str] = set()
    for option in options:
        while isinstance(option, c.Group) and option.inner is stream and len(option.items) == 1:
            option = option.items[0]
        if not (isinstance(option, c.Take) and option.is_plain and option.names):
            return c.Either(at, stream, options)
        names |= option.names
    return c.Take(at, stream, names=frozenset(names), options=options)


def _stored_by(node: t.Node) -> t.Variable | None:
    """The variable of `!n`, `!$v` or `!$$x`. These are no items themselves, but join a neighbour."""
    return node.variable if isinstance(node, t.Out) and not isinstance(node.variable, t.Pointer) else None


def _with_their_variables(nodes: list[t.Node]) -> list[tuple[t.Node | None, list[t.Variable]]]:
    """Each item of a sequence, with the variables stored after it. Those before any item come with None."""
    found: list[tuple[t.Node | None, list[t.Variable]]] = []
    for node in nodes:
        if (variable := _stored_by(node)) is None:
            found.append((node, []))
        elif found:
            found[-1][1].append(variable)
        else:
            found.append((None, [variable]))
    return found


def _keep_count_and_run(items: list[c.Item], variables: list[t.Variable]) -> list[c.Item]:
    """The items that one written item stands for, made to store each `!n` and `!$$x` that follows it."""
    for count in (each for each in variables if isinstance(each, t.Word)):
        if not items or not isinstance(items[-1], c.Repeat):
            refuse(count.at, f"`!{count.name}` stores a count, so it must follow a repetition")
        items[-1].count = count
    for run in (each for each in variables if isinstance(each, t.RunVariable)):
        if not any(map(c.may_take, items)):
            refuse(run.at, f"`!{run.name}` stores the item just before it, which must be able to take tokens")
        at, stream = items[0].at, items[0].stream
        items = [c.KeepRun(at, stream, c.sequence(at, stream, items), run)]
    return items


def _may_take_several(item: c.Item) -> bool:
    most = c.length_of(item).most
    return most is None or most > 1


def _keep_last_token(items: list[c.Item], variable: t.TokenVariable) -> bool:
    """Have a variable store the last token that some items take. False if they can take none.

    An item that may take nothing leaves the choice to those before it, back to one that is sure to take.
    """
    taking = [index for index, item in enumerate(items) if c.may_take(item)]
    if not taking:
        return False
    sure = (index for index in reversed(taking) if c.length_of(items[index]).fewest > 0)
    start, end = next(sure, taking[0]), taking[-1] + 1
    first = items[start]
    whole = c.sequence(first.at, first.stream, items[start:end]) if end - start > 1 else first
    items[start:end] = [_keeping(whole, variable, RIGHTWARD)]
    return True


def _keeping(item: c.Item, variable: t.TokenVariable, end: int) -> c.Item:
    """The item, made to store the token at one of its ends, or to unset the variable if it takes none."""
    if any(isinstance(part, c.SameRun) for part in c.affirmed(item)):
        refuse(variable.at, f"`{variable.name}` holds one token; to store a run, write `!${variable.name}`")
    takes = list(c.takes(item))
    tokens = [take for take in takes if not take.is_gap]
    if not tokens:
        refuse(variable.at, f"a GAP is no token, so `{variable.name}` has nothing to store")
    is_one_token = c.length_of(item) == c.ONE_STRETCH and len(tokens) == len(takes)
    for take in tokens:
        take.keeps.append(c.Keep(variable, None if is_one_token else end))
    if is_one_token:
        return item
    return c.sequence(item.at, item.stream, [c.Forget(item.at, item.stream, variable), item])
