"""Source to tree. After a syntax error it goes on, so that tools still get the rest of the file.

A phrase that cannot be parsed becomes a `Broken` node, and a block that is left open is closed.
One mistake should get one message, so the errors that may only follow from an earlier one are not told.
"""

from typing import NamedTuple

from delta.syntax import tree as t
from delta.syntax.diagnosis import BODIES, Diagnosis, spelling
from delta.syntax.grammar import BLOCK_CLOSERS, CLOSER_OF_BLOCK, KEYWORDS
from delta.syntax.keywords import is_keyword
from delta.syntax.lexer import Token, tokens_of
from delta.syntax.parse_stack import ParseStack
from delta.syntax.parse_tables import END
from delta.syntax.sources import MOST_ERRORS, Mistake, SourceFile, Sources

_NAMED = ("NAME", "STREAM")
_SETTLING = 3  # After an error, this many tokens must fit before another is told.
_LOOKAHEAD = 3  # The end is marked this many times, so that any token has two after it.


class Tree(NamedTuple):
    """A file, parsed. With errors it is partial, and the compiler must not be given it."""

    unit: str  # What it was read as: PROGRAM, STATEMENTS or ENTRIES.
    nodes: list[t.Node]
    tokens: list[Token]  # All but the comments. A keyword has its own type here.
    comments: list[Token]
    errors: list[Mistake]


