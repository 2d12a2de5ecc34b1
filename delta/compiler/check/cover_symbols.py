"""Rewrites the textbook's use of cover symbols, such as `C` and `V`, in a rule on a stream with a notation.

A cover symbol is an alias whose name is one capital letter. In a change it stands for the segment that it
matched, so `C V -> V C` is metathesis, and `V -> Vː` lengthens. An index tells two apart, as in
`C1 C2 -> C2 C2`, and the index 0 means any number. All of that is turned into variables and repetitions.
"""

from collections import Counter
from typing import NamedTuple, TypeVar

import attrs

from delta.compiler.check.depth import rewritten
from delta.compiler.check.streams import StreamInfo
from delta.compiler.check.symbols import Symbols
from delta.compiler.check.written_words import CoverSymbol, cover_item, cover_symbols_in
from delta.syntax import tree as t
from delta.syntax.sources import refuse

_Node = TypeVar("_Node", bound=t.Node)


class _Use(NamedTuple):
    """A cover symbol in the focus."""

    symbol: CoverSymbol
    position: int | None  # Among the focus's items, if it is one of them and not inside one.


def with_cover_symbols(symbols: Symbols, stream: StreamInfo, rule: t.Rule, is_in_place: bool) -> t.Rule:
    """The rule as it could have been written with `!$v` and `**`. `stream` is the one that it scans."""
    return _Rewriter(symbols, stream, rule, is_in_place).rule()


class _Rewriter:
    def __init__(self, symbols: Symbols, stream: StreamInfo, rule: t.Rule, is_in_place: bool) -> None:
        self._symbols, self._stream, self._is_in_place = symbols, stream, is_in_place
        self._source = rule
        self._apart: t.Rule = rewritten(rule, self._taken_apart)
        everywhere = [each for each in t.walk(self._apart) if isinstance(each, CoverSymbol)]
        self._counts = Counter(each.key for each in everywhere)
        self._indexed = [each for each in everywhere if each.index and not each.is_any_number]
        self._copied: set[str] = set()  # The keys with no index that the change copies.

    def _taken_apart(self, node: t.Node) -> t.Node | None:
        """A word that has cover symbols in it as items. Round brackets and other streams' are left alone."""
        if isinstance(node, t.Attributes | t.Clause | t.Out):
            return node
        if (
            isinstance(node, t.Bracket)
            and self._symbols.bracket_stream(node, self._stream) is not self._stream
        ):
            return node
        if isinstance(node, t.Sequence):
            parts = (rewritten(item, self._taken_apart) for item in node.items)
            flat = [
                each for item in parts for each in (item.items if isinstance(item, t.Sequence) else [item])
            ]
            return attrs.evolve(node, items=flat)
        items = (
            cover_symbols_in(self._stream, node, self._symbols.aliases) if isinstance(node, t.Word) else []
        )
        if len(items) > 1:
            return t.Sequence(node.at, items)
        return items[0] if items else None

    def rule(self) -> t.Rule:
        if not self._counts:
            return self._source
        self._check_indexes_have_a_use()
        apart = self._apart
        change = self._change(apart.focus, apart.change)
        bound: set[str] = set()
        focus = self._pattern(apart.focus, bound, is_focus=True)
        in_contexts = [set(bound) for _ in apart.contexts]
        contexts = [self._pattern(each, own) for each, own in zip(apart.contexts, in_contexts, strict=True)]
        exceptions = [self._pattern(each, bound.union(*in_contexts)) for each in apart.exceptions]
        return attrs.evolve(apart, focus=focus, change=change, contexts=contexts, exceptions=exceptions)

    def _check_indexes_have_a_use(self) -> None:
        """Some books write `C2` for two consonants or more."""
        if self._indexed and all(self._counts[each.key] == 1 for each in self._indexed):
            first = self._indexed[0]
            refuse(
                first.at,
                f"`{first.key}` names one segment for the rule to use again, and it does not; "
                f"for so many or more, write `{first.name}*{first.index}..`",
            )

    def _pattern(self, pattern: _Node, bound: set[str], is_focus: bool = False) -> _Node:
        """The first of a symbol that is used again stores its token, and any other has that one's name."""

        def resolved(node: t.Node) -> t.Node | None:
            if not isinstance(node, CoverSymbol):
                return None
            item, variable = cover_item(self._stream, node), node.variable
            if node.is_any_number:
                return t.Repeat(node.at, item, 0, None)
            if node.index and node.key in bound:
                return t.Attributes(node.at, [*item.parts, variable])
            if (node.index and self._counts[node.key] > 1) or (is_focus and node.key in self._copied):
                bound.add(node.key)
                return t.Bracket(node.at, True, None, t.Sequence(node.at, [item, t.Out(node.at, variable)]))
            return item

        resolved_pattern: _Node = rewritten(pattern, resolved)
        return resolved_pattern

    def _change(self, focus: t.Node, change: t.Sequence) -> t.Sequence:
        items = focus.items if isinstance(focus, t.Sequence) else [focus]
        positions = {id(item): position for position, item in enumerate(items)}
        uses = [
            _Use(each, positions.get(id(each))) for each in t.walk(focus) if isinstance(each, CoverSymbol)
        ]
        is_even = self._is_in_place and len(items) == len(change.items)

        def resolved(position: int, item: t.Node) -> t.Node:
            def copy(node: t.Node) -> t.Node | None:
                own_position = position if is_even and node is item else None
                return self._made(node, uses, own_position) if isinstance(node, CoverSymbol) else None

            resolved_item: t.Node = rewritten(item, copy)
            return resolved_item

        return attrs.evolve(change, items=[resolved(*each) for each in enumerate(change.items)])

    def _made(self, symbol: CoverSymbol, uses: list[_Use], position: int | None) -> t.Node:
        """What a symbol in the change makes. It has a position if the change is one for one."""
        if symbol.is_any_number:
            refuse(
                symbol.at, f"to copy several segments, store them with `{symbol.name}** !$$x` and write `$$x`"
            )
        alike = [use for use in uses if use.symbol.key == symbol.key]
        in_place = [use for use in alike if position is not None and use.position == position]
        model = next((use.symbol for use in in_place or alike), None)
        item = cover_item(self._stream, symbol, unlike=model)
        _, *settings = item.parts
        if not (alike or symbol.index):
            return item
        if in_place and not symbol.index:
            return t.Attributes(symbol.at, settings)
        if not symbol.index:
            if len(alike) > 1:
                advice = f"number them, as in `{symbol.name}1 {symbol.name}2 -> {symbol.name}2`"
                refuse(symbol.at, f"the focus has more than one `{symbol.name}`; {advice}")
            self._copied.add(symbol.key)
        return t.Attributes(symbol.at, [symbol.variable, *settings])
