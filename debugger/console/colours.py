"""Colour for a terminal."""

import re

from delta.syntax.lexer import tokens_of

BOLD, DIM, RED, GREEN, YELLOW, BLUE, MAGENTA, CYAN = 1, 2, 31, 32, 33, 34, 35, 36
_TOKEN_COLOURS = {"COMMENT": DIM, "POINTER": CYAN, "TOKEN_VARIABLE": CYAN, "STREAM": MAGENTA}
_GAP = r" ?(?<![^ |.])GAP(?![^ |.\n])"  # Not a token's name, such as `GAPS` or a quoted `'GAP'`.
_TABLE_PARTS = re.compile(rf"(?P<heading>^%\S+)|(?P<pointers>^ +\^.*)|(?P<frame>\||{_GAP})", re.MULTILINE)
_TABLE_COLOURS = {"heading": MAGENTA, "pointers": CYAN, "frame": DIM}


class Painter:
    """Each method gives its text back as it is, unless colour is wanted."""

    def __init__(self, has_colour: bool) -> None:
        self.has_colour = has_colour

    def paint(self, text: str, colour: int) -> str:
        return f"\x1b[{colour}m{text}\x1b[0m" if self.has_colour else text

    def prose(self, text: str) -> str:
        """One of the debugger's own lines, in which only remarks, variables and streams stand out."""
        if not self.has_colour:
            return text
        parts, done = [], 0
        for token in tokens_of(text):
            if token.type in _TOKEN_COLOURS:
                parts.append(text[done : token.begins])
                parts.append(self.paint(text[token.begins : token.ends], _TOKEN_COLOURS[token.type]))
                done = token.ends
        return "".join([*parts, text[done:]])

    def code(self, text: str) -> str:
        """A line of Delta."""
        if not self.has_colour:
            return text
        from pygments.token import Comment, Keyword, Name, String, is_token_subtype

        from delta.syntax.pygments_lexer import DeltaLexer

        colours = {Comment: DIM, Keyword: BLUE, String: GREEN, Name.Variable: CYAN, Name.Class: MAGENTA}
        parts = []
        for _, kind, part in DeltaLexer().get_tokens_unprocessed(text):
            colour = next((colours[family] for family in colours if is_token_subtype(kind, family)), None)
            parts.append(part if colour is None else self.paint(part, colour))
        return "".join(parts)

    def table(self, text: str) -> str:
        """A delta, as `delta.base.stream_table.table` draws it."""
        return _TABLE_PARTS.sub(lambda part: self.paint(part[0], _TABLE_COLOURS[str(part.lastgroup)]), text)
