"""What the files that emit a part of an expression need of the whole.

Expressions hold calls and tests, and tests hold patterns; but arguments, comparisons and round brackets
hold expressions again. Imports go the first way, and these protocols are the way back.
"""

from typing import Protocol

from delta.compiler.check.streams import StreamInfo
from delta.compiler.emit.emitter import Emitter
from delta.syntax import tree as t
from vm.bytecode.streams import Field


class Values(Protocol):
    """Emits an operand, and gives its registers. expressions.py says what each method does."""

    out: Emitter

    def value(self, node: t.Node) -> int: ...

    def value_for(self, fields: list[Field], node: t.Node, names: StreamInfo | None = None) -> int: ...

    def pointer(self, node: t.Node, stream: StreamInfo | None = None) -> int: ...

    def span(self, node: t.Node | None, at: int, stream: StreamInfo | None = None) -> tuple[int, int]: ...

    def instant(self, node: t.Node) -> tuple[int, int]: ...

    def of_kind(self, kind: str, node: t.Node) -> int: ...


class Conditions(Protocol):
    """Emits a test inside a pattern, as tests.py does."""

    def attempt(self, test: t.Node) -> None: ...
