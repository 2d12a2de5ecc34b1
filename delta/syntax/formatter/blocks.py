"""Divides a file's pieces into blocks, and each block into phrases."""

import attrs

from delta.syntax import tree as t
from delta.syntax.formatter.pieces import Piece
from delta.syntax.grammar import BLOCK_CLOSERS, CLOSER_OF_BLOCK


@attrs.define(eq=False)
class Phrase:
    """A declaration, statement, rule or entry, from the piece at `first` to that at `last`."""

    first: int
    last: int = 0
    blocks: list["Block"] = attrs.Factory(list)


@attrs.define(eq=False)
class Block:
    """A list of phrases, and the indexes of the keywords around it. The file is one with neither."""

    opener: int
    closer: int = 0
    phrases: list[Phrase] = attrs.Factory(list)
    is_in_phrase: bool = True  # While it is being read: in its first line or a phrase, not between two.


def _opens_a_block(piece: Piece) -> bool:
    is_time_stream = isinstance(piece.owner, t.StreamDeclaration) and piece.owner.is_time
    return piece.type in CLOSER_OF_BLOCK and not is_time_stream


def starts_a_section(piece: Piece) -> bool:
    """The colon of `%text:` in a dictionary."""
    return piece.type == ":" and isinstance(piece.owner, t.Dictionary | None)


def blocks_of(pieces: list[Piece]) -> list[Block]:
    """The file and every block in it, each before those inside it."""
    blocks = [Block(opener=-1, closer=len(pieces), is_in_phrase=False)]
    opened = list(blocks)
    for index, piece in enumerate(pieces):
        block = opened[-1]
        if piece.is_comment:
            continue
        if piece.type in BLOCK_CLOSERS:
            opened.pop().closer = index
            continue
        if not block.is_in_phrase:
            block.phrases.append(Phrase(index))
            block.is_in_phrase = True
        if _opens_a_block(piece):
            inner = Block(index, is_in_phrase=piece.type not in ("K_DO", "K_IF"))
            block.phrases[-1].blocks.append(inner)
            blocks.append(inner)
            opened.append(inner)
        elif piece.type == ";" or starts_a_section(piece):
            block.is_in_phrase = False
            if block.phrases:
                block.phrases[-1].last = index
    return blocks
