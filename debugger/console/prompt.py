"""Reading commands from a terminal, with history and completion."""

import contextlib
import os
from collections.abc import Iterable, Iterator

from prompt_toolkit import PromptSession
from prompt_toolkit.completion import CompleteEvent, Completer, Completion, PathCompleter
from prompt_toolkit.document import Document
from prompt_toolkit.history import FileHistory, History, InMemoryHistory
from prompt_toolkit.shortcuts import CompleteStyle

from debugger.console import help_text
from debugger.console.command_syntax import command_of, pieces_of, whole_lines
from debugger.console.session import Session
from debugger.engine.engine import Engine
from debugger.engine.regions import Places
from debugger.engine.variables import BUILT_INS, SPARE_POINTERS
from delta.patching import prompt_code

PROMPT, CONTINUATION = "(deltadbg) ", "       ... "
REPEATED = ("step", "next", "stepi", "back", "up", "down")  # By an empty line.
_WORD_PARTS = ("NAME", "NUMBER", "STREAM", "POINTER", "TOKEN_VARIABLE", "%", ".", "-", "BAD")
_TAKE_FILES = ("input", "source", "speak")
_BEFORE_PLACE = ("in", "list", "line", "disassemble")
_BREAK_WORDS = "on after line tag rule address".split()
_KEYWORDS_AFTER = {
    "on": "delta entry return success failure instruction insert delete mark find print".split(),
    "after": ["delta"],
    "vars": ["global", "stop"],
}


def _variables(engine: Engine) -> list[str]:
    names = [name for frame in engine.frames() for name in frame.body.registers]
    names += [static.name for static in engine.module.statics]
    return [*names, *engine.scopes.own, *SPARE_POINTERS, *BUILT_INS]


def _streams(engine: Engine, with_fields: bool) -> list[str]:
    streams = engine.module.streams
    if with_fields:
        return [f"%{stream.name}.{field.name}" for stream in streams for field in stream.fields]
    return [f"%{stream.name}" for stream in streams]


def _words_so_far(text: str) -> list[str]:
    """Those of the last command in a text, with its name in place of an alias."""
    start = max((piece.end for piece in pieces_of(text) if piece.type in (";", "(")), default=0)
    words = text[start:].split()
    if words and words[0] in help_text.COMMANDS:
        words[0] = help_text.COMMANDS[words[0]].name
    return words


def _names_after(engine: Engine, words: list[str], begun: str) -> list[str]:
    """What may come next in a command. The long lists are offered only once a word has been begun."""
    places, module = Places(engine), engine.module
    procedures, tags = [body.title for body in places.bodies], places.tags()
    place_names = [name for name in places.known_names(begun) if name not in tags]
    commands = [command.name for command in help_text.COMMANDS.values()]
    if not words:
        statements = [*prompt_code.STATEMENT_WORDS, *procedures, *_variables(engine)] if begun else []
        return [*commands, "delta", *statements]
    match words[-1]:
        case "help":
            return [*commands, *help_text.TOPICS]
        case "tag":
            return list(tags)
        case "rule":
            return list(places.labels())
        case "break" | "tbreak":
            return _BREAK_WORDS + (place_names if begun else [])
        case "call" | "patch":
            return procedures
        case last if last in _KEYWORDS_AFTER:
            return _KEYWORDS_AFTER[last]
        case last if words[0] != "print" and (last in _BEFORE_PLACE or last.endswith(",")):
            return place_names
    tracks = [track.name for track in module.tracks]
    return ["delta", *procedures, *_variables(engine), *module.field_names, *tracks]


def completions(session: Session, before: str, word: str) -> list[str]:
    """What may stand for a word that has been begun, after some text."""
    if word.startswith("%"):
        names = _streams(session.engine, with_fields="." in word)
    elif word.startswith(("^", "$")):
        names = _variables(session.engine)
    else:
        names = _names_after(session.engine, _words_so_far(before), word)
    return sorted({name for name in names if name and name.startswith(word)})


def begun_word(text: str) -> str:
    """The name that a text ends in, though it may be no more than a `%` or a `^` so far."""
    start = len(text)
    for piece in reversed(pieces_of(text)):
        if piece.end != start or piece.type not in _WORD_PARTS:
            break
        start = piece.start
    word = text[start:]
    if word.startswith("$") and "." in word:  # A token's field is completed by itself.
        return word.split(".")[-1]
    return word


def _begun_path(text: str) -> str | None:
    """The name of a file that a text ends in, if its command takes one there."""
    name, _, argument = text.lstrip().partition(" ")
    if name == "patch":
        _, space, path = argument.lstrip().partition(" ")
        return path.lstrip() if space else None
    return argument.lstrip() if name in _TAKE_FILES and " " in text.lstrip() else None


class _Completer(Completer):
    """What Tab does."""

    def __init__(self, session: Session) -> None:
        self.session = session

    def get_completions(self, document: Document, complete_event: CompleteEvent) -> Iterable[Completion]:
        text = document.text_before_cursor
        path = _begun_path(text)
        if path is not None:
            return PathCompleter(expanduser=True).get_completions(Document(path), complete_event)
        word = begun_word(text)
        names = completions(self.session, text.removesuffix(word), word)
        return [Completion(name, -len(word)) for name in names]


def _history() -> History:
    """In the user's folder for such state, or only in memory if that cannot be written."""
    folder = os.path.join(os.environ.get("XDG_STATE_HOME") or os.path.expanduser("~/.local/state"), "delta")
    with contextlib.suppress(OSError):
        os.makedirs(folder, exist_ok=True)
        with open(os.path.join(folder, "deltadbg-history"), "a") as file:
            return FileHistory(file.name)
    return InMemoryHistory()


def _repetition(line: str) -> str:
    """What an empty line does after this one."""
    name = command_of(line).name
    if name == "list":
        return "list"  # It goes on, rather than showing the same place again.
    return line if name in REPEATED else ""


def typed_lines(session: Session) -> Iterator[str]:
    """Prompt for lines until Ctrl-D. Ctrl-C drops the line, and an empty one may repeat the last."""
    reader: PromptSession[str] = PromptSession(
        history=_history(), completer=_Completer(session), complete_style=CompleteStyle.READLINE_LIKE
    )

    def parts() -> Iterator[str]:
        yield reader.prompt([("bold" if session.console.has_colour else "", PROMPT)])
        while True:
            yield reader.prompt(CONTINUATION)

    repeated = ""
    while True:
        try:
            line = next(whole_lines(parts())).strip() or repeated
        except KeyboardInterrupt:
            continue
        except EOFError:
            return
        repeated = _repetition(line)
        yield line
