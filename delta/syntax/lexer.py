"""Characters to tokens. Every word is a NAME here; delta/syntax/parser.py finds the keywords."""

import functools
import re
import unicodedata
from typing import Any

from ply import lex

from delta.syntax.sources import Mistake, SourceFile, Sources
from vm.base.strings import nfc

DEEPEST_BRACKETS = 100  # Far beyond any readable pattern, and well inside Python's stack.

# Any character beyond ASCII may go on a name here; `_trimmed` then asks Unicode.
_PART = r"[A-Za-z0-9\u00aa-\U0010ffff]"
_REST = rf"{_PART}*(?:[-_]{_PART}+)*"
_NAME = rf"[^\W\d_]{_REST}"
_ESCAPES = {"n": "\n", "t": "\t", "\\": "\\", "'": "'", '"': '"'}

tokens = (
    *(
        "NAME",
        "QUOTED",
        "STRING",
        "NUMBER",
        "POINTER",
        "TOKEN_VARIABLE",
        "STREAM",
        "IN_STREAM",
        "PATTERN_NAME",
    ),
    *("ARROW", "INSERTS", "ELLIPSIS", "UP_TO", "ADJUSTS", "COMPARES", "NEAREST", "REPEATS"),
    *("NOT_OPEN", "NOT_CLOSE", "ANCHOR", "FOCUS", "PIECE"),
)
literals = ";,:.(){}[]<>=+-*/%~&|!?#"
t_ignore = " \t\n\f\xa0"


def _trimmed(token: Any, sigil: int = 0) -> Any:
    text = token.value
    if not text.isascii():
        for index in range(sigil, len(text)):
            if text[index] not in "-_^" and unicodedata.category(text[index])[0] not in "LMN":
                token.value = text[:index].rstrip("-_")
                token.lexer.lexpos = token.lexpos + len(token.value)
                break
    return token


def _unescaped(token: Any) -> Any:
    def meaning(found: re.Match[str]) -> str:
        if found[1] is None:
            return _ESCAPES.get(found[2], found[0])  # Other backslashes stay, for regular expressions.
        code = int(found[1].strip("{}"), 16)
        if code > 0x10FFFF or 0xD800 <= code <= 0xDFFF:
            raise Mistake(token.lexpos, f"no character has the code {found[1]}")
        return chr(code)

    token.value = token.value[1:-1]
    if "\\" in token.value:
        token.value = nfc(re.sub(r"\\u([0-9a-fA-F]{4}|\{[0-9a-fA-F]{1,6}\})|\\(.)", meaning, token.value))
    return token


# PLY tries these functions in order, so the commonest come first.
@lex.TOKEN(_NAME)  # type: ignore[untyped-decorator]
def t_NAME(token: Any) -> Any:
    return token if token.value.isascii() else _trimmed(token, 1)


def t_comment(token: Any) -> None:
    r"--[^\n]*"


def t_NOT_OPEN(token: Any) -> Any:
    r"\['(?=\s)(?!\ ')"
    return token


def t_NOT_CLOSE(token: Any) -> Any:
    r"'\](?!')"
    return token


def t_QUOTED(token: Any) -> Any:
    r"'(?:[^'\\\n]|\\.)+'"
    return _unescaped(token)


def t_STRING(token: Any) -> Any:
    r'"(?:[^"\\\n]|\\.)*"'
    return _unescaped(token)


@lex.TOKEN(rf"\^\^?[^\W_]{_REST}")  # type: ignore[untyped-decorator]
def t_POINTER(token: Any) -> Any:
    return _trimmed(token, 2)


@lex.TOKEN(rf"\$[^\W_]{_REST}")  # type: ignore[untyped-decorator]
def t_TOKEN_VARIABLE(token: Any) -> Any:
    return _trimmed(token, 2)


@lex.TOKEN(f"%{_NAME}")  # type: ignore[untyped-decorator]
def t_STREAM(token: Any) -> Any:
    token.value = _trimmed(token, 2).value[1:]
    return token


@lex.TOKEN(f"@{_NAME}")  # type: ignore[untyped-decorator]
def t_PATTERN_NAME(token: Any) -> Any:
    token.value = _trimmed(token, 2).value[1:]
    return token


t_NUMBER = r"[0-9]+(?:\.[0-9]+)?"
t_ARROW = r"->"
t_INSERTS = r"=>"
t_ELLIPSIS = r"\.\.\."
t_UP_TO = r"\.\."
t_ADJUSTS = r"[-+*/]="
t_COMPARES = r"[=!<>]="
t_NEAREST = r"\\\\|//"
t_REPEATS = r"\+\+|\*\*"
t_ANCHOR = r"_"
t_PIECE = r":(?=\[)"


def t_error(token: Any) -> None:
    character = token.lexer.lexdata[token.lexpos]
    hints = {
        "'": "this quote is not closed; a quote as a token is written '\\''",
        '"': "this string is not closed on its line",
        "→": "write an arrow as `->`",
        "∅": "write nothing as `0`",
        "^": "a pointer's name follows its `^` directly",
        "$": "a token variable's name follows its `$` directly",
        "\\": "the mark at or before a pointer is written with two backslashes",
        **dict.fromkeys("‘’“”", "this is a curly quote; write a straight one"),
    }
    raise Mistake(
        token.lexpos, hints.get(character, f"unexpected {character!r}; as a token's name it needs quotes")
    )


@functools.cache
def _prototype() -> Any:
    return lex.lex(errorlog=lex.NullLogger())


def scan(file: SourceFile, sources: Sources) -> list[Any]:
    """A file's tokens, with positions among all the sources."""
    lexer = _prototype().clone()
    lexer.input(file.text)
    found: list[Any] = []
    depth = 0
    while True:
        try:
            token = lexer.token()
        except Mistake as mistake:
            sources.error(file.start + mistake.at, mistake.message)
            lexer.lexpos = file.text.find("\n", mistake.at) + 1 or len(file.text)
            continue
        if token is None:
            return found
        token.lexpos += file.start
        kind = token.type
        if kind in ("(", "[", "{", "NOT_OPEN"):
            depth += 1
            if depth > DEEPEST_BRACKETS:
                sources.error(
                    token.lexpos, f"brackets are nested more than {DEEPEST_BRACKETS} deep (the limit)"
                )
                sources.stop_if_wrong()
        elif kind in (")", "]", "}", "NOT_CLOSE"):
            depth -= 1
        elif kind == ";":
            depth = 0
        elif kind == "ANCHOR" and depth == 0:
            token.type = "FOCUS"
        elif kind == "STREAM" and found and found[-1].value == "in" and found[-1].type == "NAME":
            token.type = "IN_STREAM"
            found.pop()
        found.append(token)
