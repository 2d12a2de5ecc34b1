"""The tokens and comments of a file, each with what the later steps need to know of it."""

from bisect import bisect_left

import attrs

from delta.base.terminal import width_of
from delta.syntax import tree as t
from delta.syntax.parser import Tree
from delta.syntax.sources import SourceFile

TAB_WIDTH = 8


@attrs.define(eq=False)
class Piece:
    """A token or a comment. `breaks` and `spaces` start as they were written, and the steps change them."""

    type: str
    text: str
    owner: t.Node | None  # The smallest node that holds it. A comment has none.
    opens_owner: bool  # Whether it is the first token of that node.
    closes_owner: bool
    written_column: int
    breaks: int  # How many line ends come before it.
    spaces: int  # How many spaces come before it on its line.
    indent: int = 0  # Of its line.

    @property
    def is_comment(self) -> bool:
        return self.type == "COMMENT"


def _owners(tree: Tree) -> list[t.Node | None]:
    """The smallest node that holds each token."""
    starts = [token.begins for token in tree.tokens]
    owners: list[t.Node | None] = [None] * len(starts)
    for node in t.walk(tree.nodes):  # A node comes before those inside it.
        first, last = bisect_left(starts, node.begins), bisect_left(starts, node.ends)
        owners[first:last] = [node] * (last - first)
    return owners


def pieces_of(tree: Tree, file: SourceFile) -> list[Piece]:
    """Every token and comment, in order."""
    owner_of = dict(zip(tree.tokens, _owners(tree), strict=True))
    pieces = []
    position, column = file.start, 0
    for token in sorted([*tree.tokens, *tree.comments], key=lambda token: token.begins):
        *earlier_lines, space = file.between(position, token.begins).split("\n")
        start = 0 if earlier_lines else column
        for character in space:
            start += TAB_WIDTH - start % TAB_WIDTH if character == "\t" else 1
        text, owner = file.between(token.begins, token.ends).rstrip(), owner_of.get(token)
        opens = owner is not None and owner.begins == token.begins
        closes = owner is not None and owner.ends == token.ends
        kind = "," if token.type == "CONTEXT_COMMA" else token.type
        pieces.append(Piece(kind, text, owner, opens, closes, start, len(earlier_lines), len(space)))
        position, column = token.ends, start + width_of(text)
    return pieces
