"""The commands that show the delta, variables, calls and code, and Delta typed at the prompt."""

import re
from itertools import takewhile

from debugger.console.base_commands import Commands, count_in
from debugger.engine.breakpoints import LAST_LINE
from debugger.engine.stops import Outcome
from debugger.engine.variables import Variable
from delta.base.errors import CompileError, DeltaError
from delta.observe.describe import token_text
from delta.patching import prompt_code
from vm.base.memory_layout import LEFT, RIGHT
from vm.base.strings import show

LINES_LISTED = 11
INSTRUCTIONS_LISTED = 16
CHANGES_LISTED = 10
MOST_CALLS_LISTED = 40


class LookCommands(Commands):
    def _statement(self, text: str) -> None:
        try:
            outcome = self.engine.evaluate(text)
        except CompileError as error:
            raise self._explained(text, error) from None
        if outcome.gives != prompt_code.NOTHING:
            self.say(self._result(text, outcome))
        elif not outcome.succeeded:
            self.say("The statement fails, so it changes nothing.")

    def _result(self, text: str, outcome: Outcome) -> str:
        if outcome.gives == prompt_code.POINTER:
            return self.views.variable(Variable(text, "p", True, outcome.value[0]))
        if outcome.gives == prompt_code.TOKEN:
            return token_text(self.engine.machine, outcome.value[0])
        if outcome.gives == prompt_code.VALUE:
            return show(outcome.value, 1)
        return f"The {outcome.gives} {self.views.outcome(outcome)}."

    def do_print(self, argument: str) -> None:
        if argument.startswith("%"):
            return self.do_delta(argument)
        is_pointer = re.fullmatch(r"\^+[\w-]+", argument) and not re.search(
            r"\^\^(line|address|.*-stream)$", argument
        )
        self._statement(argument if is_pointer else f"print {argument}")

    def _range(self, text: str) -> tuple[int, int, dict[str, int]]:
        """Its ends, and the names that it gives them."""
        if not text:
            return LEFT, RIGHT, {}
        first, _, second = map(str.strip, text.partition("..."))
        ends = self.engine.evaluate(f"{{{first or '^left'}...{second or '^right'}}}", prompt_code.RANGE).value
        if self.engine.machine.rank(ends[0]) >= self.engine.machine.rank(ends[1]):
            raise DeltaError(f"nothing lies in {text}, as its first mark is not before its second")
        named = {
            name: end for name, end in zip((first, second), ends, strict=True) if re.fullmatch(r"\^\S+", name)
        }
        return ends[0], ends[1], named

    def do_delta(self, argument: str) -> None:
        columns, span = self._columns(argument)
        left, right, named = self._range(span)
        columns = columns or [(stream, "") for stream in range(len(self.engine.module.streams))]
        self.say(self.views.delta(columns, left, right, self.views.pointers() | named, self.console.width()))

    def do_tokens(self, argument: str) -> None:
        columns, span = self._columns(argument)
        if not columns:
            raise DeltaError("name a stream, as in `tokens %phoneme ^1...^2`")
        lines = list(self.views.tokens([stream for stream, _ in columns], *self._range(span)[:2]))
        self.say(*lines or ["There are no tokens there."])

    def do_vars(self, argument: str) -> None:
        scopes, frames = self.engine.scopes, self.engine.visible_frames()
        if argument in ("global", "globals"):
            variables = scopes.globals("global", "pointer", "token", "option")
        elif argument == "stop":
            variables = list(self.views.built_ins())
        elif argument:
            raise DeltaError(
                "write `vars`, `vars global` or `vars stop`; a variable's name alone shows its value"
            )
        else:
            variables = scopes.locals(frames[-1]) if frames else []
            is_shared = (
                bool(frames) and frames[-1].body.procedure.kind != "proc"
            )  # By all its rules or entries.
            variables = [each for each in variables if each.is_set or not is_shared] + scopes.own_variables()
        self.say(*[self.views.variable(each) for each in variables] or ["There are no such variables here."])

    def do_changes(self, argument: str) -> None:
        moments = self.engine.history.moments[-count_in(argument, CHANGES_LISTED) :]
        lines = [
            f"{len(moments) - index:>4}  {self.views.moment(each)}" for index, each in enumerate(moments)
        ]
        self.say(*lines or ["The delta has not been changed."])

    # Calls and code

    def _need_calls(self) -> None:
        if not self.engine.is_running:
            raise DeltaError("no call is in progress; `back` or `restart` returns into the program")

    def do_where(self, argument: str) -> None:
        self._need_calls()
        frames, half = self.engine.frames()[::-1], MOST_CALLS_LISTED // 2
        for number, frame in enumerate(frames):
            is_selected = number == self.engine.selected
            if is_selected or not half <= number < len(frames) - half:
                self.say(f"{'>' if is_selected else ' '} #{number} {self.views.frame(frame)[0]}")
            elif number == half:
                self.say(f"  ... {len(frames) - 2 * half} more")

    def _select(self, change: int) -> None:
        self._need_calls()
        engine = self.engine
        selected = min(max(engine.selected + change, 0), engine.machine.depth() - 1)
        if selected == engine.selected:
            raise DeltaError(f"this is the {'outermost' if change > 0 else 'innermost'} call")
        engine.selected, self._listed = selected, None
        heading, *source = self.views.frame(engine.visible_frames()[-1])
        self.say(f"#{selected} {heading}", *source)

    def do_up(self, argument: str) -> None:
        self._select(count_in(argument))

    def do_down(self, argument: str) -> None:
        self._select(-count_in(argument))

    def _lines_to_list(self, argument: str) -> tuple[int, int, int]:
        places, frames, book = self.places(), self.engine.visible_frames(), self.engine.book
        if not argument and self._listed:
            return *self._listed, self._listed[1] + LINES_LISTED - 1
        if argument in ("", "."):
            source, line = (
                book.position(frames[-1].body.unit_line(frames[-1].address)) if frames else (places.source, 1)
            )
        else:
            region = places.regions(argument)[0]
            if region.source is None:
                body = places.procedure(region.procedure or "")
                assert body is not None
                return places.extent(body)
            if region.first != region.last:
                last = region.first + LINES_LISTED if region.last == LAST_LINE else region.last
                return region.source, max(1, region.first), last
            source, line = region.source, region.first
        first = max(1, line - LINES_LISTED // 2)
        return source, first, first + LINES_LISTED - 1

    def do_list(self, argument: str) -> None:
        source, first, last = self._lines_to_list(argument)
        path = self.engine.book.path(source)
        if self.engine.locator.source_lines(source) is None:
            raise DeltaError(
                f"{path} has changed or gone since it was compiled; `disassemble` shows the code"
            )
        lines = list(self.views.listing(source, first, last))
        if not lines:
            raise DeltaError(f"{path} ends before line {first}; `list .` shows the current line")
        self._listed = source, last + 1
        self.say(*lines)
        if self.engine.book.is_edited(source):
            self.say(f"({path} has changed since it was compiled; this is the text that is running)")

    def do_disassemble(self, argument: str) -> None:
        places, engine = self.places(), self.engine
        if body := places.procedure(argument):
            return self.say(*self.views.instructions(body, body.start, len(body.procedure.code)))
        if argument and not re.search(r"[0-9]$", argument):
            raise places.unknown(argument)
        if argument:
            address = places.address(argument)
        else:
            self._need_calls()
            address = (
                engine.visible_frames()[-1].address if engine.selected else engine.machine.current_address()
            )
            body = engine.code.body_at(address)
            earlier = body.procedure.instructions(body.unit_line(address).offset)
            offsets = takewhile(
                lambda offset: offset <= address - body.start, (each.offset for each in earlier)
            )
            address = body.start + list(offsets)[-INSTRUCTIONS_LISTED // 2 :][0]
        self.say(*self.views.instructions(engine.code.body_at(address), address, INSTRUCTIONS_LISTED))
