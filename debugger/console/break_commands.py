"""The commands that set and manage breakpoints."""

from debugger.console.base_commands import Commands
from debugger.console.break_syntax import read_breakpoint
from debugger.console.command_syntax import count_in
from debugger.engine.breakpoints import Breakpoint
from delta.base.errors import DeltaError


class BreakCommands(Commands):
    """`break`, and the commands that change or delete what it has set."""

    def do_break(self, argument: str) -> None:
        if argument:
            return self._set_breakpoint(argument, is_temporary=False)
        listed = [self.views.breakpoint(each) for each in self.engine.breakpoints.values()]
        self.say(*listed or ["There are no breakpoints."])

    def do_tbreak(self, argument: str) -> None:
        self._set_breakpoint(argument, is_temporary=True)

    def _set_breakpoint(self, argument: str, is_temporary: bool) -> None:
        """Set one and show it, with a caution if its lines may not be those in the user's editor."""
        with self._reading_places() as places:
            breakpoint = read_breakpoint(argument, places)
        breakpoint.is_temporary = is_temporary
        self._check(breakpoint.commands)
        self.say(self.views.breakpoint(self.engine.add(breakpoint)))
        for source in {region.source for region in breakpoint.regions if region.source is not None}:
            if self.engine.book.is_edited(source):
                path = self.engine.book.path(source)
                self.say(f"({path} has changed since it was compiled, and lines count as they did then)")

    def _breakpoints(self, argument: str) -> list[Breakpoint]:
        """Those whose numbers an argument lists; or with no numbers, all."""
        known = self.engine.breakpoints
        numbers = [] if argument == "all" else list(map(count_in, argument.replace(",", " ").split()))
        if not known:
            raise DeltaError("there are no breakpoints")
        for number in numbers:
            if number not in known:
                raise DeltaError(f"there is no breakpoint {number}; `break` lists them")
        return [known[number] for number in dict.fromkeys(numbers or known)]

    def do_delete(self, argument: str) -> None:
        for each in self._breakpoints(argument):
            del self.engine.breakpoints[each.number]
            self.say(f"Breakpoint {each.number} is deleted.")

    def do_disable(self, argument: str) -> None:
        self._switch(argument, is_enabled=False)

    def do_enable(self, argument: str) -> None:
        self._switch(argument, is_enabled=True)

    def _switch(self, argument: str, is_enabled: bool) -> None:
        for each in self._breakpoints(argument):
            each.is_enabled = is_enabled
            self.say(self.views.breakpoint(each))

    def _one_breakpoint(self, argument: str) -> tuple[Breakpoint, str]:
        """The one whose number an argument starts with, and the rest of the argument."""
        number, _, rest = argument.partition(" ")
        if not number.isdecimal():
            raise DeltaError("the number of a breakpoint is needed first; `break` lists them")
        return self._breakpoints(number)[0], rest.strip()

    def do_condition(self, argument: str) -> None:
        each, condition = self._one_breakpoint(argument)
        if condition := condition.removeprefix("if "):
            self.engine.evaluator.check_condition(condition)
        each.condition = condition
        self.say(self.views.breakpoint(each))

    def do_ignore(self, argument: str) -> None:
        each, count = self._one_breakpoint(argument)
        each.ignored = 0 if count == "0" else count_in(count)
        self.say(self.views.breakpoint(each))
