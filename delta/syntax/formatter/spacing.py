"""How many spaces stand between two tokens of a line. What a sign is depends on the node that owns it."""

import functools
from itertools import pairwise

from delta.syntax import tree as t
from delta.syntax.formatter.blocks import Block
from delta.syntax.formatter.pieces import Piece
from delta.syntax.grammar import KEYWORDS
from delta.syntax.lexer import tokens_of

WIDE = 2  # Before a comment, and between the rules or statements that share a line.
_PREFIXES = (t.Unary, t.Complement, t.Out, t.Anchor, t.Nearest)
_HAVE_A_LIST = (t.Call, t.Procedure, t.Extern, t.Dictionary, t.FieldValue)


def _clings_to_next(piece: Piece) -> bool:
    """Whether no space follows this token, whatever comes next."""
    owner = piece.owner
    if piece.type in ("(", "[", "{", ".", "PIECE") or _is_tight_dash(piece):
        return True
    if isinstance(owner, _PREFIXES) or (isinstance(owner, t.Attributes) and piece.type == "<"):
        return piece.opens_owner
    return (isinstance(owner, t.Repeat) or piece.type == "ELLIPSIS") and not piece.closes_owner


def _clings_to_previous(piece: Piece, previous: Piece) -> bool:
    """Whether no space comes before this token."""
    owner = piece.owner
    if piece.type in (";", ",", ":", ")", "]", "}", ".", "PIECE"):
        return True
    if isinstance(owner, t.Repeat) or _is_tight_dash(piece):
        return True
    if piece.type == "(":
        if previous.type == "NAME" and previous.text in KEYWORDS and piece.spaces == piece.breaks == 0:
            return True  # A space could make the word a keyword.
        return isinstance(owner, _HAVE_A_LIST) and previous.type != ","
    if piece.type == "ELLIPSIS":
        return not piece.opens_owner
    return (piece.type, type(owner)) in (("[", t.Index), (">", t.Attributes))


def _is_tight_dash(piece: Piece) -> bool:
    """The run `'0'-'9'` needs no spaces, but `a - z` without them would be one name."""
    run = piece.owner
    if piece.type != "-" or not isinstance(run, t.Range):
        return False
    return not isinstance(run.start, t.Word) or isinstance(run.end, t.Quoted)


@functools.lru_cache(maxsize=10_000)
def _can_touch(first: str, second: str) -> bool:
    """Whether two tokens stay two with no space between: `- -x` is not `--x`."""
    lengths = [token.ends - token.begins for token in tokens_of(f"{first}{second} ")]
    return lengths == [len(first), len(second)]


def _spaces_between(previous: Piece, piece: Piece) -> int:
    if piece.is_comment:
        return WIDE
    if previous.type == "NOT_OPEN":
        return WIDE if piece.type == "QUOTED" else 1  # `[' '` starts a bracket with the space token.
    is_tight = _clings_to_next(previous) or _clings_to_previous(piece, previous)
    return 0 if is_tight and _can_touch(previous.text, piece.text) else 1


def space_tokens(pieces: list[Piece], blocks: list[Block]) -> None:
    """Settle `spaces`, before any columns are aligned."""
    for previous, piece in pairwise(pieces):
        piece.spaces = _spaces_between(previous, piece)
    for block in blocks:
        is_on_one_line = block is not blocks[0] and not pieces[block.closer].breaks
        holds_entries = block is not blocks[0] and pieces[block.opener].type == "K_DICTIONARY"
        if not (is_on_one_line or holds_entries):
            for phrase in block.phrases:
                pieces[phrase.first].spaces = WIDE
