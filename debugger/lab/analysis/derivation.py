"""Records the changes that a run makes, and traces each stretch of the result back through them."""

from bisect import bisect_left, bisect_right
from collections import Counter
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from debugger.lab.analysis.program_under_study import Subject, final_rank
from debugger.lab.analysis.watching import change_addresses, entry_ends, step_once
from delta.observe.changes import ENTRY_LEFT, ENTRY_RIGHT, FIELD_CHANGES, Splice, ends_of
from delta.observe.code_map import Site
from delta.observe.describe import Row, identity, rows_of, rows_over
from delta.observe.token_words import TokenWords
from vm.base.errors import Fault
from vm.base.memory_layout import PAUSE_BEFORE
from vm.bytecode import opcodes as op
from vm.bytecode.module import Instruction
from vm.core import WatchedMachine


class Step(NamedTuple):
    """One change to a stream, or the finding of an entry that makes none."""

    site: Site
    stream: int
    before: list[Row]
    after: list[Row]  # Empty only for such an entry.
    keeps_marks: bool  # Then `before` and `after` pair off.
    source: int  # The stream that the rule or entry read,
    over: list[Row]  # and what it held there.
    division: tuple[str, str] | None = None  # For `syllables`: the words that it divided, before and after.


class Event(NamedTuple):
    """A step, as it touched one stretch."""

    number: int  # The step's index.
    old: int | None  # The token that it replaced, if it replaced just one.
    new: int


class History(NamedTuple):
    """A stretch of the result, with the steps that made it and its forerunners and changed them, in order."""

    row: Row
    events: list[Event]


class _Product(NamedTuple):
    """One of the stretches that a step made."""

    number: int  # The step's index,
    position: int  # and the stretch's in its `after`.