class _Parser:
    def __init__(self, file: SourceFile, unit: str) -> None:
        self.file = file
        every = tokens_of(file.text, file.start)
        self.comments = [token for token in every if token.type == "COMMENT"]
        self.written = [token for token in every if token.type != "COMMENT"]
        start = Token(unit, "", file.start, file.start)
        end = file.start + len(file.text)
        self.tokens = [start, *self.written, *[Token(END, "", end, end)] * _LOOKAHEAD]
        self.index = 1  # Of the next token.
        self.resumed_at = 1  # The same, just after the last recovery.
        self.stack = ParseStack(start, self._tell_flaw)
        self.errors = self._unreadable()
        self.is_lost = False  # Until the next declaration starts, more errors would only be noise.

    def _unreadable(self) -> list[Mistake]:
        """An error for the first BAD token of each line."""
        by_line: dict[int, Mistake] = {}
        for token in self.written:
            if token.type == "BAD":
                by_line.setdefault(self.file.line_of(token.begins), Mistake(token.begins, token.value))
        return list(by_line.values())

    def parse(self) -> Tree:
        stack, tokens = self.stack, self.tokens
        while True:
            token = tokens[self.index]
            if token.type == "NAME" and token.value in KEYWORDS and is_keyword(stack, tokens, self.index):
                token.type = KEYWORDS[token.value]
            if not stack.push(token):
                self._recover()
            elif token.type == END:
                break
            else:
                self.index += 1
                if self.is_lost and token.type in ("K_PROC", "K_RULES", "K_DICTIONARY"):
                    self.is_lost = False
        errors = sorted(self.errors, key=lambda error: error.at)
        return Tree(tokens[0].type, stack.result(), self.written, self.comments, errors)

    def _recover(self) -> None:
        """The next token does not fit. Say why, and change the stack or skip tokens so that one may."""
        if self.stack.fits("BROKEN"):
            self.stack.reduce_before("BROKEN")  # What came before is whole.
        if not self._close_unclosed_block():
            self._skip_phrase()

    def _may_tell(self) -> bool:
        is_too_soon = 1 < self.resumed_at and self.index < self.resumed_at + _SETTLING
        return not self.is_lost and not is_too_soon and len(self.errors) < MOST_ERRORS

    def _tell_flaw(self, flaw: Mistake) -> None:
        if not self.is_lost:
            self.errors.append(flaw)

    def _stand_in(self, kind: str, value: str, first: int, end: int) -> None:
        """Push a token that no one wrote, in place of those from `first` up to `end`, which may be none."""
        ends = self.tokens[end - 1].ends
        self.stack.push(Token(kind, value, min(self.tokens[first].begins, ends), ends))

    def _statement_start(self) -> int:
        """The index of the token after the last `;`, or after whatever was last skipped."""
        index = self.index
        while index > self.resumed_at and self.tokens[index - 1].type != ";":
            index -= 1
        return index

    # Blocks that are left open

    def _close_unclosed_block(self) -> bool:
        """If the trouble is that the innermost block should have ended, end it."""
        block = self.stack.innermost(CLOSER_OF_BLOCK)
        if block is None:
            return False
        start = self._statement_start()
        first, second = self.tokens[start : start + 2]
        if start == self.index and (first.type == END or first.type in BLOCK_CLOSERS):
            self._tell_unclosed(block, self._place_of(first), f"before {spelling(first, self.file)}")
            if not self._closes_an_open_block(first):
                return False
        elif first.type == "NAME" and first.value in ("proc", "rules", "stream") and second.type in _NAMED:
            self._tell_unclosed(block, first.begins, f"before the next `{first.value}`")
        elif (
            first.value == "end" and start + 1 == self.index and (first.type == "K_END" or second.type == ";")
        ):
            self._tell_unclosed(block, first.begins if second.type == ";" else self._place_of(second), "here")
            start = self._end_of_phrase(start)
        else:
            return False
        self._close(block, start)
        return True

    def _place_of(self, token: Token) -> int:
        """The end of the file is shown at the last token."""
        return self.written[-1].begins if token.type == END else token.begins

    def _closes_an_open_block(self, token: Token) -> bool:
        openers = {opener for opener, closer in CLOSER_OF_BLOCK.items() if closer == token.value}
        return token.type == END or self.stack.innermost(openers) is not None

    def _closing(self, block: int) -> list[tuple[str, str]]:
        """The type and value of each token that would close a block."""
        opener, *after = self.stack.symbols[block:]
        word = CLOSER_OF_BLOCK[opener.type]
        closing = [(KEYWORDS[word], word)]
        if opener.type == "K_DICTIONARY":
            closing.append(("NAME", "dictionary"))
        elif word == "end" and after:
            closing.append((after[0].type, after[0].value))
        return [*closing, (";", ";")]

    def _tell_unclosed(self, block: int, at: int, spot: str) -> None:
        if not self.errors:  # Or else the block's opening or closing was probably skipped.
            opener = self.stack.symbols[block]
            words = [f"%{value}" if kind == "STREAM" else value for kind, value in self._closing(block)[:-1]]
            line = self.file.line_of(opener.begins)
            message = f"the `{opener.value}` at line {line} needs its `{' '.join(words)};` {spot}"
            self.errors.append(Mistake(at, message))
        self.is_lost = True

    def _close(self, block: int, index: int) -> None:
        """Close a block, as if its closer stood before the token at `index`, and go on from there."""
        stack, closing = self.stack, self._closing(block)
        closer = closing[0][0]
        while len(stack.symbols) > block and not stack.fits(closer):
            stack.pop()
        if len(stack.symbols) > block:
            for kind, value in closing:
                self._stand_in(kind, value, index, index)
        self.index = self.resumed_at = index

    # Phrases that make no sense

    def _skip_phrase(self) -> None:
        """Put a Broken node in place of the statement, rule or other phrase that the error is in."""
        stack, start = self.stack, self._statement_start()
        statement = self.tokens[start : self.index]
        previous, token = self.tokens[self.index - 1 : self.index + 1]
        mistake = None
        if self._may_tell():
            mistake = Diagnosis(stack, self.file, statement, previous, token).mistake()
        is_at_top = stack.symbols[stack.innermost(BODIES) or 0].type == "declarations"
        if self._lacks_only_semicolon(previous, token):
            end = self.index
            self._stand_in(";", ";", end, end)
        elif self._keep_header():
            end = self._end_of_phrase(self.index)
            self._stand_in(";", ";", self.index, end)
        else:
            first = self._drop_unfinished()
            end = self._end_of_phrase(first)
            self._stand_in("BROKEN", "", first, end)
            self.is_lost |= is_at_top
        if mistake and not any(each.type == "BAD" for each in self.tokens[start:end]):
            self.errors.append(mistake)
        self.index = self.resumed_at = end

    def _lacks_only_semicolon(self, previous: Token, token: Token) -> bool:
        starts_a_line = self.file.line_of(token.begins) > self.file.line_of(previous.begins)
        return (
            self.stack.fits(";") and token.type != "BAD" and (starts_a_line or previous.type in BLOCK_CLOSERS)
        )

    def _keep_header(self) -> bool:
        """Cut a declaration's faulty first line back to what is sound, so that its body can be parsed."""
        stack = self.stack
        block = stack.innermost(CLOSER_OF_BLOCK)
        if block is None or CLOSER_OF_BLOCK[stack.symbols[block].type] != "end":
            return False
        if any(symbol.type == ";" for symbol in stack.symbols[block:]):
            return False
        while len(stack.symbols) > block + 1 and not stack.fits(";"):
            stack.pop()
        return stack.fits(";")

    def _drop_unfinished(self) -> int:
        """Pop the stack to where a phrase starts. Gives the index of the first token that was given up."""
        while not self.stack.fits("BROKEN"):
            self.stack.pop()
        first = self.index
        while first > 1 and self.tokens[first - 1].ends > self.stack.symbols[-1].ends:
            first -= 1
        return first

    def _end_of_phrase(self, first: int) -> int:
        """The index after the `;` that ends a phrase, beyond the error and any blocks that it opens."""
        depth = 0
        index = first
        while (token := self.tokens[index]).type != END:
            previous, following = self.tokens[index - 1], self.tokens[index + 1]
            starts_statement = index == first or previous.type in (";", "ARROW") or previous.value == "do"
            if token.type == ";" and depth <= 0 and index >= self.index:
                return index + 1
            if token.value == "end" and previous.type == ";" and index > self.index:
                break
            if starts_statement and token.value in ("do", "if", "loop"):
                depth += 1
            elif token.value in ("od", "fi", "pool") and following.type == ";":
                depth -= 1
            index += 1
        return index


def _reported(tree: Tree, sources: Sources) -> Tree:
    for error in tree.errors:
        sources.error(error.at, error.message)
    return tree


def parse(file: SourceFile, sources: Sources, unit: str = "PROGRAM") -> Tree:
    """A file's declarations, or else its STATEMENTS or ENTRIES. The errors also go to `sources`."""
    return _reported(_Parser(file, unit).parse(), sources)


def parse_program_or_entries(file: SourceFile, sources: Sources) -> Tree:
    """A user's dictionary may be bare entries, with any sets among them.

    A file that is neither is taken for the one that it follows further.
    """
    program = _Parser(file, "PROGRAM").parse()
    closes_a_block = any(token.type == "K_END" for token in program.tokens)
    declares = not program.errors and not all(isinstance(node, t.Set) for node in program.nodes)
    if closes_a_block or declares:
        return _reported(program, sources)
    entries = _Parser(file, "ENTRIES").parse()
    is_more_like_a_program = entries.errors and program.errors and entries.errors[0].at < program.errors[0].at
    return _reported(program if is_more_like_a_program else entries, sources)


def parse_text(text: str, unit: str = "PROGRAM") -> Tree:
    """The same for a text by itself, in which positions are offsets. It never raises."""
    return _Parser(Sources().add("<text>", text, 0), unit).parse()
