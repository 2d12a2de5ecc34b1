"""What the patterns of a rewrite rule have that those of a test do not.

A rule's parts are not matched in the order in which they are written, so one may read a variable that is
set only later. Such an item takes its tokens at once, and is tested when all the rest has matched.
"""

from collections.abc import Sequence
from typing import NamedTuple, NoReturn

from delta.compiler.check import pattern_tree as c
from delta.compiler.check.directions import opposite
from delta.compiler.emit.matching import Ends, Matcher
from delta.compiler.emit.protocols import Conditions, Values
from delta.compiler.emit.token_matching import agreement_operands, emit_picks
from delta.syntax.sources import refuse
from vm.bytecode import opcodes as op
from vm.bytecode.module import ITEM
from vm.bytecode.opcodes import Kind


class _WaitingToken(NamedTuple):
    """A token whose comparisons are still to be made."""

    take: c.Take
    token: int  # The register that holds it.


class _WaitingItem(NamedTuple):
    """A negation or a run that is still to be matched, between the places in two registers."""

    item: c.Item
    start: int
    end: int
    direction: int
    is_in_focus: bool


class Knowledge(NamedTuple):
    """What is known of a rule's variables at one point in its test. Each context starts from a copy."""

    unset: set[str]  # Those that an item still to be matched sets.
    unsure: set[str]  # Feature variables that have been met only where a match need not pass.
    waiting: list[_WaitingToken | _WaitingItem]

    def copy(self) -> "Knowledge":
        return Knowledge(set(self.unset), set(self.unsure), list(self.waiting))


