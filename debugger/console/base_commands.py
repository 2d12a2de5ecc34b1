"""What the groups of commands share: the engine, the console, and the reading of arguments."""

import re
from collections.abc import Iterable, Iterator
from typing import Protocol

from debugger.console import help_text
from debugger.console.views import Column, Views
from debugger.engine.engine import Engine
from debugger.engine.regions import Places
from delta.base.errors import CompileError, DeltaError, Diagnostic, suggestion
from delta.patching import prompt_code
from delta.running.settings import field_number, stream_number

_WORD = re.compile(r"(\?|[^\W\d_][\w-]*)(.*)", re.DOTALL)
_USES_A_VARIABLE = re.compile(r"\s*(?:[-+*/]?=|->)|[(\[]")


class Console(Protocol):
    has_colour: bool

    def width(self) -> int: ...
    def write(self, text: str) -> None: ...
    def complain(self, problem: Diagnostic | DeltaError) -> None: ...


def whole_lines(lines: Iterable[str]) -> Iterator[str]:
    """A line that ends in one backslash goes on in the next."""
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


def command_of(text: str) -> tuple[str, str]:
    """A command's name and argument. The name is "" for Delta, such as `n = 3` or `delete %text ^1...^2`."""
    found = _WORD.fullmatch(text)
    if not found or found[1] not in (*help_text.COMMANDS, "delta") or _USES_A_VARIABLE.match(found[2]):
        return "", text
    name, argument = help_text.COMMANDS[found[1]].name if found[1] != "delta" else "delta", found[2].strip()
    if name == "print" and re.match(r"delta(\s+[%^\\/]|\s*$)", argument):
        return "delta", argument.removeprefix("delta").strip()
    return ("", text) if name == "delete" and argument.startswith("%") else (name, argument)


def count_in(argument: str, default: int = 1) -> int:
    if argument and not re.fullmatch(r"0*[1-9][0-9]{0,8}", argument):
        raise DeltaError(f"a whole number from 1 up is needed here, not `{argument}`")
    return int(argument or default)


class Commands:
    """The command `name` is the method `do_name` of a subclass."""

    def __init__(self, engine: Engine, console: Console) -> None:
        self.engine, self.console = engine, console
        self.views = Views(engine, console.has_colour)
        self._listed: tuple[int, int] | None = None  # The source and line that `list` goes on from.

    def say(self, *lines: str) -> None:
        self.console.write("".join(f"{line}\n" for line in lines))

    def places(self) -> Places:
        frames = [each for each in self.engine.visible_frames() if each.body.title != prompt_code.NAME]
        if self._listed:
            return Places(self.engine, self._listed[0])
        if frames:
            return Places(self.engine, frames[-1].body.unit_line(frames[-1].address).source)
        main = self.engine.module.procedures[self.engine.module.procedure_index("main") or 0]
        return Places(self.engine, main.line_at(0).source)

    def _columns(self, argument: str) -> tuple[list[Column], str]:
        """The streams and fields that an argument starts with, and the rest of it."""
        module, columns = self.engine.module, []
        while found := re.match(r"%([^\s,.]+)(?:\.([^\s,.]+))?[\s,]*", argument):
            stream, argument = stream_number(module, found[1]), argument[found.end() :]
            field = found[2] if found[2] and field_number(module, stream, found[2]) else ""
            columns.append((stream, field))
        if argument and "..." not in argument:
            raise DeltaError("write streams and then a range, as in `%text %phoneme ^1...^2`")
        return columns, argument

    def _explained(self, text: str, error: CompileError) -> DeltaError:
        """What does not compile may well be a mistyped command."""
        found, message = _WORD.fullmatch(text), error.diagnostics[0].message
        if not found or _USES_A_VARIABLE.match(found[2]) or found[1] in prompt_code.STATEMENT_WORDS:
            return error
        known = [*self.engine.scopes.own, *(each.name for each in self.engine.module.statics)]
        if found[1] in known or any(found[1] in frame.body.registers for frame in self.engine.frames()):
            return error
        hint = suggestion(
            found[1], [*(each for each in help_text.COMMANDS if each[2:]), *prompt_code.STATEMENT_WORDS]
        )
        if (
            "to call it" in message
            or re.match(r"\s*[-+*/<>=!&|.]", found[2])
            or ("did you mean" in message and not hint)
        ):
            return error
        what = "command" if found[2] else "command or variable"
        return DeltaError(f"there is no {what} `{found[1]}`{hint or '; `help` lists the commands'}")

    def _check(self, commands: Iterable[str]) -> None:
        """Find now what can be known to be wrong with commands that are kept for later."""
        for text in commands:
            name, argument = command_of(text)
            if name == "delta":
                self._columns(argument)
            elif name in ("", "print", "call"):
                try:
                    prompt_code.names_in(f"print {argument}" if name == "print" else argument)
                except CompileError as error:
                    raise self._explained(text, error) if not name else error from None
