"""Where a program's time goes, estimated on a sample of the input."""

import contextlib
import time
from collections import defaultdict
from typing import NamedTuple

from debugger.lab.analysis.program_under_study import Subject
from vm.base.c_types import reals
from vm.base.errors import Fault
from vm.core import Machine, WatchedMachine

TIMED_CHARACTERS = 20_000  # Of input, spread over the whole.
TIMED_ROUNDS = 3  # The quickest counts, so that other work on the computer disturbs the figures less.
CLOCK_TRIALS = 1000
LEAST_SHARE_OF_AVERAGE = 1 / 3  # No procedure's instructions are taken to be quicker than this.


class Sample:
    """Utterances at even steps through input of any length."""

    def __init__(self) -> None:
        self.texts: list[str] = []
        self.seen = 0
        self._characters, self._stride = 0, 1

    def offer(self, text: str) -> None:
        """When the sample grows too large, every other text is dropped, and the step is doubled."""
        if self.seen % self._stride == 0:
            self.texts.append(text)
            self._characters += len(text)
            if self._characters > TIMED_CHARACTERS:
                self.texts, self._stride = self.texts[::2], 2 * self._stride
                self._characters = sum(map(len, self.texts))
        self.seen += 1


class _Totals(NamedTuple):
    """What `WatchedMachine.resume_timed` adds up for one body."""

    seconds: float
    instructions: float
    clock_readings: float


def _watched_totals(machine: WatchedMachine, texts: list[str], body_count: int) -> list[_Totals]:
    """For each body, over one round of the texts."""
    width = len(_Totals._fields)
    totals = reals(width * body_count)
    for text in texts:
        with contextlib.suppress(Fault):
            machine.lay_out(text)
            machine.enter_main()
            machine.resume_timed(time.perf_counter, totals)
    return [_Totals(*totals[width * body : width * (body + 1)]) for body in range(body_count)]


def _unwatched_seconds(machine: Machine, texts: list[str]) -> float:
    """For one round of the texts."""
    seconds = 0.0
    for text in texts:
        with contextlib.suppress(Fault):
            machine.lay_out(text)
            machine.enter_main()
            start = time.perf_counter()
            machine.resume()
            seconds += time.perf_counter() - start
    return seconds


def _seconds_to_read_clock() -> float:
    start = time.perf_counter()
    return time.perf_counter() - start


def _own_seconds(totals: list[_Totals], unwatched: float) -> list[float]:
    """Each body's time, less the readings of the clock and an equal cost for each instruction watched."""
    reading = min(_seconds_to_read_clock() for _ in range(CLOCK_TRIALS))
    watched = [max(0.0, each.seconds - reading * each.clock_readings) for each in totals]
    overhead = max(0.0, sum(watched) - unwatched)
    instructions = sum(each.instructions for each in totals)
    own = []
    for seconds, each in zip(watched, totals, strict=True):
        share = each.instructions / instructions if instructions else 0.0
        own.append(max(seconds - overhead * share, unwatched * share * LEAST_SHARE_OF_AVERAGE))
    return own


def seconds_by_procedure(subject: Subject, streams: list[int] | None, texts: list[str]) -> dict[str, float]:
    """Each procedure's own time. What watching adds is found by running unwatched too, and is taken off."""
    plain, watched, bodies = subject.runner.machine, subject.watched(streams), subject.catalogue.code.bodies
    plain.want(streams, False)
    rounds, unwatched_rounds = [], []
    for _ in range(TIMED_ROUNDS):
        rounds.append(_watched_totals(watched, texts, len(bodies)))
        unwatched_rounds.append(_unwatched_seconds(plain, texts))
    quickest = [min(of_one_body) for of_one_body in zip(*rounds, strict=True)]
    unwatched = min(unwatched_rounds)
    own = _own_seconds(quickest, unwatched)
    found: dict[str, float] = defaultdict(float)
    for body, seconds in zip(bodies, own, strict=True):
        if seconds:
            found[body.title] += seconds * unwatched / sum(own)
    return found
