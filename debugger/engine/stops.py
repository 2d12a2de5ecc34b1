"""Why and where the engine stands still, and what it was running towards."""

import enum
from dataclasses import dataclass
from typing import Any, NamedTuple

from debugger.engine.breakpoints import Breakpoint
from debugger.engine.events import Event
from delta.base.errors import Diagnostic
from delta.observe.code_map import Kind, is_same_line
from vm.bytecode.module import RULE, Line


class Pace(enum.Enum):
    """How far a run goes, if no breakpoint stops it."""

    GO = enum.auto()  # To the end of the input.
    STEP = enum.auto()  # To the next line or applied rule.
    NEXT = enum.auto()  # The same, passing over calls.
    FINISH = enum.auto()  # To the end of the call.
    INSTRUCTION = enum.auto()


@dataclass
class Goal:
    """A run's aim, from where it last arrived. A breakpoint whose commands go on leaves it intact."""

    pace: Pace
    remaining: int  # The steps still to take.
    depth: int  # Of calls. This and the next two tell where it last arrived.
    line: Line | None
    address: int
    has_moved: bool = False  # Any instruction has run since then.

    def arrives_at(self, event: Event, depth: int) -> bool:
        """Count an event in a call so deep as a step, if it is one, and tell whether that was the last.

        The line where the last step arrived counts again only when a loop or a scan has come round to it.
        """
        if event.kind != Kind.STATEMENT or self.pace not in (Pace.STEP, Pace.NEXT):
            return False
        if depth > self.depth and self.pace == Pace.NEXT:
            return False
        line, address = event.landmark.line, event.landmark.address
        is_new_turn = self.has_moved and (address <= self.address or line.kind == RULE)
        if depth == self.depth and self.line and is_same_line(line, self.line) and not is_new_turn:
            return False
        self.remaining -= 1
        self.depth, self.line, self.address, self.has_moved = depth, line, address, False
        return self.remaining <= 0


class Reason(enum.Enum):
    """Why the engine has stopped."""

    START = enum.auto()  # At the top of `main`.
    STEP = enum.auto()
    INSTRUCTION = enum.auto()
    RETURNED = enum.auto()  # From the call that `finish` waited for.
    BREAKPOINT = enum.auto()
    BACK = enum.auto()
    ERROR = enum.auto()
    INTERRUPT = enum.auto()
    END = enum.auto()  # Of the utterance.


class Outcome(NamedTuple):
    """How a call, or something typed, ended. `gives` is as in `Snippet`."""

    gives: str
    succeeded: bool
    value: Any = None  # Or the token or marks that it gives.
    title: str = ""  # Of the procedure, for a call of the program's own.


class Stop(NamedTuple):
    """All that a front end needs in order to report a stop."""

    reason: Reason
    address: int = 0  # Of what is being reported, which for an event that has passed is behind the machine.
    event: Event | None = None
    hits: tuple[Breakpoint, ...] = ()
    problem: Diagnostic | None = None  # A run-time error, or what kept a breakpoint's condition from running.
    outcome: Outcome | None = None  # Of the call that has RETURNED.
    goal: Goal | None = None  # To run on with, if the breakpoints say to go on.
    called: Outcome | None = None  # If a `call` has ended, and the program is back at an earlier stop.
