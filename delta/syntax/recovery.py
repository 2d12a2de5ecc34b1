"""What the parser does at a syntax error: it says why, and finds a way to go on.

A phrase that cannot be parsed becomes a `Broken` node, and a block that is left open is closed.
One mistake should get one message, so the errors that may only follow from an earlier one are not told.
"""

from delta.syntax.diagnosis import BODIES, MISSING_SEMICOLON, Diagnosis, spelling
from delta.syntax.grammar import BLOCK_CLOSERS, CLOSER_OF_BLOCK, KEYWORDS
from delta.syntax.lexer import Token
from delta.syntax.open_headers import UNIT_OF_HEADER, body_start
from delta.syntax.parse_stack import ParseStack
from delta.syntax.parse_tables import END
from delta.syntax.sources import MOST_ERRORS, Mistake, SourceFile

FIRST = 1  # The index of the first token that was written. The one before it names the unit.
_SETTLING = 3  # After an error, this many tokens must fit before another is told.


class Recovery:
    """Works on the parser's own stack and tokens, which end with several of type END."""

    def __init__(self, file: SourceFile, tokens: list[Token], stack: ParseStack) -> None:
        self.file, self.tokens, self.stack = file, tokens, stack
        self.errors = self._unreadable()
        self.is_lost = False  # Until the next block is declared, more errors would only be noise.
        self.index = FIRST  # Of the token that did not fit, and then of the one to go on from.
        self.resumed_at = FIRST  # Where parsing went on after the last error.

    def _unreadable(self) -> list[Mistake]:
        """An error for the first BAD token of each line."""
        by_line: dict[int, Mistake] = {}
        for token in self.tokens:
            if token.type == "BAD":
                by_line.setdefault(self.file.line_of(token.begins), Mistake(token.begins, token.value))
        return list(by_line.values())

    def recover(self, index: int) -> int:
        """The token at `index` does not fit. Change the stack, and give the index to go on from."""
        self.index = index
        if self.stack.fits("BROKEN"):
            self.stack.reduce_before("BROKEN")  # What came before is whole.
        self._take_flaws()
        if not self._end_open_header() and not self._close_unclosed_block():
            self._skip_phrase()
        return self.index

    def regain_bearings(self) -> None:
        """A new block has been declared, so an error from here on is a mistake of its own."""
        self._take_flaws()
        self.is_lost = False

    def all_errors(self) -> list[Mistake]:
        self._take_flaws()
        return sorted(self.errors, key=lambda error: error.at)

    def _take_flaws(self) -> None:
        if not self.is_lost:
            self.errors += self.stack.flaws
        self.stack.flaws.clear()

    def _may_tell(self) -> bool:
        is_too_soon = self.resumed_at > FIRST and self.index < self.resumed_at + _SETTLING
        return not self.is_lost and not is_too_soon and len(self.errors) < MOST_ERRORS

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

    def _end_open_header(self) -> bool:
        """If the trouble is that a header has run on into the block's body, parse it again with its `;`."""
        stack, tokens = self.stack, self.tokens
        place = stack.innermost((*UNIT_OF_HEADER, ";"))
        if place is None or stack.symbols[place].type == ";":
            return False
        header = self.index
        while tokens[header] is not stack.symbols[place]:
            header -= 1
        body = body_start(self.file, tokens, header, self.index)
        if body is None:
            return False
        if self._may_tell():
            self.errors.append(Mistake(tokens[body - 1].begins, MISSING_SEMICOLON))
        while len(stack.symbols) > place:
            stack.pop()
        for token in tokens[header:body]:
            stack.push(token)
        self._stand_in(";", ";", body, body)
        self.index = self.resumed_at = body
        return True

    def _close_unclosed_block(self) -> bool:
        """If the trouble is that the innermost block should have ended, end it."""
        block = self.stack.innermost(CLOSER_OF_BLOCK)
        if block is None:
            return False
        start = self._statement_start()
        first, second = self.tokens[start : start + 2]
        is_other_closer = start == self.index and first.type in (END, *BLOCK_CLOSERS)
        declares = first.type == "NAME" and first.value in ("proc", "rules", "stream")
        is_faulty_end = start + 1 == self.index and first.value == "end"
        if is_other_closer:
            self._tell_unclosed(block, self._place_of(start), f"before {spelling(first, self.file)}")
            if not self._closes_an_open_block(first):
                return False
        elif declares and second.type in ("NAME", "STREAM"):
            self._tell_unclosed(block, first.begins, f"before the next `{first.value}`")
        elif is_faulty_end and (first.type == "K_END" or second.type == ";"):
            self._tell_unclosed(block, self._place_of(start if second.type == ";" else start + 1), "here")
            start = self._end_of_phrase(start)
        else:
            return False
        self._close(block, start)
        return True

    def _place_of(self, index: int) -> int:
        """The end of the file is shown at the last token."""
        return self.tokens[index - 1 if self.tokens[index].type == END else index].begins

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
        is_complete = starts_a_line or previous.type in BLOCK_CLOSERS
        return is_complete and token.type != "BAD" and self.stack.fits(";")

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
        while first > FIRST and self.tokens[first - 1].ends > self.stack.symbols[-1].ends:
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
