"""Lays source out in the one style. Only the white space between tokens ever changes."""

from delta.syntax.formatter.blocks import blocks_of
from delta.syntax.formatter.columns import Line, align_columns
from delta.syntax.formatter.indentation import indent_lines
from delta.syntax.formatter.line_breaks import break_lines
from delta.syntax.formatter.pieces import Piece, pieces_of
from delta.syntax.formatter.spacing import space_tokens
from delta.syntax.parser import PROGRAM_OR_ENTRIES, Tree, parse, parse_text
from delta.syntax.sources import SourceFile, Sources


def _lines_of(pieces: list[Piece]) -> list[Line]:
    lines: list[Line] = []
    for piece in pieces:
        if piece.breaks:
            lines.append([])
        lines[-1].append(piece)
    return lines


def _text_of(line: Line) -> str:
    first, *others = line
    rest = "".join(" " * piece.spaces + piece.text for piece in others)
    return "\n" * first.breaks + " " * first.indent + first.text + rest


def _laid_out(tree: Tree, file: SourceFile) -> str:
    pieces = pieces_of(tree, file)
    if not pieces:
        return ""
    pieces[0].breaks = 1
    blocks = blocks_of(pieces)
    break_lines(pieces, blocks)
    indent_lines(pieces, blocks)
    space_tokens(pieces, blocks)
    lines = _lines_of(pieces)
    align_columns(lines)
    return "".join(map(_text_of, lines)).lstrip("\n") + "\n"


def _meaning(tree: Tree) -> list[tuple[str, str]]:
    return [(token.type, token.value) for token in tree.tokens]


def formatted(text: str, path: str = "<source>") -> str:
    """A program, or a file of dictionary entries, in the one style. A syntax error raises CompileError.

    The result is parsed again, since a formatter that changed a program would be worse than none.
    """
    sources = Sources()
    file = sources.add(path, text, 0)
    tree = parse(file, sources, PROGRAM_OR_ENTRIES)
    sources.stop_if_wrong()
    result = _laid_out(tree, file)
    if result != text and _meaning(parse_text(result, tree.unit)) != _meaning(tree):
        sources.error(
            file.start, "deltafmt cannot lay this file out without changing it, so it is left alone"
        )
        sources.stop_if_wrong()
    return result
