"""Cutting what is typed into commands, and reading the arguments of `break`."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from debugger.engine.breakpoints import Breakpoint, Trigger
from debugger.engine.regions import NUMBER, Places
from delta.base.errors import DeltaError, suggestion
from delta.observe.code_map import Kind
from delta.running.settings import stream_number
from vm.bytecode import opcodes as op

TAKES_THE_LINE = ("text",)  # Commands whose argument is not Delta, so a `;` or `--` is part of it.
_PIECE = re.compile(
    r"""(?P<comment>--[^\n]*) | \['(?=\s)(?!\ ') | '\](?!') | '(?:[^'\\]|\\.)+' | "(?:[^"\\]|\\.)*"
    | [\^$%@]*\w+(?:-\w+)* | \S""",
    re.VERBOSE,
)
_BLOCKS = {"do": 1, "if": 1, "loop": 1, "od": -1, "fi": -1, "pool": -1}

_EVENTS = {
    **dict.fromkeys(("entry", "call"), Kind.ENTRY),
    "return": Kind.RETURN,
    **dict.fromkeys(("success", "match"), Kind.SUCCESS),
    **dict.fromkeys(("failure", "fail"), Kind.FAILURE),
}
_STATEMENT_OPCODES = {
    "insert": (op.INSERT, op.PUT, op.UNFILL, op.BESIDE, op.INTRUDE),
    "delete": (op.PUT, op.WITHDRAW),
    "curve": (op.RAMP,),
}
_OPCODES = {name.lower().replace("_", "-"): number for number, name in op.NAME_OF.items()}


class Piece(NamedTuple):
    text: str
    start: int
    end: int
    depth: int  # Of brackets. A bracket itself counts as outside.


def _pieces(text: str) -> Iterator[Piece]:
    depth = 0
    for found in _PIECE.finditer(text):
        depth -= found[0] in (")", "]", "}", "']")
        yield Piece(found[0], found.start(), found.end(), depth)
        depth += found[0] in ("(", "[", "{", "['")


def split_commands(text: str) -> list[str]:
    """A `;` ends a command, unless it is inside brackets, quotes or a block such as `do ... od`."""
    commands: list[str] = []
    start, blocks, previous = 0, 0, ";"
    for piece in _pieces(text):
        if previous == ";" and not blocks and piece.text in TAKES_THE_LINE and piece.depth <= 0:
            if not re.match(r"\s*[-+*/]?=", text[piece.end :]):
                break
        if piece.text.startswith("--"):
            text = text[: piece.start]
            break
        if piece.depth <= 0 and previous in (";", ">", "do") and piece.text in _BLOCKS:
            blocks = max(0, blocks + _BLOCKS[piece.text])
        elif piece.depth <= 0 and piece.text == ";" and not blocks:
            commands.append(text[start : piece.start])
            start = piece.end
        previous = piece.text if piece.depth <= 0 else ""
    return [command.strip() for command in (*commands, text[start:]) if command.strip()]


def _clauses(text: str) -> tuple[str, str, str]:
    """What to break on, the condition and the commands."""
    outer = [piece for piece in _pieces(text) if piece.depth <= 0]
    keyword = next((index for index, piece in enumerate(outer) if piece.text == "if"), None)
    if sum(piece.text == "(" for piece in outer) != sum(piece.text == ")" for piece in outer):
        raise DeltaError("the round brackets of this command do not pair up")
    commands = ""
    if len(outer) > 2 and outer[-1].text == ")" and outer[-2].text == "(":
        before, opening = outer[-3], outer[-2]
        is_call = before.end == opening.start and before.text[0].isalpha()
        if keyword is None or not (is_call or keyword == len(outer) - 3 or before.text in "&|~+-*/%<>="):
            text, commands = text[: opening.start], text[opening.end : outer[-1].start]
    if keyword is None:
        return text.strip(), "", commands
    if not (condition := text[outer[keyword].end :].strip()):
        raise DeltaError("`if` needs a test, as in `if {_^1 a}` or `if (n > 3)`")
    return text[: outer[keyword].start].strip(), condition, commands


def _instruction_trigger(name: str, is_statement: bool) -> Trigger:
    key = name.lower().replace("_", "-")
    if is_statement and name in _STATEMENT_OPCODES:
        return Trigger(Kind.INSTRUCTION, name=name, opcodes=frozenset(_STATEMENT_OPCODES[name]))
    if key not in _OPCODES:
        hint = suggestion(
            key, [*_OPCODES, *(("delta", *_EVENTS, *_STATEMENT_OPCODES) if is_statement else ())]
        )
        raise DeltaError(
            f"there is no {'event' if is_statement else 'instruction'} `{name}`{hint or '; see `help break`'}"
        )
    return Trigger(Kind.INSTRUCTION, opcodes=frozenset([_OPCODES[key]]))


def _first_word(text: str) -> tuple[str, str]:
    word, _, rest = text.partition(" ")
    return word, rest


def _event(when: str, text: str, places: Places) -> tuple[Trigger, str, str]:
    """For `on`, `before` or `after`: the trigger, its wording, and the text that is left."""
    word, rest = _first_word(text)
    if word == "delta" or word.startswith("%"):
        streams = re.match(r"(?:%[^\s,]+[\s,]*)*", rest if word == "delta" else text)
        assert streams is not None
        names = streams[0].replace(",", " ").split()
        numbers = frozenset(stream_number(places.module, name) for name in names)
        trigger = Trigger(Kind.AFTER if when == "after" else Kind.BEFORE, numbers)
        return trigger, " ".join([when, "delta", *names]), streams.string[streams.end() :]
    if when == "after" or not word:
        raise DeltaError(f"write `break {when} delta`, with streams and places if you like; see `help break`")
    if word == "pattern" or (word == "match" and _first_word(rest)[0] in ("success", "failure")):
        word, rest = _first_word(rest)
    if word in _EVENTS:
        return Trigger(_EVENTS[word]), f"on {_EVENTS[word].name.lower()}", re.sub(r"^(to|from|of) ", "", rest)
    if word == "instruction":
        word, rest = _first_word(rest)
        return _instruction_trigger(word, False), f"on instruction {word.upper()}", rest
    return _instruction_trigger(word, True), f"on {word}", rest


def _trigger(text: str, places: Places) -> tuple[Trigger, str, str]:
    word, rest = _first_word(text)
    if word == "at" and rest:
        return _trigger(rest, places)
    if word in ("on", "before", "after"):
        return _event(word, rest, places)
    if word == "address":
        address = places.address(rest)
        return Trigger(Kind.INSTRUCTION, address=address), f"at address {address}", ""
    is_label = not places.procedure(word) and not rest and word in places.labels() | places.tags()
    if (word in ("tag", "rule") and rest) or is_label:
        name, rest = (word, "") if is_label else _first_word(rest)
        if word != "rule" and name in places.tags():
            return Trigger(Kind.TAG, name=name), f"at tag {name}", rest
        if name not in places.labels():
            hint = suggestion(name, places.labels() | places.tags())
            raise DeltaError(f"the program has no {'labelled ' * (word == 'rule')}{word} `{name}`{hint}")
        return Trigger(Kind.STATEMENT, name=name), f"at rule {name}", rest
    if word == "line":
        line = re.fullmatch(rf"({NUMBER}) (?:in|of) (\S+)", rest)
        if not re.search(r"[0-9]", rest):
            raise DeltaError("write `break line N`, or `break line FILE:N`")
        return Trigger(Kind.STATEMENT), "at", f"{line[2]}:{line[1]}" if line else rest
    if not text:
        raise DeltaError("say where to break, as in `break line 12 if TEST`; see `help break`")
    if all(region.procedure and not region.first for region in places.regions(text)):
        return Trigger(Kind.ENTRY), "on entry", text
    return Trigger(Kind.STATEMENT), "at", text


def read_breakpoint(text: str, places: Places) -> Breakpoint:
    head, condition, commands = _clauses(text)
    trigger, wording, rest = _trigger(" ".join(head.split()), places)
    regions = [places.with_code(region) for region in places.regions(rest.strip())]
    return Breakpoint(trigger, wording, regions, condition, split_commands(commands))