class Recorder:
    """Runs texts on a machine of its own, and keeps the steps of the last in some streams, or in all.

    A step that a failed test undoes is forgotten with it. The rest can be described until the next run,
    as the machine keeps every token until then.
    """

    def __init__(
        self, subject: Subject, machine: WatchedMachine, streams: Iterable[int] | None = None
    ) -> None:
        self.subject, self.machine, self._code = subject, machine, subject.catalogue.code
        self.steps: list[Step] = []
        self.words = TokenWords(machine)
        self._watched: set[int] = set()
        self.watch([*change_addresses(machine, streams), *entry_ends(self._code, machine)])

    def watch(self, addresses: Iterable[int]) -> None:
        for address in addresses:
            self._watched.add(address)
            self.machine.set_watch(address, PAUSE_BEFORE)

    def run(self, text: str) -> None:
        """Record a text's steps. After a RunError, the steps up to it remain."""
        machine, self.steps = self.machine, []
        try:
            has_ended = machine.run(text)
            while not has_ended:
                address = machine.current_address()
                has_ended = self._record(address) if address in self._watched else machine.resume()
        except Fault as fault:
            raise self.subject.locator.failure(machine, fault) from None

    def _record(self, address: int) -> bool:
        """Record the watched instruction that is about to run, and run at least that. True at the end."""
        site = self._code.site_at(address)
        if site is None:
            return bool(self.machine.resume())
        body = self._code.body_at(address)
        instruction = body.instruction_at(address)
        source = body.scan.operand("stream") if site.kind == "rule" and body.scan else self._stream_read(site)
        if instruction.opcode == op.RETURN:
            self._record_finding(site, source)
            return bool(self.machine.resume())
        return self.record_change(site, source, instruction, address)

    def _stream_read(self, site: Site) -> int:
        """For an entry, the stream that its `find` spelled; for a statement, the primary stream."""
        if site.kind != "entry":
            return self.subject.module.primary
        _, _, find = self.machine.calls()[-1]
        return self._code.body_at(find).instruction_at(find).operand("stream")

    def keep(self, step: Step) -> None:
        self.steps.append(step)
        self.machine.undo_with(self.steps.pop)

    def _record_finding(self, site: Site, source: int) -> None:
        """An entry that is about to succeed gets a step even if it has changed nothing."""
        if not self.steps or self.steps[-1].site != site:
            machine = self.machine
            word = rows_over(machine, source, machine.pointer(ENTRY_LEFT), machine.pointer(ENTRY_RIGHT))
            self.keep(Step(site, source, [], [], False, source, word))

    def record_change(self, site: Site, source: int, change: Instruction, address: int) -> bool:
        """Run a change, and keep what it did, if anything. True if that ends the run."""
        machine, stream = self.machine, change.operand("stream")
        left, right = ends_of(machine, change)
        if left is None or right is None:
            return bool(machine.resume())  # It will report the pointer that is not set.
        over = rows_over(machine, source, left, right) if left != right else []
        splice = Splice(machine, stream, left, right, [address])
        has_ended = step_once(machine)
        replacement = splice.result(change.opcode)
        before, after, keeps_marks = replacement.before, replacement.after, replacement.keeps_marks
        if change.opcode in FIELD_CHANGES and keeps_marks:
            altered = [index for index, row in enumerate(after) if row.token != before[index].token]
            before, after = [before[index] for index in altered], [after[index] for index in altered]
        if after:
            self.keep(Step(site, stream, before, after, keeps_marks, source, over))
        return has_ended

    def lies_over(self, one: Row, other: Row) -> bool:
        """Whether two stretches of any streams, and of any times in the run, share some of their length."""
        start, end, other_start, other_end = (
            final_rank(self.machine, mark) for mark in (one.left, one.right, other.left, other.right)
        )
        return start < other_end and other_start < end

    def giver_of(self, stream: int, history: History) -> int | None:
        """For a token of a linking tier, the index of any step that gave it to a segment, as `a → á` does."""
        declared, machine, row = self.subject.streams[stream], self.machine, history.row
        if history.events:
            first = history.events[0]
            row = next((each for each in self.steps[first.number].before if each.token == first.old), row)
        if not (declared.tier and row.is_token and self._code.is_upkeep(row.origin)):
            return None
        if declared.tier.is_grouping or self._code.is_from_input(row.origin):
            return None

        def bears(each: Row) -> bool:
            melody = machine.fields_of(each.token).get(declared.name, "") if each.is_token else ""
            return machine.name_of(row.token) in str(melody).split() and self.lies_over(each, row)

        givers = (
            number
            for number, step in enumerate(self.steps)
            if any(map(bears, step.after)) and not any(map(bears, step.before))
        )
        return next(givers, None)

    def maker_of(self, stream: int, history: History) -> Site | None:
        """The rule, entry, statement or declaration that made a stretch as it is. None for the input."""
        giver = None if history.events else self.giver_of(stream, history)
        return self._code.site_at(history.row.origin) if giver is None else self.steps[giver].site

    def histories(self, stream: int) -> list[History]:
        """One for each stretch that a stream has now."""
        rows = rows_of(self.machine, stream)
        tier = self.subject.streams[stream].tier
        is_linking = tier is not None and not tier.is_grouping
        products = self._products_near(rows, stream) if is_linking else self._products_at(rows, stream)
        return [History(row, self._ancestry(row, near)) for row, near in zip(rows, products, strict=True)]

    def _products_at(self, rows: list[Row], stream: int) -> list[list[_Product]]:
        """For each stretch of a stream, all that the steps made where it now lies, in their order."""
        machine = self.machine
        ranks = [*(machine.rank(row.left) for row in rows), machine.rank(rows[-1].right)]
        products: list[list[_Product]] = [[] for _ in rows]
        for number, step in enumerate(self.steps):
            if step.stream != stream:
                continue
            for position, made in enumerate(step.after):
                first = bisect_right(ranks, final_rank(machine, made.left)) - 1
                first = min(max(0, first), len(rows) - 1)
                # What has since shrunk to nothing still lies in one stretch.
                stop = max(first + 1, bisect_left(ranks, final_rank(machine, made.right)))
                for near in products[first:stop]:
                    near.append(_Product(number, position))
        return products

    def _products_near(self, rows: list[Row], stream: int) -> list[list[_Product]]:
        """The same for a linking tier, whose tokens move as they float and dock.

        What a step made is taken to be the nearest token like it or, if there is none, the nearest of any.
        """
        machine, products = self.machine, [list[_Product]() for _ in rows]
        tokens = {index: row for index, row in enumerate(rows) if row.is_token}

        def distances(made: Row) -> Iterator[tuple[bool, float, int]]:
            start, end = final_rank(machine, made.left), final_rank(machine, made.right)
            for index, row in tokens.items():
                gap = max(machine.rank(row.left) - end, start - machine.rank(row.right))
                yield identity(machine, row) != identity(machine, made), gap, index

        for number, step in enumerate(self.steps):
            for position, made in enumerate(step.after):
                if step.stream == stream and made.is_token and tokens:
                    _, _, index = min(distances(made))
                    products[index].append(_Product(number, position))
        return products

    def _ancestry(self, row: Row, products: list[_Product]) -> list[Event]:
        """Of the products that lay where a stretch now does, those that led to it.

        Going back in time, a step is an ancestor if it made something that is sought, and then what it
        replaced is sought instead.
        """
        machine = self.machine
        sought = Counter([identity(machine, row)])
        events: list[Event] = []
        for number, position in reversed(products):
            step = self.steps[number]
            made = step.after[position]
            known_as = identity(machine, made)
            if not sought[known_as]:
                continue
            sought[known_as] -= 1
            if events and events[-1].number == number:
                continue
            replaced = [step.before[position]] if step.keeps_marks else step.before
            forerunners = [each for each in replaced if each.is_token]
            sought.update(identity(machine, each) for each in forerunners)
            old = forerunners[0].token if forerunners and step.keeps_marks else None
            events.append(Event(number, old, made.token))
        return events[::-1]
