"""The notation in which grammar.py is written.

A production is a line such as `statement: 'return' [expression] ';'`.

- `NAME` is a type of token, and `expression` another phrase. Their values go to the builder, in order,
  unless written as `-NAME`.
- `'return'` and `';'` are a keyword and a sign. They go to the builder only if written as `!'return'`.
- `[...]` may be left out, and the builder then gets None for each value in it.
- `%prec X` at the end gives the production the precedence of X.

A builder is called with the position of the phrase and then those values, so a node's class is often
the builder itself. A production with no builder has one value, which it passes on.
"""

import itertools
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple, TypeVar

from delta.syntax.sources import Mistake

Builder = Callable[..., Any]
_Builder = TypeVar("_Builder", bound=Builder)
_LONG_SIGNS = {"->": "ARROW", "=>": "INSERTS", "...": "ELLIPSIS", "..": "UP_TO"}


class Flaw(Mistake):
    """A builder's complaint about a phrase whose value is clear enough for parsing to go on."""

    def __init__(self, at: int, message: str, value: object) -> None:
        super().__init__(at, message)
        self.value = value


class Production(NamedTuple):
    name: str
    symbols: tuple[str, ...]
    precedence: str | None
    build: Builder | None
    arguments: tuple[int | None, ...]  # The symbol that gives each of the builder's values, if any does.


class _Item(NamedTuple):
    symbol: str
    is_kept: bool
    option: int | None  # Which `[...]` it is in, if any.


def keyword_type(word: str) -> str:
    return f"K_{word.upper()}"


def _item(word: str, option: int | None) -> _Item:
    if not word.endswith("'"):
        return _Item(word.removeprefix("-"), not word.startswith("-"), option)
    text = word.removeprefix("!")[1:-1]
    symbol = keyword_type(text) if text.isalpha() else _LONG_SIGNS.get(text, text)
    return _Item(symbol, word.startswith("!"), option)


def _items(body: str) -> list[_Item]:
    items: list[_Item] = []
    option = None
    for word in body.split():
        if word.startswith("["):
            option = len(items)
        items.append(_item(word.removeprefix("[").removesuffix("]"), option))
        if word.endswith("]"):
            option = None
    return items


def _expanded(line: str, build: Builder | None) -> Iterator[Production]:
    """One production for each way of having or leaving out the line's optional parts."""
    name, _, body = line.strip().partition(":")
    body, _, precedence = body.partition(" %prec ")
    items = _items(body)
    options = sorted({item.option for item in items if item.option is not None})
    for choices in itertools.product((False, True), repeat=len(options)):
        present = {None, *itertools.compress(options, choices)}
        symbols: list[str] = []
        arguments = []
        for item in items:
            if item.is_kept:
                arguments.append(len(symbols) if item.option in present else None)
            if item.option in present:
                symbols.append(item.symbol)
        yield Production(name, tuple(symbols), precedence or None, build, tuple(arguments))


def _new_list(at: int, *members: object) -> list[object]:
    return list(members)


def _longer_list(at: int, members: list[object], member: object) -> list[object]:
    members.append(member)
    return members


class Productions(list[Production]):
    """A grammar, as it is being written. The first production's phrase is the whole."""

    def add(self, lines: str, build: Builder | None = None) -> None:
        for line in lines.strip().splitlines():
            self.extend(_expanded(line, build))

    def builds(self, lines: str) -> Callable[[_Builder], _Builder]:
        """`add`, as a decorator of the builder."""

        def register(build: _Builder) -> _Builder:
            self.add(lines, build)
            return build

        return register

    def any_number(self, name: str, member: str) -> None:
        """A list that may be empty."""
        self.add(f"{name}:", _new_list)
        self.add(f"{name}: {name} {member}", _longer_list)

    def one_or_more(self, name: str, member: str, separator: str = "','") -> None:
        self.add(f"{name}: {member}", _new_list)
        self.add(f"{name}: {name} {separator} {member}", _longer_list)
