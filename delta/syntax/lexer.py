"""Characters to tokens. Every word is a NAME here; keywords.py decides which are keywords."""

import re
import unicodedata
from itertools import takewhile

import attrs

from vm.base.strings import nfc

DEEPEST_BRACKETS = 100  # Far beyond any readable pattern.
CLOSER_OF = {"(": ")", "[": "]", "{": "}", "NOT_OPEN": "NOT_CLOSE"}
CLOSERS = frozenset(CLOSER_OF.values())
PUNCTUATION = ";,:.(){}[]<>=+-*/%~&|!?#"  # Each is a token whose type is itself.

# ASCII's letters and digits, and any character from ª on, of which `_name_length` then asks Unicode.
# The class is written by what it leaves out, as `re` takes far longer to compile a wide range.
_PART = r"[^\x00-/:-@\[-`{-\xa9]"
_REST = rf"{_PART}*(?:[-_]{_PART}+)*"
_MODIFIER_SIGNS = "\u02c2-\u02ff"  # Unicode has some of these, such as `˞` and `˥`, as signs and not letters.
_NAME = rf"(?:[^\W\d_]|[{_MODIFIER_SIGNS}]){_REST}"
# The first that fits is taken.
_PATTERNS = {
    "NAME": _NAME,
    "COMMENT": r"--[^\n]*",
    "NOT_OPEN": r"\['(?=\s)(?! ')",
    "NOT_CLOSE": r"'\](?!')",
    "QUOTED": r"'(?:[^'\\\n]|\\.)+'",
    "STRING": r'"(?:[^"\\\n]|\\.)*"',
    "POINTER": rf"\^\^?[^\W_]{_REST}",
    "TOKEN_VARIABLE": rf"\$\$?[^\W_]{_REST}",
    "STREAM": f"%{_NAME}",
    "PATTERN_NAME": f"@{_NAME}",
    "NUMBER": r"[0-9]+(?:\.[0-9]+)?",
    "ARROW": r"->|→",
    "EMPTY_SET": r"∅",
    "INSERTS": r"=>",
    "ELLIPSIS": r"\.\.\.",
    "UP_TO": r"\.\.",
    "ADJUSTS": r"[-+*/]=",
    "COMPARES": r"[=!<>]=",
    "NEAREST": r"\\\\|//",
    "REPEATS": r"\+\+|\*\*",
    "ANCHOR": r"_",
    "PIECE": r":(?=\[)",
    "PUNCTUATION": f"[{re.escape(PUNCTUATION)}]",
    "BAD": r"""['"][^\n]*|[^ \t\n\f\xa0]""",  # A quote that is not closed spoils the rest of its line.
}
_NEXT_TOKEN = re.compile(
    r"[ \t\n\f\xa0]*+(?:" + "|".join(f"(?P<{name}>{each})" for name, each in _PATTERNS.items()) + ")"
)
# These types depend on the neighbours: a `_` outside brackets, the `in` of `in %s`, and the `,` or `unless`
# before another context of a rule.
_TYPES_IN_CONTEXT = ("FOCUS", "IN_STREAM", "CONTEXT_COMMA", "UNLESS")
TYPES = (*(name for name in _PATTERNS if name != "PUNCTUATION"), *_TYPES_IN_CONTEXT, *PUNCTUATION)

# How many characters at the start of each kind of name its pattern has vouched for.
_CHECKED_START = {"NAME": 1, "POINTER": 2, "TOKEN_VARIABLE": 2, "STREAM": 2, "PATTERN_NAME": 2}
_MODIFIER_SIGN = re.compile(f"[{_MODIFIER_SIGNS}]")
_ESCAPE = re.compile(r"\\u(?P<code>[0-9a-fA-F]{4}|\{[0-9a-fA-F]{1,6}\})|\\(?P<letter>.)")
_ESCAPED_LETTERS = {"n": "\n", "t": "\t", "\\": "\\", "'": "'", '"': '"'}
_SURROGATES = range(0xD800, 0xE000)
_LAST_CODE = 0x10FFFF
_HINTS = {
    "'": "this quote is not closed; a quote as a token is written '\\''",
    '"': "this string is not closed on its line",
    "^": "a pointer's name follows its `^` directly",
    "$": "a token variable's name follows its `$` directly; a word's edge is `#`, and a syllable's `'.'`",
    "\\": "the mark at or before a pointer is written with two backslashes",
    **dict.fromkeys("‘’“”", "this is a curly quote; write a straight one"),
}


@attrs.define(eq=False)
class Token:
    """A word or sign of the source, from `begins` up to `ends`.

    `value` is its text, less the `%` of a stream, the `@` of a pattern, and any quotes and escapes.
    For a BAD token it is the message that says what is wrong.
    """

    type: str
    value: str
    begins: int
    ends: int


