"""Runs the grammar over a file, deciding which words are keywords and explaining syntax errors.

A word is a keyword only where the parser could take that keyword next. So `{do}` and a variable
named `at` are legal, and a new keyword breaks no program.
"""

import copy
import functools
import os
import re
from collections.abc import Callable
from typing import Any

from ply import lex, yacc

from delta.base.errors import suggestion
from delta.syntax import error_advice, grammar
from delta.syntax.grammar import KEYWORDS
from delta.syntax.lexer import literals, scan
from delta.syntax.sources import Mistake, SourceFile, Sources

_CLOSERS = {
    "K_DO": "od;",
    "K_IF": "fi;",
    "K_LOOP": "pool;",
    "K_PROC": "end {};",
    "K_RULES": "end {};",
    "K_STREAM": "end %{};",
    "K_DICTIONARY": "end dictionary;",
}
_AFTER_CLOSERS = {"od": [";"], "fi": [";"], "pool": [";"], "else": ["ARROW"], "end": ["NAME", ";"]}
_BRACKETS = {"(": ")", "[": "]", "{": "}", "NOT_OPEN": "']"}
_SPELLINGS = {
    **{kind: f"`{word}`" for word, kind in KEYWORDS.items()},
    "NAME": "a name",
    "STRING": "a string",
    "NUMBER": "a number",
    "POINTER": "a pointer",
    "STREAM": "a stream such as %text",
    "ARROW": "`->`",
    "INSERTS": "`=>`",
    "ELLIPSIS": "`...`",
    "FOCUS": "`_`",
    "NOT_CLOSE": "`']`",
}
_CLOSING = ("`;`", "`->`", "`=>`", "`_`", "`)`", "`]`", "`}`", "`at`", "`over`")
_SIGILS = {"STREAM": "%", "IN_STREAM": "in %", "PATTERN_NAME": "@"}
_BODIES = ("stream_parts", "statements", "rules", "entries")
LONGEST_CLUE = 200  # Characters on each side of an error in which to look for its cause.
_Following = Callable[[list[str], list[str]], bool]
# Where both a keyword and a name would fit, the kinds and texts of the next tokens decide.
_IS_KEYWORD: dict[str, _Following] = {
    "end": lambda kinds, _: kinds[0] in ("STREAM", "", ";") or kinds[:2] in (["NAME", ";"], ["NAME", ""]),
    "set": lambda _, texts: texts[1] == "contains",
    "lexicon": lambda kinds, _: kinds[0] == "STRING",
    "find": lambda kinds, _: kinds[0] in ("{", "["),
    "in": lambda kinds, _: kinds[0] == "NAME",
    "when": lambda kinds, _: kinds[0] in ("NAME", "(", "~", "{", "[", "TOKEN_VARIABLE", "POINTER", "NUMBER"),
    "read": lambda _, texts: texts[1] == "as",
    "label": lambda kinds, _: kinds[0] == "QUOTED",
    "else": lambda kinds, _: kinds[0] not in ("=", "ADJUSTS"),
}


class _GiveUp(Exception):
    """After a block that is not closed, more errors would only be noise."""


@functools.cache
def prototype() -> Any:
    """The parser. Its tables are made once and kept beside this file; the build ships them."""
    folder = os.path.dirname(__file__)
    return yacc.yacc(
        module=grammar,
        tabmodule=f"{__package__}.parse_tables",
        outputdir=folder,
        write_tables=os.access(folder, os.W_OK),
        debug=False,
        errorlog=yacc.NullLogger(),
    )


