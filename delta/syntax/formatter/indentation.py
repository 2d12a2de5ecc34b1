"""How far each line is indented: one step in from the line where its block, phrase or bracket started."""

from delta.syntax.formatter.blocks import Block, starts_a_section
from delta.syntax.formatter.pieces import Piece
from delta.syntax.lexer import CLOSER_OF, CLOSERS

STEP = 2


def _phrase_starts(pieces: list[Piece], blocks: list[Block]) -> dict[int, tuple[Block, int]]:
    """For the first token of each phrase: its block, and how far it stands in from the block's first line."""
    starts = {}
    for block in blocks:
        inset = 0 if block is blocks[0] else STEP
        section = 0  # The entries after `%text:` stand a step further in.
        for phrase in block.phrases:
            if starts_a_section(pieces[phrase.last]):
                starts[phrase.first], section = (block, inset), STEP
            else:
                starts[phrase.first] = block, inset + section
    return starts


def indent_lines(pieces: list[Piece], blocks: list[Block]) -> None:
    """Settle `indent`, once the line breaks are known."""
    starts = _phrase_starts(pieces, blocks)
    openers = {block.opener for block in blocks}
    closed_by = {block.closer: block for block in blocks}
    around = [0]  # The indents where the open phrases and brackets started, the innermost last.
    comments: list[Piece] = []  # Those that wait for the next token, to be indented like it.
    line_indent = 0

    def first_line(block: Block) -> int:
        return 0 if block is blocks[0] else pieces[block.opener].indent

    for index, piece in enumerate(pieces):
        if piece.is_comment:
            comments.append(piece)
            continue
        if index in starts:
            block, inset = starts[index]
            wanted = comment_indent = first_line(block) + inset
        elif index in closed_by:
            around.pop()
            wanted = first_line(closed_by[index])
            comment_indent = wanted + STEP
        elif piece.type in CLOSERS:
            wanted = around.pop()
            comment_indent = wanted + STEP
        else:
            wanted = comment_indent = around[-1] + STEP
        while comments:
            comments.pop().indent = comment_indent
        if piece.breaks:
            line_indent = wanted
        piece.indent = line_indent
        if index in starts:
            around[-1] = line_indent
        if index in openers or piece.type in CLOSER_OF:
            around.append(line_indent)
