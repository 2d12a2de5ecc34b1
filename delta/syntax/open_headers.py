"""Finds a block's header that lacks its `;`.

The next line can often be read as more of the header, as `x` of `x -> y;` is an option after `rules a`.
The parser then stops on a line that has nothing wrong with it.
"""

import attrs

from delta.syntax.keywords import push_as_meant
from delta.syntax.lexer import Token
from delta.syntax.parse_stack import ParseStack
from delta.syntax.parse_tables import END
from delta.syntax.sources import SourceFile

# The keyword that starts each header, and what has to be parsed for it to come first.
UNIT_OF_HEADER = {
    "K_PROC": "PROGRAM",
    "K_RULES": "PROGRAM",
    "K_STREAM": "PROGRAM",
    "K_DICTIONARY": "PROGRAM",
    "K_LOOP": "STATEMENTS",
}
MOST_LINES = 4  # Of a header, that are tried as its last.


def body_start(file: SourceFile, tokens: list[Token], header: int, error: int) -> int | None:
    """The index of a line's first token, if a `;` before that line would get the parser past the error.

    `header` is the index of the header's keyword, and `error` that of the token which does not fit.
    """
    lines = {index: file.line_of(tokens[index].begins) for index in range(header, error + 1)}
    starts = [index for index in range(header + 1, error) if lines[index] > lines[index - 1]]
    mends = (index for index in reversed(starts[:MOST_LINES]) if _parses_on(tokens, header, index, error))
    return next(mends, None)


def _parses_on(tokens: list[Token], header: int, body: int, error: int) -> bool:
    """Whether all from `header` to `error` fits with a `;` before `body`. It is tried on copies."""
    unit = Token(UNIT_OF_HEADER[tokens[header].type], "", 0, 0)
    tried = [unit, *tokens[header:body], Token(";", ";", 0, 0), *map(attrs.evolve, tokens[body : error + 1])]
    stack, ahead = ParseStack(unit), [*tried, *tokens[error + 1 : error + 3]]
    return tokens[error].type != END and all(push_as_meant(stack, ahead, at) for at in range(1, len(tried)))
