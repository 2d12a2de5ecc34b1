"""Why and where the engine stands still, and what it was running towards."""

import enum
from dataclasses import dataclass
from typing import Any, NamedTuple

from debugger.engine.breakpoints import Breakpoint
from debugger.engine.events import Event
from delta.base.errors import Diagnostic
from vm.bytecode.module import Line


class Pace(enum.Enum):
    GO = enum.auto()
    STEP = enum.auto()
    NEXT = enum.auto()
    FINISH = enum.auto()
    INSTRUCTION = enum.auto()


@dataclass
class Goal:
    """A run's aim, from where it last arrived. A breakpoint whose commands go on leaves it intact."""

    pace: Pace
    remaining: int
    depth: int
    line: Line | None
    address: int
    has_moved: bool = False


class Reason(enum.Enum):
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
    title: str = ""


class Stop(NamedTuple):
    reason: Reason
    address: int = 0  # Of what is being reported, which for an event that has passed is behind the machine.
    event: Event | None = None
    hits: "tuple[Breakpoint, ...]" = ()
    problem: Diagnostic | None = None  # A run-time error, or what kept a breakpoint's condition from running.
    outcome: Outcome | None = None  # Of the call that has RETURNED.
    goal: Goal | None = None
    called: Outcome | None = None  # If a `call` has ended, and the program is back at an earlier stop.
