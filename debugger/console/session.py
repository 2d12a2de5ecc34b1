"""Carries out commands on an engine. A `Console` takes what they say."""

import os
from collections import deque
from collections.abc import Callable, Iterable, Sequence
from functools import partial

from debugger.console import help_text
from debugger.console.base_commands import Console
from debugger.console.break_commands import BreakCommands
from debugger.console.command_syntax import command_of, count_in, is_one, split_commands, whole_lines
from debugger.console.show_commands import ShowCommands
from debugger.engine.engine import Engine
from debugger.engine.speak_and_patch import patch, read_utterances, speak
from debugger.engine.stops import Goal, Pace, Reason, Stop
from delta.base import source_paths
from delta.base.errors import DeltaError, suggestion
from delta.base.terminal import printable
from delta.running.sentences import SentenceFinder
from delta.running.settings import Settings
from vm.base.errors import Fault
from vm.base.strings import nfc
from vm.bytecode.module import Module

DEEPEST_SOURCING = 20
_MOVES = ("go", "step", "next", "finish", "stepi", "back", "call", "restart", "variant", "text", "input")


class Session(BreakCommands, ShowCommands):
    """The whole debugger, but for where its commands come from. This class adds those that run the program.

    Commands wait in a queue, and a breakpoint's own are put at the front of it. So a breakpoint that ends
    in `go` can be hit any number of times without the calls of Python growing deeper.
    """

    def __init__(
        self,
        module: Module,
        settings: Settings,
        utterances: Sequence[str],
        console: Console,
        program: str = "the program",
        encoding: str | None = None,
    ) -> None:
        super().__init__(
            Engine(module, settings, utterances, console.write, console.complain, program), console
        )
        self.encoding = encoding
        self.displays: list[str] = []
        self.inputs = [program]  # Files that no output may replace.
        self.has_quit = False
        self._queue: deque[Callable[[], None]] = deque()
        self._announced: tuple[int, str] | None = None  # The utterance that was last named.
        self._sourcing = 0  # How many files of commands are being read.

    def greet(self) -> None:
        """Show the stop at which the session begins."""
        self._report(self.engine.stop)

    def execute(self, line: str) -> None:
        """Run a line's commands, and those of the breakpoints that they meet. A mistake drops the rest."""
        outer, self._queue = self._queue, deque(self._actions(split_commands(nfc(line))))
        try:
            while self._queue and not self.has_quit:
                self._queue.popleft()()
                if self.engine.is_interrupted and self._queue:
                    self._queue.clear()
                    self._show(Stop(Reason.INTERRUPT, self.engine.stop.address))
        except DeltaError as error:
            self.console.complain(error)
        except Fault as fault:  # From looking at a state that typed code has left inconsistent.
            self.console.complain(DeltaError(str(fault)))
        finally:
            self._queue = outer
            if not self._sourcing:  # Or else the interruption has yet to end the file.
                self.engine.is_interrupted = False

    def _actions(self, commands: Iterable[str]) -> list[Callable[[], None]]:
        return [partial(self._dispatch, command) for command in commands]

    def _dispatch(self, text: str) -> None:
        """Carry out one command, or one statement of Delta."""
        name, argument = command_of(text)
        if argument and name in help_text.COMMANDS and not help_text.COMMANDS[name].arguments:
            raise DeltaError(f"`{name}` takes nothing after it")
        method = getattr(self, f"do_{name}") if name else self._statement
        method(argument)

    # Stops

    def _show(self, stop: Stop) -> None:
        """Report a stop, naming the utterance if it is a new one, and run the displays."""
        engine = self.engine
        current = (engine.index, engine.utterances[engine.index])
        if current != self._announced or stop.reason == Reason.START:
            self._announced = current
            self.say(self.views.utterance())
        if stop.problem:
            self.console.complain(stop.problem)
        self.say(*self.views.stop(stop))
        for command in self.displays:
            self._display(command)

    def _display(self, command: str) -> None:
        try:
            self._dispatch(command)
        except DeltaError as error:  # Its variables need not exist at every stop.
            self.say(f"({command}: {error.diagnostics[0].message})")

    def _report(self, stop: Stop) -> None:
        """Show a stop, unless its breakpoints all go on, and queue their commands."""
        self._next_listed = None
        if stop.called:
            return self.say(f"The call {self.views.outcome(stop.called)}.")
        commands: list[str] = []
        goes_on = stop.reason == Reason.BREAKPOINT and not stop.problem
        for hit in () if stop.problem else stop.hits:
            if hit.commands and command_of(hit.commands[-1]).name == "go":
                commands += hit.commands[:-1]
            else:
                commands += hit.commands
                goes_on = False
        actions = self._actions(commands)
        if goes_on and stop.hits and stop.goal:
            actions.append(partial(self._run, stop.goal))
        else:
            self._show(stop)
        if stop.reason == Reason.INTERRUPT:
            self._queue.clear()
        self._queue.extendleft(reversed(actions))

    def _run(self, goal: Goal) -> None:
        self._report(self.engine.run(goal))

    def do_go(self, argument: str) -> None:
        self._run(self.engine.goal(Pace.GO))

    def do_step(self, argument: str) -> None:
        self.engine.selected = 0
        self._run(self.engine.goal(Pace.STEP, count_in(argument)))

    def do_next(self, argument: str) -> None:
        self._run(self.engine.goal(Pace.NEXT, count_in(argument)))

    def do_finish(self, argument: str) -> None:
        self._run(self.engine.goal(Pace.FINISH))

    def do_stepi(self, argument: str) -> None:
        self._run(self.engine.goal(Pace.INSTRUCTION, count_in(argument)))

    def do_call(self, argument: str) -> None:
        if not argument:
            raise DeltaError("write a procedure and its arguments, as in `call name(^^1, !^^2)`")
        self._report(self.engine.call(f"{argument}()" if is_one(argument, "NAME") else argument))

    def do_back(self, argument: str) -> None:
        engine = self.engine
        for _ in range(count_in(argument)):
            if engine.history.has_gap and len(engine.history.moments) == 1:
                self.say("The changes before this one were too many to keep, so this goes to the first.")
            moment = engine.back()
            if moment is None:
                top = "the start" if engine.module.supplied_main() else "the top of main"
                self.say(f"No change is left to undo, so this is {top}.")
                break
            if isinstance(moment.cause, str):
                self.say(f"Undone: {printable(moment.cause)}")
        self._report(engine.stop._replace(hits=(), problem=None))

    def do_restart(self, argument: str) -> None:
        number = count_in(argument, self.engine.index + 1)
        if number > len(self.engine.utterances):
            raise DeltaError(f"the last utterance of the input is number {len(self.engine.utterances)}")
        self._report(self.engine.start(number - 1))

    def do_variant(self, argument: str) -> None:
        self._report(self.engine.next_variant())

    def do_text(self, argument: str) -> None:
        if not argument:
            return self.say(self.views.utterance())
        self._report(self.engine.load([argument]))

    def do_input(self, argument: str) -> None:
        path = self._path(argument, "input")
        finder = SentenceFinder(self.engine.module, self.engine.settings)
        utterances = read_utterances(path, "line", self.encoding, finder, self.console.complain)
        self.inputs.append(path)
        self._report(self.engine.load(utterances))

    @staticmethod
    def _path(argument: str, command: str) -> str:
        if not argument or "\0" in argument:
            raise DeltaError(f"`{command}` needs the name of a file")
        return os.path.expanduser(argument.strip('"'))

    def do_display(self, argument: str) -> None:
        if not argument:
            lines = [f"{number}: {command}" for number, command in enumerate(self.displays, 1)]
            return self.say(*lines or ["Nothing is displayed."])
        command = f"delta {argument}" if argument.startswith("%") else argument
        if command_of(command).name in (*_MOVES, "display", "undisplay", "source", "patch"):
            raise DeltaError("only a command that shows something can be displayed")
        self._check([command])
        self.displays.append(command)
        self._display(command)

    def do_undisplay(self, argument: str) -> None:
        numbers = {count_in(word) for word in argument.split()}
        if numbers and max(numbers) > len(self.displays):
            raise DeltaError(f"there is no display {max(numbers)}; `display` lists them")
        kept = [command for number, command in enumerate(self.displays, 1) if number not in numbers]
        self.displays = kept if numbers else []

    # Files

    def do_speak(self, argument: str) -> None:
        path = self._path(argument, "speak") if argument else None
        milliseconds = speak(self.engine, path, self.inputs)
        if path:
            self.say(f"Wrote {milliseconds:.0f} ms of sound to {path}.")

    def do_patch(self, argument: str) -> None:
        name, _, rest = argument.partition(" ")
        if not name:
            raise DeltaError("name a procedure, or `dictionary`; see `help patch`")
        engine = self.engine
        warnings, written = patch(engine, name, rest.strip(), self.encoding)
        for warning in warnings:
            self.console.complain(warning)
        self._next_listed = None
        what = "the dictionary" if name in ("dictionary", "entry") else name
        self.say(f"Patched {what}, here and in {written}." if written else f"Patched {what}.")
        current = engine.code.current_bodies()
        if any(frame.body.title == name and frame.body not in current for frame in engine.frames()):
            self.say("Its call in progress finishes in the old code; `restart` runs the utterance afresh.")

    def do_source(self, argument: str) -> None:
        path = self._path(argument, "source")
        if self._sourcing == DEEPEST_SOURCING:
            raise DeltaError(f"command files are nested more than {DEEPEST_SOURCING} deep")
        lines = source_paths.read_text(path, self.encoding).split("\n")
        self._sourcing += 1
        try:
            for line in whole_lines(lines):
                if self.has_quit or self.engine.is_interrupted:
                    break
                self.execute(line)
        finally:
            self._sourcing -= 1

    def do_help(self, argument: str) -> None:
        name, _, _ = ("print" if argument == "delta" else argument).partition(" ")
        if name in help_text.COMMANDS:
            return self.say(help_text.explanation(help_text.COMMANDS[name]))
        if name and name not in help_text.TOPICS:
            hint = suggestion(name, [*help_text.COMMANDS, *help_text.TOPICS]) or "; `help` lists the commands"
            raise DeltaError(f"there is no help on `{name}`{hint}")
        self.say(help_text.TOPICS[name] if name else help_text.overview())

    def do_quit(self, argument: str) -> None:
        self.has_quit = True
