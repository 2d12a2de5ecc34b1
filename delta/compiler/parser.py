"""Runs the grammar over a file, deciding which words are keywords and explaining syntax errors.

A word is a keyword only where the parser could take that keyword next. So `{do}` and a variable
named `at` are legal, and a new keyword breaks no program.
"""

import copy
import functools
import os
from collections.abc import Callable
from typing import Any

from ply import lex, yacc

from delta.compiler import grammar
from delta.compiler.grammar import KEYWORDS
from delta.compiler.lexer import scan
from delta.compiler.sources import Mistake, SourceFile, Sources
from delta.errors import suggestion

_CLOSERS = {
    "K_DO": "od;",
    "K_IF": "fi;",
    "K_LOOP": "pool;",
    "K_PROC": "end {};",
    "K_RULES": "end {};",
    "K_STREAM": "end %{};",
    "K_DICTIONARY": "end dictionary;",
}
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
_Following = Callable[[list[str], list[str]], bool]
# Where both a keyword and a name would fit, the kinds and texts of the next tokens decide.
_IS_KEYWORD: dict[str, _Following] = {
    "end": lambda kinds, _: kinds[0] in ("STREAM", "") or kinds[:2] in (["NAME", ";"], ["NAME", ""]),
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
        """Whether the parser would shift this kind of token next, after any reductions."""
        states = list(self.parser.statestack)
        while (action := self.parser.action[states[-1]].get(kind)) is not None and action < 0:
            production = self.parser.productions[-action]
            del states[len(states) - production.len :]
            states.append(self.parser.goto[states[-1]][production.name])
        return action is not None

    def is_keyword(self, token: Any) -> bool:
        word = token.value
        following = self.tokens[self.index : self.index + 2]
        kinds = [each.type for each in following] + ["", ""]
        texts = [each.value for each in following] + ["", ""]
        if not self.fits(KEYWORDS[word]):
            # A misplaced closer is still meant as one, and the error should say so.
            is_closer = (
                kinds[0] == ";"
                if word in ("od", "fi", "pool")
                else word == "end" and kinds[:2] == ["NAME", ";"]
            )
            return (
                is_closer
                and self.fits("K_DO" if word != "end" else "NAME")
                and self.tokens[self.index - 2].type == ";"
            )
        if not self.fits("NAME"):
            return True
        if word in _IS_KEYWORD:
            return _IS_KEYWORD[word](kinds, texts)
        is_call = kinds[0] == "(" and following[0].lexpos == token.lexpos + len(word)
        return kinds[0] not in ("=", "ADJUSTS", "ARROW") and (
            not is_call or word in ("print", "return", "if", "do")
        )

    def innermost(self, kinds: Any) -> int | None:
        stack = self.parser.symstack
        return next((at for at in range(len(stack) - 1, 0, -1) if stack[at].type in kinds), None)

    def unclosed_block(self, at: int, found: str) -> None:
        index = self.innermost(_CLOSERS)
        if index is not None:
            opener, *rest = self.parser.symstack[index:]
            closer = _CLOSERS[opener.type].format(rest[0].value if rest else "")
            place = self.sources.where(opener.lexpos, at)
            self.sources.error(at, f"the `{opener.value}` at {place} needs its `{closer}` before {found}")
            raise _GiveUp

    def explain(self, token: Any) -> None:
        previous = self.tokens[self.index - (2 if token else 1)]
        at = token.lexpos if token else previous.lexpos
        found = (
            f"`{self.file.text[at - self.file.start :][:40].split()[0][: len(token.value) + 2]}`"
            if token
            else "the end"
        )
        if token and token.type not in ("QUOTED", "STRING", "STREAM", "IN_STREAM", "PATTERN_NAME"):
            found = f"`{token.value}`"
        is_closer = token is None or token.type in ("K_END", "K_OD", "K_FI", "K_POOL")
        if previous.type == ";" and is_closer:
            self.unclosed_block(at, found)
        if previous.value in ("proc", "rules", "stream") and self.tokens[self.index - 3].type == ";":
            self.unclosed_block(previous.lexpos, f"the next `{previous.value}`")
        self.sources.error(*self.diagnosis(token, previous, at, found))
        if token is None or self.innermost(("stream_parts", "statements", "rules", "entries")) is None:
            raise _GiveUp

    def diagnosis(self, token: Any, previous: Any, at: int, found: str) -> tuple[int, str]:
        expected = [kind for kind in grammar.tokens + tuple(grammar.lexer.literals) if self.fits(kind)]
        words = [word for word, kind in KEYWORDS.items() if kind in expected]
        on_new_line = token is None or self.sources.locate(at)[1] > self.sources.locate(previous.lexpos)[1]
        if token and token.type == "NAME" and (hint := suggestion(token.value, words)):
            return at, f"unexpected {found}{hint}"
        if ";" in expected and on_new_line:
            return previous.lexpos, "a `;` is missing at the end of this line"
        if previous.type == "NAME" and self.tokens[self.index - 3].type in (
            ";",
            "ARROW",
            "K_DO",
            "STATEMENTS",
        ):
            if hint := suggestion(previous.value, [*grammar.STATEMENT_WORDS.split(), "print"]):
                return previous.lexpos, f"no statement starts with `{previous.value}`{hint}"
        bracket = self.innermost(_BRACKETS)
        if bracket is not None and (
            token is None or token.type in (";", "ARROW", ")", "]", "}", "NOT_CLOSE")
        ):
            opener = self.parser.symstack[bracket]
            if _BRACKETS[opener.type].replace("']", "NOT_CLOSE") in expected:
                return (
                    opener.lexpos,
                    f"this `{opener.value}` needs its `{_BRACKETS[opener.type]}` before {found}",
                )
        if token and token.type == "=" and "COMPARES" in expected:
            return at, "unexpected `=`; compare with `==`, and give a field's value with `:`"
        if "K_PROC" in expected:
            return (
                at,
                f"unexpected {found}; a declaration such as `stream`, `proc` or `rules` should start here",
            )
        named = [
            _SPELLINGS.get(kind, f"`{kind}`") for kind in expected if kind in _SPELLINGS or len(kind) == 1
        ]
        likely = (
            named
            if len(named) <= 4
            else [n for n in named if n in ("`;`", "`->`", "`_`", "`...`", "`)`", "a name")]
        )
        return at, f"unexpected {found}" + (f"; expected {' or '.join(likely)}" if likely else "")


def parse(file: SourceFile, sources: Sources, unit: str = "PROGRAM") -> list[Any]:
    """A file's declarations, each with where it ends; or its STATEMENTS or ENTRIES. Errors go to `sources`."""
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
