"""Works out what a syntax error's writer most probably did, from where the parser stopped."""

from delta.base.errors import suggestion
from delta.syntax import error_advice, lexer
from delta.syntax.grammar import KEYWORDS, STATEMENT_WORDS
from delta.syntax.lexer import CLOSER_OF, CLOSERS, Token
from delta.syntax.parse_stack import ParseStack, Phrase
from delta.syntax.parse_tables import END
from delta.syntax.sources import Mistake, SourceFile
from vm.base.strings import shortened

LONGEST_CLUE = 200  # Characters on each side of an error in which to look for its cause.
LONGEST_TOKEN_SHOWN = 40
MOST_EXPECTED = 3  # Of more tokens than this, only the likeliest are named.
MISSING_SEMICOLON = "a `;` is missing at the end of this line"
BODIES = ("declarations", "stream_parts", "statements", "rules", "entries")

# In the order in which a message lists them.
_SPELLINGS = {
    "NAME": "a name",
    "STRING": "a string",
    "NUMBER": "a number",
    "POINTER": "a pointer",
    "STREAM": "a stream such as %text",
    "ARROW": "`->`",
    "INSERTS": "`=>`",
    "ELLIPSIS": "`...`",
    "NOT_CLOSE": "`']`",
    "FOCUS": "`_`",
    **{kind: f"`{word}`" for word, kind in KEYWORDS.items()},
    **{sign: f"`{sign}`" for sign in lexer.PUNCTUATION},
}
_ENDS_A_PART = (";", "ARROW", "INSERTS", "FOCUS", ")", "]", "}", "K_AT", "K_OVER")
_GOES_ON = ("NAME", ",", ":", "K_HAS")


def spelling(token: Token, file: SourceFile) -> str:
    """A token as a message names it."""
    if token.type == END:
        return "the end"
    return f"`{shortened(file.between(token.begins, token.ends), LONGEST_TOKEN_SHOWN)}`"


class Diagnosis:
    """One error: `token` does not fit after `statement`, which is the tokens since the last `;`."""

    def __init__(
        self, stack: ParseStack, file: SourceFile, statement: list[Token], previous: Token, token: Token
    ) -> None:
        self.stack, self.file = stack, file
        self.statement, self.previous, self.token = statement, previous, token
        self.at = previous.begins if token.type == END else token.begins
        self.unexpected = f"unexpected {spelling(token, file)}"
        self.expected = {kind for kind in (*_SPELLINGS, "COMPARES") if stack.fits(kind)}
        # The list that is being parsed, and what there is so far of its next member.
        body = stack.innermost(BODIES) or 0
        self.where, *self.started = [symbol.type for symbol in stack.symbols[body:]]
        self.bracket = self._open_bracket()

    def _open_bracket(self) -> Token | Phrase | None:
        opened = []
        for symbol in self.stack.symbols:
            if symbol.type in CLOSER_OF:
                opened.append(symbol)
            elif symbol.type in CLOSERS:
                opened.pop()
        return opened[-1] if opened else None

    def mistake(self) -> Mistake:
        """The most particular explanation that fits."""
        return (
            self._stray_else()
            or self._missing_semicolon()
            or self._habit()
            or self._misspelt_word()
            or self._misspelt_statement()
            or self._unclosed_bracket()
            or self._expectation()
        )

    def _stray_else(self) -> Mistake | None:
        if self.token.type != "K_ELSE":
            return None
        return Mistake(
            self.at, "this `else` is in no `if`; write `if TEST -> STATEMENT; else -> STATEMENT; fi;`"
        )

    def _missing_semicolon(self) -> Mistake | None:
        line = self.file.line_of(self.at)
        starts_a_line = self.token.type == END or line > self.file.line_of(self.previous.begins)
        if ";" in self.expected and starts_a_line:
            return Mistake(self.previous.begins, MISSING_SEMICOLON)
        if self.token.type in ("ARROW", ":") and self.where == error_advice.IN_RULES:
            # The label or focus of this rule was taken for more of the rule before.
            earlier = [each for each in self.statement if self.file.line_of(each.begins) < line]
            if any(each.type == "ARROW" for each in earlier):
                return Mistake(earlier[-1].begins, MISSING_SEMICOLON)
        return None

    def _habit(self) -> Mistake | None:
        if self.token.type in (END, "IN_STREAM"):
            return None
        begins = self.statement[0].begins if self.statement else self.at
        before = self.file.between(max(begins, self.at - LONGEST_CLUE), self.at).replace("\n", " ")
        after = self.file.between(self.at, self.at + LONGEST_CLUE).partition("\n")[0]
        habit = error_advice.habit(self.where, before + error_advice.HERE + after)
        return Mistake(self.at, f"{self.unexpected}; {habit}") if habit else None

    def _misspelt_word(self) -> Mistake | None:
        words = [word for word, kind in KEYWORDS.items() if kind in self.expected]
        hint = suggestion(self.token.value, words) if self.token.type == "NAME" else ""
        return Mistake(self.at, self.unexpected + hint) if hint else None

    def _misspelt_statement(self) -> Mistake | None:
        """A misspelt keyword is a fine start for an expression, so the error comes a little later."""
        starts = [index + 1 for index, each in enumerate(self.statement) if each.type in ("ARROW", "K_DO")]
        words = self.statement[max(starts, default=0) :]
        if self.where != error_advice.IN_CODE or not words or words[0].type != "NAME":
            return None
        if len(words) > 1 and words[1].type != "[":
            return None
        hint = suggestion(words[0].value, [*STATEMENT_WORDS.split(), "print", "require"])
        return (
            Mistake(words[0].begins, f"no statement starts with `{words[0].value}`{hint}") if hint else None
        )

    def _unclosed_bracket(self) -> Mistake | None:
        if self.bracket is None or self.token.type not in (END, ";", "ARROW", *CLOSERS):
            return None
        opener = self.bracket
        closer = CLOSER_OF[opener.type]
        if closer not in self.expected:
            return None
        found = spelling(self.token, self.file)
        return Mistake(opener.begins, f"this `{opener.value}` needs its {_SPELLINGS[closer]} before {found}")

    def _expectation(self) -> Mistake:
        """With no better idea, say what could have come, and the form of what is being written."""
        if self.token.type == "=" and "COMPARES" in self.expected:
            advice = ["compare with `==`, and give a field's value with `:`"]
        elif "K_PROC" in self.expected:
            advice = ["a declaration such as `stream`, `proc` or `rules` should start here"]
        else:
            advice = [self._likeliest_tokens(), self._form()]
        return Mistake(self.at, "; ".join(filter(None, [self.unexpected, *advice])))

    def _likeliest_tokens(self) -> str:
        kinds = [kind for kind in _SPELLINGS if kind in self.expected]
        if len(kinds) > MOST_EXPECTED:
            ending = [kind for kind in kinds if kind in _ENDS_A_PART]
            kinds = ending or [kind for kind in kinds if kind in _GOES_ON]
        return f"expected {' or '.join(_SPELLINGS[kind] for kind in kinds)}" if kinds else ""

    def _form(self) -> str:
        if self.bracket is not None:
            return ""
        forms = map(error_advice.form, [*reversed(self.started), self.where])
        return next(filter(None, forms), "")