class RuleMatcher(Matcher):
    """Emits the items of one rule.

    `items` are all that it has, and `choices` has a register for each set of alternatives in its change.
    """

    def __init__(
        self, values: Values, conditions: Conditions, items: list[c.Item], choices: Sequence[int]
    ) -> None:
        super().__init__(values, conditions)
        self.known = Knowledge(set(), set(), [])
        self.is_in_focus = False
        self._items, self._choices = items, choices
        self._is_certain = True  # Every match passes through this item, once.

    def clear_variables(self) -> None:
        """Unbind the feature variables and empty the runs, since a match may leave either alone."""
        out, items = self.out, self._items
        for letter in {each.variable.name: each.variable for each in c.agreements_in(items)}.values():
            out.emit(op.MOVE, out.scope.write(letter), self.symbols.constant(None))
        for run in {
            each.variable.name: each.variable for each in items if isinstance(each, c.KeepRun)
        }.values():
            out.emit(op.CLEAR_RUN, out.scope.write(run))

    # Items

    def _other_item(self, item: c.Item, rest: list[c.Item]) -> None:
        unset = self.known.unset
        if isinstance(item, c.At) and item.pointer.name in unset:
            _refuse_early_use(item.pointer.name, item.at)
        if _is_tested_as_a_whole(item) and self._has_to_wait(item):
            self._put_aside(item, rest)
        else:
            was_certain = self._is_certain
            self._is_certain = was_certain and _matches_parts_once(item)
            super()._other_item(item, rest)
            self._is_certain = was_certain
        match item:
            case c.Here(pointer=variable) | c.KeepRun(variable=variable) | c.Repeat(count=variable) if (
                variable
            ):
                unset.discard(variable.name)

    def _edge(self, edges: Ends) -> None:
        """In a context, `#` is the end on that side. In the focus, it may also be the one just passed."""
        directions = [opposite(self.direction), self.direction] if self.is_in_focus else [self.direction]
        for direction in self.out.alternatives(directions):
            self.out.emit(op.AT, edges.towards(direction), direction)

    def _option(self, item: c.Either, position: int, rest: list[c.Item]) -> None:
        super()._option(item, position, rest)
        if item.choice and position in item.choice.answers:
            answer = self.symbols.constant(item.choice.answers[position])
            self.out.emit(op.MOVE, self._choices[item.choice.number], answer)

    def _compare(self, take: c.Take) -> None:
        out, known = self.out, self.known
        if self._choices:
            emit_picks(out, take, self._choices)
        for agreement in take.agreements:
            out.emit(op.AGREE, *agreement_operands(out, agreement, is_test=True))
            self._note_binding(agreement.variable.name)
        if self._has_to_wait(take):
            token = out.temporary(Kind.TOKEN)
            out.emit(op.KEEP, token)
            known.waiting.append(_WaitingToken(take, token))
        else:
            super()._compare(take)
        for keep in take.keeps:
            known.unset.discard(keep.variable.name)

    def _note_binding(self, letter: str) -> None:
        unset, unsure, _ = self.known
        if self._is_certain:
            unsure.discard(letter)
        elif letter in unset:
            unsure.add(letter)
        unset.discard(letter)

    # Waiting for variables

    def _has_to_wait(self, item: c.Item) -> bool:
        """Whether an item reads a variable that may yet be set. That is refused where it cannot wait."""
        unset, unsure, _ = self.known
        if not unset and not unsure:
            return False
        reads, sets = c.variables_used(item)
        reads -= item.stream.fields.keys()
        if not isinstance(item, c.Take):
            reads -= sets
        can_wait = self._is_certain and not _looks_at_what_follows(item)
        if not can_wait and reads & unset:
            _refuse_early_use(min(reads & unset), item.at)
        return can_wait and bool(reads & (unset | unsure))

    def _put_aside(self, item: c.Item, rest: list[c.Item]) -> None:
        """Take as many tokens as the item might, whatever they are, and note where they lie."""
        out = self.out
        start, end = out.temporary(Kind.SAVED), out.temporary(Kind.SAVED)
        out.emit(op.SAVE, start)
        if isinstance(item, c.SameRun):
            self.item(c.any_tokens(item.at, item.stream, *self._length_of_run(item.variable.name)), rest)
        elif isinstance(item, c.Both):
            self.item(item.first, rest)
            item = c.Both(item.at, item.stream, c.shape_of(item.first), item.second)
        elif isinstance(item, c.Complement):
            self.item(c.shape_of(item), rest)
        out.emit(op.SAVE, end)
        self.known.waiting.append(_WaitingItem(item, start, end, self.direction, self.is_in_focus))

    def _length_of_run(self, name: str) -> c.Length:
        """How many tokens a variable may come to hold. Knowing that saves trying every length."""
        stores = [item for item in self._items if isinstance(item, c.KeepRun) and item.variable.name == name]
        options = c.Either(stores[0].at, stores[0].stream, list(stores))
        is_known = all(take.stream is store.stream for store in stores for take in c.takes(store))
        return c.Length(0, c.length_of(options).most if is_known else None)

    def test_what_has_waited(self) -> None:
        """Once a context or an exception has matched, no more variables will be set."""
        waiting, self.known = self.known.waiting, Knowledge(set(), set(), [])
        for each in waiting:
            if isinstance(each, _WaitingToken):
                self.out.mark(each.take.at, ITEM)
                self.out.emit(op.RETAKE, each.token)
                self._compare_names(each.take)
                self._attempt_conditions(each.take, each.token)
            else:
                self.out.mark(each.item.at, ITEM)
                self.direction, self.is_in_focus = each.direction, each.is_in_focus
                self._spanning(each.item, each.item.stream, each.start, each.end)


def _refuse_early_use(name: str, at: int) -> NoReturn:
    refuse(
        at, f"`{name}` is used here before the rule has set it; contexts are matched outwards from the focus"
    )


def _is_tested_as_a_whole(item: c.Item) -> bool:
    """Whether it is a run, or denies something: neither can wait a token at a time."""
    if isinstance(item, c.Both):
        return isinstance(item.second, c.Complement)
    return isinstance(item, c.Negation | c.Complement | c.SameRun)


def _looks_at_what_follows(item: c.Item) -> bool:
    if not isinstance(item, c.Complement):
        return False
    fewest, most = c.length_of(item)
    return fewest != most


def _matches_parts_once(item: c.Item) -> bool:
    """Whether a match of an item is sure to have matched each of its parts, and only once."""
    if isinstance(item, c.Both):
        return not isinstance(item.second, c.Complement)
    return isinstance(item, c.Group | c.KeepRun)
