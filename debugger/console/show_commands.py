"""The commands that show the delta, variables, calls and code, and Delta typed at the prompt."""

from typing import NamedTuple

from debugger.console.base_commands import Commands
from debugger.console.command_syntax import count_in, is_one
from debugger.console.delta_views import Column
from debugger.engine.regions import Places
from debugger.engine.stops import Outcome
from debugger.engine.variables import BUILT_INS, Variable
from delta.base.errors import CompileError, DeltaError
from delta.observe.place_names import Region
from delta.observe.source_versions import Position
from delta.patching import prompt_code
from vm.base.memory_layout import LEFT, RIGHT
from vm.base.strings import show

LINES_LISTED = 11
INSTRUCTIONS_LISTED = 16
CHANGES_LISTED = 10
CALLS_AT_EACH_END = 20  # `where` leaves out those between.


class _Range(NamedTuple):
    left: int
    right: int
    pointers: dict[str, int]  # Those by which the user named its ends.


def _lines_from(source: int, first: int) -> Region:
    return Region(None, source, first, first + LINES_LISTED - 1)


def _lines_around(source: int, line: int) -> Region:
    return _lines_from(source, max(1, line - LINES_LISTED // 2))


class ShowCommands(Commands):
    """The commands that leave the program where it is stopped."""

    def _statement(self, text: str) -> None:
        """Run Delta that was typed, and show what it gives."""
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
            [mark] = outcome.value
            return self.delta_views.variable(Variable(text, "p", True, mark))
        if outcome.gives == prompt_code.TOKEN:
            [token] = outcome.value
            return self.engine.words.token_text(token)
        if outcome.gives == prompt_code.VALUE:
            return show(outcome.value, 1)
        return f"The {outcome.gives} {self.views.outcome(outcome)}."

    def do_print(self, argument: str) -> None:
        """Delta's own `print` takes neither streams nor a pointer, so those are shown in other ways."""
        if argument.startswith("%"):
            self.do_delta(argument)
        elif is_one(argument, "POINTER") and BUILT_INS.get(argument, "p") == "p":
            self._statement(argument)
        else:
            self._statement(f"print {argument}")

    def _range(self, text: str) -> _Range:
        """The range `A...B`. An end that is left out is that of the delta."""
        if not text:
            return _Range(LEFT, RIGHT, {})
        first, _, second = map(str.strip, text.partition("..."))
        whole = f"{{{first or '^left'}...{second or '^right'}}}"
        left, right = self.engine.evaluate(whole, prompt_code.RANGE).value
        if self.engine.machine.rank(left) >= self.engine.machine.rank(right):
            raise DeltaError(f"nothing lies in {text}, as its first mark is not before its second")
        ends = {first: left, second: right}
        return _Range(left, right, {name: mark for name, mark in ends.items() if is_one(name, "POINTER")})

    def do_delta(self, argument: str) -> None:
        columns, rest = self._columns(argument)
        columns = columns or list(map(Column, range(len(self.engine.module.streams))))
        span = self._range(rest)
        pointers = self.delta_views.pointers() | span.pointers
        self.say(self.delta_views.delta(columns, span.left, span.right, pointers, self.console.width()))

    def do_tokens(self, argument: str) -> None:
        columns, rest = self._columns(argument)
        if not columns:
            raise DeltaError("name a stream, as in `tokens %phoneme ^1...^2`")
        span = self._range(rest)
        lines = list(self.delta_views.tokens([column.stream for column in columns], span.left, span.right))
        self.say(*lines or ["There are no tokens there."])

    def _local_variables(self) -> list[Variable]:
        """The rules of a block, or the entries of a dictionary, share a call: only those set are shown."""
        frame = self.engine.selected_frame()
        if frame is None:
            return []
        is_shared = frame.body.procedure.kind != "proc"
        return [each for each in self.engine.scopes.locals(frame) if each.is_set or not is_shared]

    def do_vars(self, argument: str) -> None:
        if not argument:
            variables = self._local_variables() + self.engine.scopes.own_variables()
        elif argument in ("global", "globals"):
            variables = self.engine.scopes.globals("global", "pointer", "token", "option")
        elif argument == "stop":
            variables = self.delta_views.built_ins()
        else:
            raise DeltaError(
                "write `vars`, `vars global` or `vars stop`; a variable's name alone shows its value"
            )
        lines = [self.delta_views.variable(each) for each in variables]
        self.say(*lines or ["There are no such variables here."])

    def do_changes(self, argument: str) -> None:
        """Each is numbered by how far `back` has to go to undo it."""
        moments = self.engine.history.moments[-count_in(argument, CHANGES_LISTED) :]
        lines = [
            f"{len(moments) - index:>4}  {self.views.moment(each)}" for index, each in enumerate(moments)
        ]
        self.say(*lines or ["The delta has not been changed."])

    # Calls

    def _need_calls(self) -> None:
        if not self.engine.is_running:
            raise DeltaError("no call is in progress; `back` or `restart` returns into the program")

    def do_where(self, argument: str) -> None:
        self._need_calls()
        frames = self.engine.frames()[::-1]
        left_out = range(CALLS_AT_EACH_END, len(frames) - CALLS_AT_EACH_END)
        for number, frame in enumerate(frames):
            is_selected = number == self.engine.selected
            if is_selected or number not in left_out:
                self.say(
                    f"{'>' if is_selected else ' '} #{number} {self.views.location(frame.body, frame.line)}"
                )
            elif number == left_out.start:
                self.say(f"  ... {len(left_out)} more")

    def _select(self, outwards: int) -> None:
        """Select the call that is so many further out, or as near to that as there is, and show it."""
        self._need_calls()
        engine = self.engine
        selected = min(max(engine.selected + outwards, 0), engine.machine.depth() - 1)
        if selected == engine.selected:
            raise DeltaError(f"this is the {'outermost' if outwards > 0 else 'innermost'} call")
        engine.selected, self._next_listed = selected, None
        frame = engine.visible_frames()[-1]
        location = self.views.location(frame.body, frame.line)
        self.say(f"#{selected} {location}", *self.views.source_of(frame.body, frame.line))

    def do_up(self, argument: str) -> None:
        self._select(count_in(argument))

    def do_down(self, argument: str) -> None:
        self._select(-count_in(argument))

    # Code

    def _lines_to_list(self, argument: str, places: Places) -> list[Region]:
        """With no place: the lines after those last listed, or else those around the current one."""
        if argument and argument != ".":
            return [self._lines_of(region, places) for region in places.written(argument)]
        if not argument and self._next_listed:
            return [_lines_from(*self._next_listed)]
        if frame := self.engine.selected_frame():
            return [_lines_around(*places.book.position(frame.line))]
        return [_lines_from(places.main_file(), 1)]

    @staticmethod
    def _lines_of(region: Region, places: Places) -> Region:
        """All of a procedure or of a range, the start of a file, or the lines around one."""
        if region.source is None:
            return places.extent(next(body for body in places.bodies if body.title == region.procedure))
        if not region.has_lines:
            return _lines_from(region.source, 1)
        if region.first == region.last:
            return _lines_around(region.source, region.first)
        return region._replace(first=max(1, region.first))

    def _list(self, source: int, first: int, last: int) -> None:
        """Show some lines of a source as it was compiled. A bare `list` then goes on after them."""
        path = self.engine.book.path(source)
        if self.engine.locator.source_lines(source) is None:
            raise DeltaError(
                f"{path} has changed or gone since it was compiled; `disassemble` shows the code"
            )
        lines = list(self.views.listing(source, first, last))
        if not lines:
            raise DeltaError(f"{path} ends before line {first}; `list .` shows the current line")
        self._next_listed = Position(source, last + 1)
        self.say(*lines)
        if self.engine.book.is_edited(source):
            self.say(f"({path} has changed since it was compiled; this is the text that is running)")

    def do_list(self, argument: str) -> None:
        with self._reading_places() as places:
            regions = self._lines_to_list(argument, places)
        for region in regions:
            assert region.source is not None
            self._list(region.source, region.first, region.last)

    def _a_little_before_selected(self) -> int:
        """An address in the selected call's statement, from which a listing has its next one midway."""
        self._need_calls()
        address = self.engine.selected_address() or 0
        body = self.engine.code.body_at(address)
        so_far = list(body.instructions_between(body.start + body.unit_line(address).offset, address + 1))
        return body.start + so_far[max(0, len(so_far) - INSTRUCTIONS_LISTED // 2)].offset

    def do_disassemble(self, argument: str) -> None:
        places = Places(self.engine)
        if body := places.procedure(argument):
            return self.say(*self.views.instructions(body, body.start, len(body.procedure.code)))
        address = places.first_address(argument) if argument else self._a_little_before_selected()
        self.say(*self.views.instructions(self.engine.code.body_at(address), address, INSTRUCTIONS_LISTED))