class _Feed:
    """The lexer, as the parser sees it."""

    def __init__(self, file: SourceFile, sources: Sources, unit: str) -> None:
        self.sources, self.file = sources, file
        opening = lex.LexToken()
        opening.type, opening.value, opening.lexpos, opening.lineno = unit, "", file.start, 1
        self.tokens = [opening, *scan(file, sources)]
        self.index = 0
        self.has_failed = False
        self.parser = copy.copy(prototype())
        self.parser.errorfunc = self.explain
        self.parser.sources = sources
        self.parser.last_semicolon = file.start

    def token(self) -> Any:
        if self.index == len(self.tokens):
            return None
        token = self.tokens[self.index]
        self.index += 1
        if token.type == "NAME":
            if token.value in KEYWORDS and self.is_keyword(token):
                token.type = KEYWORDS[token.value]
        elif token.type == ";":
            self.parser.last_semicolon = token.lexpos
        return token

    def fits(self, kind: str) -> bool:
        return self.reductions(kind)[1]

    def reductions(self, kind: str) -> tuple[list[Any], bool]:
        """What the parser would reduce if this kind of token came next, and whether it would shift it."""
        states, made = list(self.parser.statestack), []
        while (action := self.parser.action[states[-1]].get(kind)) is not None and action < 0:
            production = self.parser.productions[-action]
            del states[len(states) - production.len :]
            states.append(self.parser.goto[states[-1]][production.name])
            made.append(production)
        return made, action is not None

    def is_keyword(self, token: Any) -> bool:
        word = token.value
        following = self.tokens[self.index : self.index + 2]
        kinds = [each.type for each in following] + ["", ""]
        texts = [each.value for each in following] + ["", ""]
        if not self.fits(KEYWORDS[word]):
            # A misplaced closer is still meant as one, and the error should say so.
            sequel = _AFTER_CLOSERS.get(word, [])
            return (
                kinds[: len(sequel)] == sequel != []
                and self.fits("K_DO" if word != "end" else "NAME")
                and self.tokens[self.index - 2].type == ";"
            )
        if not self.fits("NAME"):
            return True
        if word in _IS_KEYWORD:
            return _IS_KEYWORD[word](kinds, texts)
        is_call = kinds[0] == "(" and following[0].lexpos == token.lexpos + len(word)
        return kinds[0] not in ("=", "ADJUSTS", "ARROW", "COMPARES", "<", ">", "*", "/") and (
            not is_call or word in ("print", "return", "if", "do")
        )

    def innermost(self, kinds: Any) -> int | None:
        stack = self.parser.symstack
        return next((at for at in range(len(stack) - 1, 0, -1) if stack[at].type in kinds), None)

    def unclosed_block(self, at: int, found: str | None) -> None:
        index = self.innermost(_CLOSERS)
        if index is None:
            return
        opener, *rest = self.parser.symstack[index:]
        closer = _CLOSERS[opener.type].format(rest[0].value if rest else "")
        place = self.sources.where(opener.lexpos, at)
        if not self.has_failed:  # Or else the block's opening was probably skipped.
            spot = f"before {found}" if found else "here"
            self.sources.error(at, f"the `{opener.value}` at {place} needs its `{closer}` {spot}")
        raise _GiveUp

    def spelling(self, token: Any) -> str:
        if token is None:
            return "the end"
        if token.type in ("QUOTED", "STRING"):
            written = re.match(r"""(['"])(?:\\.|.)*?\1""", self.file.text[token.lexpos - self.file.start :])
            return f"`{written[0][:40] if written else token.value}`"
        return f"`{_SIGILS.get(token.type, '')}{token.value}`"

    def explain(self, token: Any) -> None:
        previous = self.tokens[self.index - (2 if token else 1)]
        at, found = (token or previous).lexpos, self.spelling(token)
        is_closer = token is None or token.type in ("K_END", "K_OD", "K_FI", "K_POOL")
        if previous.type == ";" and is_closer:
            self.unclosed_block(at, found)
        if previous.value == "end" and self.tokens[self.index - 3].type == ";" and found == "`;`":
            self.unclosed_block(previous.lexpos, None)
        is_stray = previous.type == "NAME" and self.tokens[self.index - 3].type == ";"
        if is_stray and previous.value in ("proc", "rules", "stream"):
            self.unclosed_block(previous.lexpos, f"the next `{previous.value}`")
        self.sources.error(*self.diagnosis(token, previous, at, found))
        self.has_failed = True
        if token is None or self.innermost(_BODIES) is None:
            raise _GiveUp

    def diagnosis(self, token: Any, previous: Any, at: int, found: str) -> tuple[int, str]:
        expected = [kind for kind in grammar.tokens + tuple(literals) if self.fits(kind)]
        kind = token.type if token else ""
        where, *started = self.open_symbols(previous)
        if kind == "K_ELSE":
            return at, "this `else` is in no `if`; write `if TEST -> STATEMENT; else -> STATEMENT; fi;`"
        if previous.type == "K_END":
            self.unclosed_block(at, None)
        on_new_line = token is None or self.line_of(at) > self.line_of(previous.lexpos)
        if ";" in expected and on_new_line:
            return previous.lexpos, "a `;` is missing at the end of this line"
        statement = self.statement_before(token)
        if kind == "ARROW" and where == "rules":
            earlier = [each for each in statement if self.line_of(each.lexpos) < self.line_of(at)]
            if any(each.type == "ARROW" for each in earlier):
                return earlier[-1].lexpos, "a `;` is missing at the end of this line"
        text, start = self.file.text, (statement[0].lexpos if statement else at) - self.file.start
        before, after = text[start : at - self.file.start], text[at - self.file.start :][:LONGEST_CLUE]
        clue = before[-LONGEST_CLUE:].replace("\n", " ") + error_advice.HERE + after.partition("\n")[0]
        if token and (habit := error_advice.habit(where, clue)):
            return at, f"unexpected {found}; {habit}"
        words = [word for word, keyword in KEYWORDS.items() if keyword in expected]
        if kind == "NAME" and (hint := suggestion(token.value, words)):
            return at, f"unexpected {found}{hint}"
        if where == "statements" and (misspelt := _misspelt_keyword(statement)):
            return misspelt
        bracket = self.innermost(_BRACKETS)
        if bracket is not None and kind in ("", ";", "ARROW", ")", "]", "}", "NOT_CLOSE"):
            opener = self.parser.symstack[bracket]
            closer = _BRACKETS[opener.type]
            if closer.replace("']", "NOT_CLOSE") in expected:
                return opener.lexpos, f"this `{opener.value}` needs its `{closer}` before {found}"
        if kind == "=" and "COMPARES" in expected:
            return at, "unexpected `=`; compare with `==`, and give a field's value with `:`"
        if "K_PROC" in expected:
            return (
                at,
                f"unexpected {found}; a declaration such as `stream`, `proc` or `rules` should start here",
            )
        keywords = [each for each in started if error_advice.form(each)]
        form = None if bracket else error_advice.form(keywords[-1] if keywords else where)
        return at, "; ".join(filter(None, [f"unexpected {found}", _expectation(expected), form]))

    def open_symbols(self, previous: Any) -> list[str]:
        """The innermost list that is being parsed, and what there is so far of its next member."""
        symbols = [each.type for each in self.parser.symstack]
        if previous.type in (";", "PROGRAM", "STATEMENTS", "ENTRIES"):
            for production in self.reductions("K_PROC" if self.fits("K_PROC") else "NAME")[0]:
                symbols[len(symbols) - production.len :] = [production.name]
        return symbols[
            max((at for at, each in enumerate(symbols) if each in (*_BODIES, "declarations")), default=0) :
        ]

    def line_of(self, at: int) -> int:
        return self.sources.locate(at)[1]

    def statement_before(self, token: Any) -> list[Any]:
        """The tokens since the last `;`."""
        end = start = self.index - (token is not None)
        while start > 1 and self.tokens[start - 1].type != ";":
            start -= 1
        return self.tokens[start:end]


