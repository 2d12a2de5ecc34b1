"""Cutting what is typed into commands and their parts. They mix with Delta, so its lexer reads them."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from debugger.console import help_text
from delta.base.errors import DeltaError
from delta.syntax.lexer import CLOSER_OF, CLOSERS, tokens_of

TAKES_THE_LINE = ("text",)  # Commands whose argument is not Delta, so a `;` or `--` is part of it.
MOST_DIGITS = 9
_BLOCK_OPENERS, _BLOCK_CLOSERS = ("do", "if", "loop"), ("od", "fi", "pool")
_BEFORE_STATEMENT = (";", "->", "do")
_STARTS_DRAWING = ("STREAM", "POINTER", "NEAREST")  # After `print delta`.


class Piece(NamedTuple):
    """A token of a command."""

    type: str  # As the lexer has it.
    text: str  # As it was typed.
    start: int
    end: int
    is_outer: bool  # It is inside no brackets. A bracket itself counts as outside.


class TypedCommand(NamedTuple):
    name: str  # Never an alias. It is "" for Delta, such as `n = 3` or `delete %text ^1...^2`.
    argument: str


def pieces_of(text: str) -> list[Piece]:
    """All the tokens of a command. A quote that is not closed, as in a file's name, is a piece by itself."""
    pieces, depth = [], 0
    resume: int | None = 0
    while resume is not None:
        tokens, resume = tokens_of(text[resume:], resume), None
        for token in tokens:
            is_stray_quote = token.type == "BAD" and text[token.begins] in "'\""
            end = token.begins + 1 if is_stray_quote else token.ends
            if token.type in CLOSERS:
                depth -= 1
            pieces.append(Piece(token.type, text[token.begins : end], token.begins, end, depth <= 0))
            if token.type in CLOSER_OF:
                depth += 1
            if is_stray_quote:
                resume = end
                break
    return pieces


def is_one(text: str, token_type: str) -> bool:
    """Whether a text is a single token, such as a POINTER."""
    return [piece.type for piece in pieces_of(text)] == [token_type]


def whole_lines(lines: Iterable[str]) -> Iterator[str]:
    """A line that ends in one backslash goes on in the next. Two backslashes are Delta's."""
    held = ""
    for line in lines:
        line = line.rstrip()
        if line.endswith("\\") and not line.endswith("\\\\"):
            held += f"{line[:-1].strip()} "
        else:
            yield held + line.lstrip() if held else line
            held = ""
    if held:
        yield held


def _assigns(following: list[Piece]) -> bool:
    return bool(following) and (following[0].type == "ADJUSTS" or following[0].text.startswith("="))


def split_commands(text: str) -> list[str]:
    """A `;` ends a command, unless it is inside brackets, quotes or a block such as `do ... od`."""
    pieces, commands = pieces_of(text), []
    start, end, open_blocks, previous = 0, len(text), 0, ";"
    for index, piece in enumerate(pieces):
        if piece.type == "COMMENT":
            end = piece.start
            break
        word = piece.text if piece.is_outer else ""
        if (
            word in TAKES_THE_LINE
            and previous == ";"
            and not open_blocks
            and not _assigns(pieces[index + 1 :])
        ):
            break
        if word in _BLOCK_OPENERS and previous in _BEFORE_STATEMENT:
            open_blocks += 1
        elif word in _BLOCK_CLOSERS and previous in _BEFORE_STATEMENT and open_blocks:
            open_blocks -= 1
        elif word == ";" and not open_blocks:
            commands.append(text[start : piece.start])
            start = piece.end
        previous = word
    return [command.strip() for command in (*commands, text[start:end]) if command.strip()]


def leading_word(text: str) -> str:
    """The word that a text starts with, if it could be a command. One that Delta plainly uses could not."""
    pieces = pieces_of(text)
    if not pieces:
        return ""
    first, *following = pieces
    if first.type not in ("NAME", "?") or _assigns(following):
        return ""
    is_tested = bool(following) and following[0].type == "ARROW"
    is_called_or_indexed = text[first.end :].startswith(("(", "["))
    return "" if is_tested or is_called_or_indexed else first.text


def command_of(text: str) -> TypedCommand:
    """Tell a command from Delta. `print delta` is the command `delta`."""
    word = leading_word(text)
    argument = text.removeprefix(word).strip()
    if word == "delta":
        return TypedCommand("delta", argument)
    if word not in help_text.COMMANDS:
        return TypedCommand("", text)
    name = help_text.COMMANDS[word].name
    if name == "print" and leading_word(argument) == "delta":
        _, *following = pieces_of(argument)
        if not following or following[0].type in _STARTS_DRAWING:
            return TypedCommand("delta", argument.removeprefix("delta").strip())
    if name == "delete" and argument.startswith("%"):
        return TypedCommand("", text)
    return TypedCommand(name, argument)


def leading_streams(text: str) -> tuple[list[str], str]:
    """Each %STREAM or %STREAM.FIELD that a text starts with, and the rest of it. Commas may part them."""
    names: list[str] = []
    previous = ""
    for piece in pieces_of(text):
        if piece.type == "STREAM":
            names.append(piece.text)
        elif (previous, piece.type) in (("STREAM", "."), (".", "NAME")):
            names[-1] += piece.text
        elif piece.type != "," or not names:
            return names, text[piece.start :]
        previous = piece.type
    return names, ""


def count_in(argument: str, default: int = 1) -> int:
    """The whole number, from 1 up, that is a command's argument; or a default if there is none."""
    if not argument:
        return default
    is_number = argument.isascii() and argument.isdigit() and len(argument) <= MOST_DIGITS
    if not is_number or int(argument) == 0:
        raise DeltaError(f"a whole number from 1 up is needed here, not `{argument}`")
    return int(argument)
