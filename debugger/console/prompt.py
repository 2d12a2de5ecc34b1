"""Reading commands from a terminal, with history and completion."""

import contextlib
import os
import re
from collections.abc import Iterable, Iterator

from prompt_toolkit import PromptSession
from prompt_toolkit.completion import CompleteEvent, Completer, Completion, PathCompleter
from prompt_toolkit.document import Document
from prompt_toolkit.history import FileHistory, History, InMemoryHistory
from prompt_toolkit.shortcuts import CompleteStyle

from debugger.console import help_text
from debugger.console.base_commands import command_of, whole_lines
from debugger.console.session import Session
from debugger.engine.variables import BUILT_INS, SPARE_POINTERS
from delta.patching import prompt_code

PROMPT, CONTINUATION = "(deltadbg) ", "       ... "
REPEATED = ("step", "next", "stepi", "back", "up", "down")  # By an empty line.
_AFTER = {
    "break": "on after line tag rule address",
    "tbreak": "on after line tag rule address",
    "on": "delta entry return success failure instruction insert delete mark find print",
    "after": "delta",
    "vars": "global stop",
}


def completions(session: Session, before: str, word: str) -> list[str]:
    """What may stand for a word that has been begun, after some text."""
    engine, module = session.engine, session.engine.module
    words = re.split(r"[;(]\s*", before)[-1].split()
    last = (
        help_text.COMMANDS[words[-1]].name
        if len(words) == 1 and words[0] in help_text.COMMANDS
        else "".join(words[-1:])
    )
    places = session.places()
    procedures = [body.title for body in places.bodies]
    commands = [each.name for each in help_text.COMMANDS.values()]
    variables = [name for frame in engine.frames() for name in frame.body.registers]
    variables += [*(each.name for each in module.statics), *engine.scopes.own, *SPARE_POINTERS, *BUILT_INS]
    if word.startswith("%"):
        names = [f"%{each.name}" for each in module.streams]
        names += [
            f"%{each.name}.{field.name}" for each in module.streams for field in each.fields if "." in word
        ]
    elif word.startswith(("^", "$")):
        names = variables
    elif not words:
        names = [
            *commands,
            "delta",
            *([*prompt_code.STATEMENT_WORDS, *procedures, *variables] if word else ()),
        ]
    elif last == "help":
        names = [*commands, *help_text.TOPICS]
    elif last in ("tag", "rule"):
        names = [*(places.tags() if last == "tag" else places.labels())]
    elif last in _AFTER:
        names = _AFTER[last].split() + (procedures if word and last.endswith("break") else [])
    elif last in ("call", "patch", "disassemble"):
        names = procedures
    elif last in ("in", "list", "line") or last.endswith(","):
        names = [
            *procedures,
            *places.labels(),
            *(os.path.basename(each.path) for each in module.sources if each.text is None),
        ]
        names += variables * (last.endswith(",") and words[0] in ("print", "p"))
    else:
        names = [
            "delta",
            *procedures,
            *variables,
            *module.field_names,
            *(each.name for each in module.tracks),
        ]
    return sorted({name for name in names if name and name.startswith(word)})


class _Completer(Completer):
    def __init__(self, session: Session) -> None:
        self.session = session

    def get_completions(self, document: Document, complete_event: CompleteEvent) -> Iterable[Completion]:
        text = document.text_before_cursor
        if path := re.fullmatch(r"\s*(?:input|source|speak|patch\s+\S+)\s+(.*)", text):
            return PathCompleter(expanduser=True).get_completions(Document(path[1]), complete_event)
        begun = re.search(r"(?:%[\w-]*\.|[%$]|\^+)?[\w-]*$", text)
        assert begun is not None
        return [
            Completion(name, -len(begun[0]))
            for name in completions(self.session, text[: begun.start()], begun[0])
        ]


def _history() -> History:
    folder = os.path.join(os.environ.get("XDG_STATE_HOME") or os.path.expanduser("~/.local/state"), "delta")
    with contextlib.suppress(OSError):
        os.makedirs(folder, exist_ok=True)
        with open(os.path.join(folder, "deltadbg-history"), "a") as file:
            return FileHistory(file.name)
    return InMemoryHistory()


def typed_lines(session: Session) -> Iterator[str]:
    """Until Ctrl-D. Ctrl-C drops the line."""
    reader: PromptSession[str] = PromptSession(
        history=_history(), completer=_Completer(session), complete_style=CompleteStyle.READLINE_LIKE
    )

    def parts() -> Iterator[str]:
        yield reader.prompt([("bold" * session.console.has_colour, PROMPT)])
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
        name = command_of(line)[0]
        repeated = line if name in REPEATED else "list" if name == "list" else ""
        yield line