def _misspelt_keyword(statement: list[Any]) -> tuple[int, str] | None:
    openers = [at for at, each in enumerate(statement) if each.type in ("ARROW", "K_DO")]
    words = statement[openers[-1] + 1 :] if openers else statement
    if words and words[0].type == "NAME" and all(each.type == "[" for each in words[1:2]):
        if hint := suggestion(words[0].value, [*grammar.STATEMENT_WORDS.split(), "print", "require"]):
            return words[0].lexpos, f"no statement starts with `{words[0].value}`{hint}"
    return None


def _expectation(kinds: list[str]) -> str:
    """The likeliest of the tokens that could come next."""
    named = [_SPELLINGS.get(kind, f"`{kind}`") for kind in kinds if kind in _SPELLINGS or len(kind) == 1]
    if len(named) > 3:
        closers = [each for each in named if each in _CLOSING]
        named = closers or [each for each in named if each in ("a name", "`,`", "`:`", "`has`")]
    return f"expected {' or '.join(named)}" if named else ""


def parse(file: SourceFile, sources: Sources, unit: str = "PROGRAM") -> list[Any]:
    """A file's declarations, each with its end; or its STATEMENTS or ENTRIES. Errors go to `sources`."""
    errors = len(sources.errors)
    feed = _Feed(file, sources, unit)
    if len(sources.errors) > errors:
        return []
    try:
        parsed: list[Any] = feed.parser.parse(lexer=feed)
    except Mistake as mistake:
        sources.error(mistake.at, mistake.message)
    except _GiveUp:
        pass
    return [] if len(sources.errors) > errors else parsed