class _NoSuchCharacter(Exception):
    pass


def _name_length(text: str, checked: int) -> int:
    """How much of the text is a name: letters, marks and digits, with `-` or `_` between them."""
    for index in range(checked, len(text)):
        character = text[index]
        is_sign = character in "-_^$" or _MODIFIER_SIGN.match(character)
        if not is_sign and unicodedata.category(character)[0] not in "LMN":
            return len(text[:index].rstrip("-_"))
    return len(text)


def _escaped_character(escape: re.Match[str]) -> str:
    if escape["letter"]:
        # Other backslashes stay, for regular expressions.
        return _ESCAPED_LETTERS.get(escape["letter"], escape[0])
    code = int(escape["code"].strip("{}"), 16)
    if code > _LAST_CODE or code in _SURROGATES:
        raise _NoSuchCharacter(f"no character has the code {escape['code']}")
    return chr(code)


def _unquote(token: Token) -> None:
    token.value = token.value[1:-1]
    if "\\" in token.value:
        try:
            token.value = nfc(_ESCAPE.sub(_escaped_character, token.value))
        except _NoSuchCharacter as problem:
            token.type, token.value = "BAD", str(problem)


def _token(kind: str, text: str, begins: int) -> Token:
    """The token for some text that the pattern of that kind has matched. A name may take less."""
    if kind in _CHECKED_START and not text.isascii():
        text = text[: _name_length(text, _CHECKED_START[kind])]
    token = Token(kind, text, begins, begins + len(text))
    if kind == "PUNCTUATION":
        token.type = text
    elif kind in ("STREAM", "PATTERN_NAME"):
        token.value = text[1:]
    elif kind in ("QUOTED", "STRING"):
        _unquote(token)
    elif kind == "BAD":
        token.value = _HINTS.get(text[0], f"unexpected {text!r}; as a token's name it needs quotes")
    return token


def _outside_angle_brackets(tokens: list[Token]) -> list[Token]:
    """Of the tokens that no other bracket of a rule holds, those that no `<` and `>` hold either."""
    outside, is_inside = [], False
    for token in tokens:
        if token.type in ("<", ">"):
            is_inside = token.type == "<"
        elif not is_inside:
            outside.append(token)
    return outside


def _divide_contexts(outer: list[Token]) -> None:
    """Find the commas and the `unless` that start a context, among a rule's tokens outside brackets.

    Each needs a `_` before the next comma. Otherwise a comma starts an option, and `unless` is a name, as
    it also is before the `_` of a rule's first context.
    """
    rule = _outside_angle_brackets(outer)
    types = [token.type for token in rule]
    start = "FOCUS" if "/" in takewhile(lambda kind: kind != "FOCUS", types) else "ARROW"
    if start not in types:
        return
    starts_context = False
    for token in reversed(rule[types.index(start) + 1 :]):
        if token.type == "FOCUS":
            starts_context = True
        elif token.type == "," and starts_context:
            token.type, starts_context = "CONTEXT_COMMA", False
        elif token.type == "NAME" and token.value == "unless" and starts_context:
            token.type = "UNLESS"


def _read_in_context(tokens: list[Token]) -> None:
    """Settle the types that depend on a token's neighbours, and on the brackets around it."""
    depth = 0
    previous = None
    outer: list[Token] = []  # Those outside brackets since the last `;`.
    has_context = False
    for token in tokens:
        kind = token.type
        if depth == 0:
            outer.append(token)
        if kind == ";":
            if has_context:
                _divide_contexts(outer)
            depth, outer, has_context = 0, [], False
        elif kind in CLOSER_OF:
            depth += 1
            if depth > DEEPEST_BRACKETS:
                token.type = "BAD"
                token.value = f"brackets are nested more than {DEEPEST_BRACKETS} deep (the limit)"
        elif kind in CLOSERS:
            depth -= 1
        elif kind == "ANCHOR" and depth == 0:
            token.type, has_context = "FOCUS", True
        elif kind == "STREAM" and previous and previous.type == "NAME" and previous.value == "in":
            previous.type = "IN_STREAM"
        if kind != "COMMENT":
            previous = token
    if has_context:
        _divide_contexts(outer)


def tokens_of(text: str, start: int = 0) -> list[Token]:
    """Every token of any text, comments too, at positions that count from `start`.

    It never raises: what cannot be read is a BAD token. Only white space lies between the tokens.
    """
    tokens = []
    offset = 0
    while found := _NEXT_TOKEN.match(text, offset):
        kind = str(found.lastgroup)
        token = _token(kind, found[kind], start + found.start(kind))
        tokens.append(token)
        offset = token.ends - start
    _read_in_context(tokens)
    return tokens
