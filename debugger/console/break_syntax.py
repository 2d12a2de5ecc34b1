"""Reading the argument of `break`: EVENT [PLACES] [if TEST] [(COMMANDS)]."""

from typing import NamedTuple

from debugger.console.command_syntax import Piece, leading_streams, pieces_of, split_commands
from debugger.engine.breakpoints import Breakpoint, Trigger
from debugger.engine.regions import Places
from delta.base.errors import DeltaError, suggestion
from delta.observe.code_map import Kind
from delta.running.settings import stream_number
from vm.bytecode import opcodes as op

_EVENTS = {
    "entry": Kind.ENTRY,
    "call": Kind.ENTRY,
    "return": Kind.RETURN,
    "success": Kind.SUCCESS,
    "match": Kind.SUCCESS,
    "failure": Kind.FAILURE,
    "fail": Kind.FAILURE,
}
_STATEMENT_OPCODES = {
    "insert": (op.INSERT, op.PUT, op.UNFILL, op.BESIDE, op.INTRUDE),
    "delete": (op.PUT, op.WITHDRAW),
    "curve": (op.RAMP,),
}
_OPCODES = {name.lower().replace("_", "-"): number for number, name in op.NAME_OF.items()}
_OPERATOR_ENDINGS = tuple("&|~+-*/%<>=")


class _Clauses(NamedTuple):
    head: str  # The event and the places.
    condition: str
    commands: str


class _Head(NamedTuple):
    trigger: Trigger
    wording: str  # Of the trigger, as it is listed.
    places: str  # The text that is left.


def _is_part_of_test(before: Piece, bracket: Piece) -> bool:
    """Whether a round bracket after a piece of a condition belongs to the condition too."""
    is_call = before.type == "NAME" and before.end == bracket.start
    return is_call or before.text == "if" or before.text.endswith(_OPERATOR_ENDINGS)


def _clauses(text: str) -> _Clauses:
    """The commands are the last pair of round brackets, unless the condition needs that."""
    outer = [piece for piece in pieces_of(text) if piece.is_outer]
    types = [piece.type for piece in outer]
    if types.count("(") != types.count(")"):
        raise DeltaError("the round brackets of this command do not pair up")
    keyword = next((piece for piece in outer if piece.text == "if"), None)
    commands = ""
    match outer:
        case [*_, before, Piece(type="(") as opening, Piece(type=")") as closing]:
            if keyword is None or not _is_part_of_test(before, opening):
                text, commands = text[: opening.start], text[opening.end : closing.start]
    if keyword is None:
        return _Clauses(text, "", commands)
    condition = text[keyword.end :].strip()
    if not condition:
        raise DeltaError("`if` needs a test, as in `if {_^1 a}` or `if (n > 3)`")
    return _Clauses(text[: keyword.start], condition, commands)


def _first_word(text: str) -> tuple[str, str]:
    word, _, rest = text.partition(" ")
    return word, rest


def _instruction_trigger(name: str, what: str, other_names: list[str]) -> Trigger:
    """For an opcode's name. An error says that there is no such `what`, and may suggest another name."""
    key = name.lower().replace("_", "-")
    if key not in _OPCODES:
        hint = suggestion(key, [*_OPCODES, *other_names]) or "; see `help break`"
        raise DeltaError(f"there is no {what} `{name}`{hint}")
    return Trigger(Kind.INSTRUCTION, opcodes=frozenset([_OPCODES[key]]))


def _change(when: str, text: str, places: Places) -> _Head:
    """What follows `on delta`, `before delta` or `after delta`."""
    names, rest = leading_streams(text)
    streams = frozenset(stream_number(places.module, name) for name in names)
    trigger = Trigger(Kind.AFTER if when == "after" else Kind.BEFORE, streams)
    return _Head(trigger, " ".join([when, "delta", *names]), rest)


def _event(when: str, text: str, places: Places) -> _Head:
    """What follows `on`, `before` or `after`."""
    word, rest = _first_word(text)
    if word == "delta" or word.startswith("%"):
        return _change(when, rest if word == "delta" else text, places)
    if when == "after" or not word:
        raise DeltaError(f"write `break {when} delta`, with streams and places if you like; see `help break`")
    second, after_second = _first_word(rest)
    if word == "pattern" or (word == "match" and second in ("success", "failure")):
        return _event(when, rest, places)
    if word in _EVENTS:
        kind = _EVENTS[word]
        has_preposition = second in ("to", "from", "of") and after_second
        return _Head(Trigger(kind), f"on {kind.name.lower()}", after_second if has_preposition else rest)
    if word == "instruction":
        trigger = _instruction_trigger(second, "instruction", [])
        return _Head(trigger, f"on instruction {second.upper()}", after_second)
    if word in _STATEMENT_OPCODES:
        trigger = Trigger(Kind.INSTRUCTION, name=word, opcodes=frozenset(_STATEMENT_OPCODES[word]))
    else:
        trigger = _instruction_trigger(word, "event", ["delta", *_EVENTS, *_STATEMENT_OPCODES])
    return _Head(trigger, f"on {word}", rest)


def _tag_or_rule(keyword: str, text: str, places: Places) -> _Head:
    """What follows `tag` or `rule`. A label may be called a tag too."""
    name, rest = _first_word(text)
    if keyword == "tag" and name in places.tags():
        return _Head(Trigger(Kind.TAG, name=name), f"at tag {name}", rest)
    if name in places.labels():
        return _Head(Trigger(Kind.STATEMENT, name=name), f"at rule {name}", rest)
    if keyword == "rule" and (places.labelled(name) or name[-1].isdigit()):
        return _Head(Trigger(Kind.STATEMENT), "at", text)
    what = "labelled rule" if keyword == "rule" else "tag"
    raise DeltaError(f"the program has no {what} `{name}`{suggestion(name, places.labels() | places.tags())}")


def _line(text: str) -> _Head:
    """What follows `line`: places, or `N in FILE`."""
    if not any(map(str.isdigit, text)):
        raise DeltaError("write `break line N`, or `break line FILE:N`")
    match text.split():
        case [number, "in" | "of", owner] if number.isdecimal():
            text = f"{owner}:{number}"
    return _Head(Trigger(Kind.STATEMENT), "at", text)


def _head(text: str, places: Places) -> _Head:
    """With no event, a procedure means its entry, and any other place the statements or rules there."""
    if not text:
        raise DeltaError("say where to break, as in `break line 12 if TEST`; see `help break`")
    word, rest = _first_word(text)
    if word == "at" and rest:
        return _head(rest, places)
    if word in ("on", "before", "after"):
        return _event(word, rest, places)
    if word == "address":
        address = places.address(rest)
        return _Head(Trigger(Kind.INSTRUCTION, address=address), f"at address {address}", "")
    if word in ("tag", "rule") and rest:
        return _tag_or_rule(word, rest, places)
    if not rest and not places.procedure(word) and word in places.labels() | places.tags():
        return _tag_or_rule("tag", word, places)
    if word == "line":
        return _line(rest)
    if all(region.is_procedure for region in places.written(text)):
        return _Head(Trigger(Kind.ENTRY), "on entry", text)
    return _Head(Trigger(Kind.STATEMENT), "at", text)


def read_breakpoint(text: str, places: Places) -> Breakpoint:
    """The breakpoint that a text describes. Its condition and commands are not checked here."""
    clauses = _clauses(text)
    head = _head(" ".join(clauses.head.split()), places)
    regions = places.regions(head.places, moves_on=True) if head.places else []
    return Breakpoint(
        head.trigger, head.wording, regions, clauses.condition, split_commands(clauses.commands)
    )
