"""What the groups of commands share: the engine, the console, and the reading of arguments."""

import contextlib
from collections.abc import Iterable, Iterator
from typing import Protocol

from debugger.console import help_text
from debugger.console.colours import Painter
from debugger.console.command_syntax import command_of, leading_streams, leading_word
from debugger.console.delta_views import Column, DeltaViews
from debugger.console.views import Views
from debugger.engine.engine import Engine
from debugger.engine.regions import Places
from delta.base.errors import CompileError, DeltaError, Diagnostic, suggestion
from delta.observe.source_versions import Position
from delta.patching import prompt_code
from delta.running.settings import field_number, stream_number

SHORTEST_SUGGESTED = 3  # A shorter alias is too like any short word.
_OPERATOR_STARTS = tuple("-+*/<>=!&|.")


class Console(Protocol):
    """Where a session's words go."""

    has_colour: bool

    def width(self) -> int: ...
    def write(self, text: str) -> None: ...
    def complain(self, problem: Diagnostic | DeltaError) -> None: ...


class Commands:
    """The command `name` is the method `do_name` of a subclass, and help_text.py says what it does.

    It takes the text after the name, and raises DeltaError, having changed nothing, if that is wrong.
    """

    def __init__(self, engine: Engine, console: Console) -> None:
        self.engine, self.console = engine, console
        painter = Painter(console.has_colour)
        self.views, self.delta_views = Views(engine, painter), DeltaViews(engine, painter)
        self._next_listed: Position | None = None  # Where `list` goes on from.

    def say(self, *lines: str) -> None:
        self.console.write("".join(f"{line}\n" for line in lines))

    def _file_in_view(self) -> int | None:
        """The one last listed, or else the one where the program has stopped."""
        if self._next_listed:
            return self._next_listed.source
        frames = [each for each in self.engine.visible_frames() if each.body.title != prompt_code.NAME]
        return self.engine.book.position(frames[-1].line).source if frames else None

    @contextlib.contextmanager
    def _reading_places(self) -> Iterator[Places]:
        """A bare line number is in the main file. If the user is looking at another, that is pointed out."""
        places = Places(self.engine)
        try:
            yield places
        finally:
            in_view = self._file_in_view()
            if places.has_read_bare_line and in_view is not None and in_view != places.main_file():
                main, other = places.book.path(places.main_file()), places.book.path(in_view)
                self.say(f"(a bare line number is in {main}; for the file in view, write {other}:N)")

    def _columns(self, argument: str) -> tuple[list[Column], str]:
        """The streams and fields that an argument starts with, and the range that follows them, or ""."""
        module, columns = self.engine.module, []
        names, rest = leading_streams(argument)
        for name in names:
            stream_name, _, field = name.partition(".")
            stream = stream_number(module, stream_name)
            field_number(module, stream, field or "name")
            columns.append(Column(stream, "" if field == "name" else field))
        if rest and "..." not in rest:
            raise DeltaError("write streams and then a range, as in `%text %phoneme ^1...^2`")
        return columns, rest

    def _is_variable(self, name: str) -> bool:
        engine = self.engine
        is_global = any(static.name == name for static in engine.module.statics)
        is_local = any(name in frame.body.registers for frame in engine.frames())
        return is_global or is_local or name in engine.scopes.own

    def _explained(self, text: str, error: CompileError) -> DeltaError:
        """The error to give for a text that does not compile, which may well be a mistyped command."""
        word, message = leading_word(text), error.diagnostics[0].message
        rest = text.removeprefix(word).strip()
        if not word or word in prompt_code.STATEMENT_WORDS or self._is_variable(word):
            return error
        if rest.startswith(_OPERATOR_STARTS) or "to call it" in message:
            return error
        commands = [name for name in help_text.COMMANDS if len(name) >= SHORTEST_SUGGESTED]
        hint = suggestion(word, [*commands, *prompt_code.STATEMENT_WORDS])
        if not hint and "did you mean" in message:
            return error
        what = "command" if rest else "command or variable"
        return DeltaError(f"there is no {what} `{word}`{hint or '; `help` lists the commands'}")

    def _check(self, commands: Iterable[str]) -> None:
        """Find now what can be known to be wrong with commands that are kept for later."""
        for text in commands:
            name, argument = command_of(text)
            if name == "delta":
                self._columns(argument)
            elif name == "print":
                prompt_code.names_in(f"print {argument}")
            elif name == "call":
                prompt_code.names_in(argument)
            elif not name:
                try:
                    prompt_code.names_in(text)
                except CompileError as error:
                    raise self._explained(text, error) from None
