"""Decides whether a word is a keyword.

It is one only where the parser could take that keyword next. So `{do}` and a variable named `at` are
legal, and a new keyword breaks no program.
"""

from collections.abc import Callable

from delta.syntax.grammar import KEYWORDS
from delta.syntax.lexer import Token
from delta.syntax.parse_stack import ParseStack
from delta.syntax.parse_tables import END

_STARTS_A_TEST = ("NAME", "(", "~", "{", "[", "TOKEN_VARIABLE", "POINTER", "NUMBER")
_FOLLOWS_A_VARIABLE = ("=", "ADJUSTS", "ARROW", "COMPARES", "<", ">", "*", "/")
_TAKE_A_BRACKET = ("print", "return", "if", "do")  # `print(x);` is no call, as `place(x);` is.


def _ends_a_block(first: Token, second: Token) -> bool:
    return first.type in ("STREAM", END, ";") or (first.type == "NAME" and second.type in (";", END))


# Where both the keyword and a name would fit, the next two tokens decide.
_IS_KEYWORD_BEFORE: dict[str, Callable[[Token, Token], bool]] = {
    "end": _ends_a_block,
    "set": lambda first, second: second.value == "contains",
    "lexicon": lambda first, second: first.type == "STRING",
    "find": lambda first, second: first.type in ("{", "["),
    "in": lambda first, second: first.type == "NAME",
    "when": lambda first, second: first.type in _STARTS_A_TEST,
    "read": lambda first, second: second.value == "as" or (first.type, second.type) == ("NAME", ";"),
    "diacritic": lambda first, second: first.type == "QUOTED",
    "groups": lambda first, second: first.type == "STREAM",
    "links": lambda first, second: first.value == "to",
    "label": lambda first, second: first.type == "QUOTED",
    "skip": lambda first, second: first.type == ";",
    "else": lambda first, second: first.type not in ("=", "ADJUSTS"),
}


def _is_misplaced_closer(stack: ParseStack, word: str, first: Token, second: Token) -> bool:
    """A closer in the wrong place is still meant as one, and the error should say so."""
    if word in ("od", "fi", "pool"):
        return first.type == ";" and stack.fits("K_DO")
    if word == "else":
        return first.type == "ARROW" and stack.fits("K_DO")
    return word == "end" and (first.type, second.type) == ("NAME", ";") and stack.fits("NAME")


def _is_among_options(stack: ParseStack) -> bool:
    """Whether the header of a block of rules has its name, and has not ended."""
    start = stack.innermost(("K_RULES", ";"))
    return start is not None and stack.symbols[start].type == "K_RULES" and stack.fits(";")


def _may_end_rules(stack: ParseStack, name: Token) -> bool:
    """Whether `end` and a name close a block of rules whose header or last rule lacks its `;`."""
    block = stack.innermost({"K_RULES"})
    names = [] if block is None else [each.value for each in stack.symbols[block + 1 : block + 2]]
    return names == [name.value] or _is_among_options(stack)


def _is_keyword(stack: ParseStack, tokens: list[Token], index: int) -> bool:
    """For a NAME among KEYWORDS that is about to be pushed. At least two tokens must follow it."""
    previous, token, first, second = tokens[index - 1 : index + 3]
    word = token.value
    if not stack.fits(KEYWORDS[word]):
        may_close = previous.type == ";" or (word == "end" and _may_end_rules(stack, first))
        return may_close and _is_misplaced_closer(stack, word, first, second)
    if not stack.fits("NAME"):
        return True
    if word in _IS_KEYWORD_BEFORE:
        return _IS_KEYWORD_BEFORE[word](first, second)
    if first.type == "(" and first.begins == token.ends:
        return word in _TAKE_A_BRACKET
    return first.type not in _FOLLOWS_A_VARIABLE


def push_as_meant(stack: ParseStack, tokens: list[Token], index: int) -> bool:
    """Push a token, having given it a keyword's type if it is one here. False if it does not fit."""
    token = tokens[index]
    if token.type == "NAME" and token.value in KEYWORDS and _is_keyword(stack, tokens, index):
        token.type = KEYWORDS[token.value]
    return stack.push(token)
