"""An LR parser's stack. It builds the tree as tokens are pushed, and can say which would fit next."""

from collections.abc import Container
from typing import Any

import attrs

from delta.syntax.grammar import PRODUCTIONS
from delta.syntax.lexer import Token
from delta.syntax.parse_tables import tables
from delta.syntax.productions import Flaw, Production
from delta.syntax.sources import Mistake
from delta.syntax.tree import Node


@attrs.define(eq=False)
class Phrase:
    """Some tokens that a production has made into one value."""

    type: str
    value: Any
    begins: int
    ends: int


class ParseStack:
    """`symbols` holds the tokens and phrases that are not yet part of a larger one."""

    def __init__(self, unit: Token) -> None:
        """`unit` is a token that says what is to be parsed."""
        self._actions, self._gotos = tables()
        self._states = [0, self._actions[0][unit.type]]
        self.symbols: list[Token | Phrase] = [unit]
        self.flaws: list[Mistake] = []  # What the builders have found wrong.

    def fits(self, kind: str) -> bool:
        """Whether a token of this type could come next. The stack stays as it is."""
        height = len(self._states)
        above: list[int] = []  # The states that the reductions would put on top of that height.
        state = self._states[-1]
        while (action := self._actions[state].get(kind)) is not None and action < 0:
            production = PRODUCTIONS[~action]
            for _ in production.symbols:
                if above:
                    above.pop()
                else:
                    height -= 1
            state = self._gotos[above[-1] if above else self._states[height - 1]][production.name]
            above.append(state)
        return action is not None

    def reduce_before(self, kind: str) -> int | None:
        """Finish the phrases that a token of this type ends. Gives its own action, or None if it has none."""
        actions, gotos, states = self._actions, self._gotos, self._states
        while (action := actions[states[-1]].get(kind)) is not None and action < 0:
            production = PRODUCTIONS[~action]
            length = len(production.symbols)
            if production.build or length > 1:
                self._reduce(production)
            if length:
                del states[-length:]
            states.append(gotos[states[-1]][production.name])
        return action

    def push(self, token: Token) -> bool:
        """Take the next token. False if it does not fit."""
        state = self.reduce_before(token.type)
        if state is None:
            return False
        self._states.append(state)
        self.symbols.append(token)
        return True

    def pop(self) -> Token | Phrase:
        self._states.pop()
        return self.symbols.pop()

    def result(self) -> list[Node]:
        """What was parsed, once the end has been pushed."""
        unit = self.symbols[0]
        assert isinstance(unit, Phrase)
        return list(unit.value)

    def innermost(self, kinds: Container[str]) -> int | None:
        """Where the last symbol of one of these types is."""
        places = reversed(range(len(self.symbols)))
        return next((index for index in places if self.symbols[index].type in kinds), None)

    def _reduce(self, production: Production) -> None:
        """Put one phrase in place of a production's symbols. A node that it builds gets their extent."""
        symbols = self.symbols
        first = len(symbols) - len(production.symbols)
        parts = symbols[first:]
        ends = symbols[-1].ends
        begins = parts[0].begins if parts else ends
        values = [None if index is None else parts[index].value for index in production.arguments]
        if production.build is None:
            (value,) = values
        else:
            at = parts[0].value.at if parts and isinstance(parts[0].value, Node) else begins
            try:
                value = production.build(at, *values)
            except Flaw as flaw:
                self.flaws.append(flaw.with_traceback(None))
                value = flaw.value
            if isinstance(value, Node):
                value.begins, value.ends = begins, ends
        symbols[first:] = [Phrase(production.name, value, begins, ends)]
