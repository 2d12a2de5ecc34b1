"""Records the written forms that an utterance goes through, and the rules that take it from each to the next.

A form is never read straight after a change, as the tiers may not yet have been brought up to date.
What a change has given is what is there when the next is about to be made, or when the run ends.
"""

from collections.abc import Collection, Iterator
from typing import Any, NamedTuple

from debugger.lab.analysis.program_under_study import Subject
from debugger.lab.analysis.watching import change_addresses
from delta.base.errors import Diagnostic, RunError
from delta.observe.code_map import Body, Site
from delta.running.runner import Runner
from vm.base.memory_layout import PAUSE_BEFORE
from vm.bytecode import opcodes as op
from vm.core import WatchedMachine

Forms = dict[int, str]  # The text of each stream that is followed, by its number.


class Stage(NamedTuple):
    """A call of a block or dictionary, a statement of a procedure, or the first syllabification."""

    callers: tuple[int, ...]  # The address of each call that leads to it.
    body: Body
    statement: Site | None = None

    @property
    def is_block(self) -> bool:
        return self.body.procedure.kind == "rules"

    @property
    def is_division(self) -> bool:
        return self.body.procedure.is_division


class Step(NamedTuple):
    """All that one rule, entry or statement does before another has a turn."""

    stage: int  # Its index in the history.
    site: Site
    stream: int  # The one that it changes.
    before: Forms
    after: Forms


class History(NamedTuple):
    """One variant of an utterance. If it met an error, it has no surface forms."""

    underlying: Forms
    stages: list[Stage]
    steps: list[Step]
    surface: Forms | None
    warnings: list[Diagnostic]
    error: RunError | None


class _Change(NamedTuple):
    stage: Stage
    site: Site
    stream: int
    before: Forms


class FormRecorder(Runner):
    """Follows some streams through each run. What a failed test undoes is forgotten with it."""

    machine: WatchedMachine

    def __init__(self, subject: Subject, streams: Collection[int], result: int) -> None:
        super().__init__(subject.module, subject.settings, subject.name, WatchedMachine)
        self._code, self._streams = subject.catalogue.code, streams
        self._underlying: Forms = {}
        self._log: list[Stage | _Change] = []
        self._entries = {body.start for body in self._code.bodies if body.procedure.kind == "rules"}
        self._changes = set(change_addresses(self.machine, subject.untimed()))
        self._division = self._code.division()
        self._first_division = set(self._first_regrouping() if self._division else ())
        self.machine.want([result], False)
        for address in self._entries | self._changes | self._first_division:
            self.machine.set_watch(address, PAUSE_BEFORE)

    def _first_regrouping(self) -> Iterator[int]:
        """Where the input is divided into syllables. A later division counts with the rule that led to it."""
        return filter(self._code.is_from_input, self.machine.addresses_of({op.REGROUP}))

    def histories(self, text: str) -> Iterator[History]:
        """One for each way of applying the optional rules, up to any that meets an error."""
        try:
            for _ in self.variants(text):
                yield self._history(None)
        except RunError as error:
            yield self._history(error)

    def run_once(self, utterance: Any) -> None:
        machine = self.machine
        self._underlying = {}
        machine.lay_out(utterance)
        self._underlying = self._forms()
        machine.enter_main()
        while not machine.resume():
            if event := self._event_at(machine.current_address()):
                self._log.append(event)
                machine.undo_with(self._log.pop)

    def _forms(self) -> Forms:
        return {stream: self.machine.text_of(stream) for stream in self._streams}

    def _event_at(self, address: int) -> Stage | _Change | None:
        """What is about to happen where the machine has paused."""
        body, site = self._code.body_at(address), self._code.site_at(address)
        stage = Stage(tuple(caller for _, _, caller in self.machine.calls()), body)
        if address in self._entries:
            return stage
        if self._division and address in self._first_division:
            stage = Stage((), self._code.body_at(self._division.start))
            return _Change(stage, self._division, self.module.primary, self._underlying)
        if site is None or address not in self._changes:
            return None
        if site.kind == "statement":
            stage = stage._replace(statement=site)
        return _Change(stage, site, body.instruction_at(address).operand("stream"), self._forms())

    def _history(self, error: RunError | None) -> History:
        """That of the last run, which is then forgotten."""
        log, self._log, last = self._log, [], self._forms()
        stages, steps = _stages_and_steps(log, last)
        return History(self._underlying, stages, steps, None if error else last, self.warnings(), error)


def _stages_and_steps(log: list[Stage | _Change], last: Forms) -> tuple[list[Stage], list[Step]]:
    """Give each change the forms that the next one found, and join those that one rule makes in a row."""
    stages: list[Stage] = []
    latest: dict[Stage, int] = {}  # The index of each one's last turn.
    steps: list[Step] = []
    results = iter([*(event.before for event in log if isinstance(event, _Change)), last][1:])
    for event in log:
        stage = event.stage if isinstance(event, _Change) else event
        if stage is event or (not stage.is_block and stages[-1:] != [stage]):
            latest[stage] = len(stages)
            stages.append(stage)
        if isinstance(event, _Change):
            step = Step(latest[stage], event.site, event.stream, event.before, next(results))
            if steps and (steps[-1].stage, steps[-1].site) == (step.stage, step.site):
                step = step._replace(before=steps.pop().before)
            steps.append(step)
    return stages, steps
