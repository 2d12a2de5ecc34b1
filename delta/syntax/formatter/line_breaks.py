"""Where lines break.

The writer's line breaks stay, since they group rules and divide long tests by their sense. Breaks are
added only around a block or a phrase that already takes more than one line.
"""

from itertools import pairwise

from delta.syntax.formatter.blocks import Block
from delta.syntax.formatter.pieces import Piece

BLANK_LINE = 2  # The number of line ends that leave one.


class _Breaker:
    def __init__(self, pieces: list[Piece]) -> None:
        self.pieces = pieces
        for previous, piece in pairwise(pieces):
            piece.breaks = min(piece.breaks, BLANK_LINE)
            if piece.type in (";", ",") and not previous.is_comment:
                piece.breaks = 0
        self.line_of = []
        line = 0
        for piece in pieces:
            line += piece.breaks
            self.line_of.append(line)

    def takes_lines(self, first: int, last: int) -> bool:
        return self.line_of[first] != self.line_of[last]

    def start_line(self, index: int) -> None:
        self.pieces[index].breaks = max(self.pieces[index].breaks, 1)

    def gap_before(self, index: int) -> list[Piece]:
        """A token, with the comments that stand on lines of their own above it."""
        first = index
        while first > 0 and self.pieces[first - 1].is_comment and self.pieces[first - 1].breaks:
            first -= 1
        return self.pieces[first : index + 1]

    def open_out(self, block: Block) -> None:
        """A block of several lines has its phrases apart from its keywords, with no blank line between."""
        if not self.takes_lines(block.opener, block.closer):
            return
        opener = self.pieces[block.opener]
        if opener.type in ("K_DO", "K_IF") and self.pieces[block.opener - 1].type == "ARROW":
            opener.breaks = 0
        if block.phrases:
            self.gap_before(block.phrases[0].first)[0].breaks = 1
        self.pieces[block.closer].breaks = 1

    def separate(self, block: Block) -> None:
        """A phrase of several lines shares none of them with another."""
        for before, after in pairwise(block.phrases):
            is_long = self.takes_lines(before.first, before.last) or self.takes_lines(after.first, after.last)
            if is_long:
                self.start_line(after.first)

    def separate_declarations(self, file: Block) -> None:
        """An outermost block has its lines to itself, and blank ones around them if there are several."""
        for before, after in pairwise(file.phrases):
            blocks = [*before.blocks, *after.blocks]
            if blocks:
                self.start_line(after.first)
            gap = self.gap_before(after.first)
            is_long = any(self.takes_lines(block.opener, block.closer) for block in blocks)
            if is_long and all(piece.breaks < BLANK_LINE for piece in gap):
                gap[0].breaks = BLANK_LINE


def break_lines(pieces: list[Piece], blocks: list[Block]) -> None:
    """Settle `breaks`."""
    breaker = _Breaker(pieces)
    file, *inner = blocks
    for block in inner:
        breaker.open_out(block)
    for block in blocks:
        breaker.separate(block)
    breaker.separate_declarations(file)
