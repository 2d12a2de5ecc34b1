"""Source to tree. After a syntax error it goes on, so that tools still get the rest of the file."""

from typing import NamedTuple

from delta.syntax import tree as t
from delta.syntax.keywords import push_as_meant
from delta.syntax.lexer import Token, tokens_of
from delta.syntax.parse_stack import ParseStack
from delta.syntax.parse_tables import END
from delta.syntax.recovery import FIRST, Recovery
from delta.syntax.sources import Mistake, SourceFile, Sources

PROGRAM_OR_ENTRIES = "PROGRAM_OR_ENTRIES"  # A unit to ask for, beside the grammar's own.
_END_MARKS = 3  # So that every token, and the end itself, has two after it.


class Tree(NamedTuple):
    """A file, parsed. With errors it is partial, and the compiler must not be given it."""

    unit: str  # What it was read as: PROGRAM, STATEMENTS or ENTRIES.
    nodes: list[t.Node]
    tokens: list[Token]  # All but the comments. A keyword has its own type here.
    comments: list[Token]
    errors: list[Mistake]


def _parse_as(file: SourceFile, unit: str) -> Tree:
    """Push each token in turn, deciding on the way which words are keywords."""
    every = tokens_of(file.text, file.start)
    written = [token for token in every if token.type != "COMMENT"]
    end = file.start + len(file.text)
    opening, closing = Token(unit, "", file.start, file.start), Token(END, "", end, end)
    tokens = [opening, *written, *[closing] * _END_MARKS]
    stack = ParseStack(opening)
    recovery = Recovery(file, tokens, stack)
    index = FIRST
    while True:
        token = tokens[index]
        if not push_as_meant(stack, tokens, index):
            index = recovery.recover(index)
        elif token is closing:
            break
        else:
            index += 1
            if recovery.is_lost and token.type in ("K_PROC", "K_RULES", "K_DICTIONARY"):
                recovery.regain_bearings()
    comments = [token for token in every if token.type == "COMMENT"]
    return Tree(unit, stack.result(), written, comments, recovery.all_errors())


def _parse_either(file: SourceFile) -> Tree:
    """A user's dictionary may be bare entries, with any sets among them.

    A file that is neither those nor a program is taken for the one that it follows further.
    """
    program = _parse_as(file, "PROGRAM")
    closes_a_block = any(token.type == "K_END" for token in program.tokens)
    declares = not program.errors and not all(isinstance(node, t.Set) for node in program.nodes)
    if closes_a_block or declares:
        return program
    entries = _parse_as(file, "ENTRIES")
    is_more_like_a_program = entries.errors and program.errors and entries.errors[0].at < program.errors[0].at
    return program if is_more_like_a_program else entries


def _tree_of(file: SourceFile, unit: str) -> Tree:
    return _parse_either(file) if unit == PROGRAM_OR_ENTRIES else _parse_as(file, unit)


def parse(file: SourceFile, sources: Sources, unit: str = "PROGRAM") -> Tree:
    """A file's declarations, or else its STATEMENTS or ENTRIES. The errors also go to `sources`."""
    tree = _tree_of(file, unit)
    for error in tree.errors:
        sources.error(error.at, error.message)
    return tree


def parse_text(text: str, unit: str = "PROGRAM") -> Tree:
    """The same for a text by itself, in which positions are offsets. It never raises."""
    return _tree_of(Sources().add("<text>", text, 0), unit)
