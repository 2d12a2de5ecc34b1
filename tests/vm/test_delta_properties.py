"""After any edits the delta keeps its invariants and agrees with a naive model, and undo restores it."""

import copy
from array import array
from itertools import pairwise

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from vm.base.errors import Fault
from vm.base.memory_layout import EMPTY, FORWARD, GAP, LANE, LEFT, LEFTWARD, MEMBERS, RIGHT, RIGHTWARD
from vm.marks import edits, partial_order
from vm.marks.storage import Store, undo_to

STREAMS = range(3)


class Model:
    """Each stream is a list of marks and a list of stretches. Marks are any distinct objects."""

    def __init__(self, tokens):
        self.made = 0
        inner = [self.new() for _ in tokens[1:]]
        self.marks = [["left", *inner, "right"], ["left", "right"], ["left", "right"]]
        self.stretches = [list(tokens) or [EMPTY], *([GAP if tokens else EMPTY] for _ in STREAMS[1:])]

    def new(self):
        self.made += 1
        return self.made

    def all_marks(self):
        return list(dict.fromkeys(mark for marks in self.marks for mark in marks))

    def following(self, mark):
        found, pending = set(), [mark]
        while pending:
            at = pending.pop()
            steps = {b for marks in self.marks for a, b in pairwise(marks) if a == at} - found
            found |= steps
            pending += steps
        return found

    def nearest(self, mark, stream, direction):
        if direction == RIGHTWARD:
            return next(m for m in self.marks[stream] if m == mark or m in self.following(mark))
        return next(m for m in self.marks[stream][::-1] if m == mark or mark in self.following(m))

    def project(self, stream, mark):
        marks, stretches = self.marks[stream], self.stretches[stream]
        start, end = (marks.index(self.nearest(mark, stream, way)) for way in (LEFTWARD, RIGHTWARD))
        if any(stretch > GAP for stretch in stretches[start:end]):
            raise Fault
        if start < end:
            at = stretches.index(GAP, start) if GAP in stretches[start:end] else start
            marks.insert(at + 1, mark)
            stretches.insert(at, stretches[at])

    def replace(self, stream, first, second, tokens):
        if first == second:
            return self.beside(stream, first, RIGHTWARD, True, tokens)
        if second not in self.following(first):
            raise Fault
        self.project(stream, first)
        self.project(stream, second)
        start, end = self.marks[stream].index(first), self.marks[stream].index(second)
        self.marks[stream][start + 1 : end] = [self.new() for _ in tokens[1:]]
        self.stretches[stream][start:end] = tokens or [EMPTY]

    def beside(self, stream, mark, side, spread, tokens):
        if mark == ("right" if side == RIGHTWARD else "left"):
            raise Fault
        self.project(stream, mark)
        new = self.new()
        for other in STREAMS:
            if mark in self.marks[other] and (spread or other == stream):
                at = self.marks[other].index(mark)
                self.marks[other].insert(at + (side == RIGHTWARD), new)
                self.stretches[other].insert(at, EMPTY)
        self.replace(stream, *((mark, new) if side == RIGHTWARD else (new, mark)), tokens)

    def withdraw(self, stream, mark):
        if mark in self.marks[stream]:
            at = self.marks[stream].index(mark)
            if mark in ("left", "right") or min(self.stretches[stream][at - 1 : at + 1]) > GAP:
                raise Fault
            del self.marks[stream][at]
            self.stretches[stream][at - 1 : at + 1] = [max(self.stretches[stream][at - 1 : at + 1])]

    def merge(self, first, second):
        kept, lost = (second, first) if second in ("left", "right") else (first, second)
        for one, other in (first, second), (second, first):
            if any(other in self.following(between) for between in self.following(one)):
                raise Fault
        if {first, second} == {"left", "right"}:
            raise Fault
        for marks, stretches in zip(self.marks, self.stretches, strict=True):
            if first != second and kept in marks and lost in marks:
                if stretches.pop(min(marks.index(kept), marks.index(lost))) > GAP:
                    raise Fault
                marks.remove(lost)
            marks[:] = [kept if mark == lost else mark for mark in marks]


def chains(store):
    found = []
    for stream in STREAMS:
        marks = [LEFT]
        while marks[-1] != RIGHT:
            marks.append(partial_order.neighbour(store, marks[-1], stream, RIGHTWARD))
        found.append(
            (marks, [partial_order.stretch_beside(store, mark, stream, RIGHTWARD) for mark in marks[:-1]])
        )
    return found


def compare(store, model):
    """Check the invariants, and return the store's mark for each of the model's."""
    real = {}
    for stream, (marks, stretches) in enumerate(chains(store)):
        assert stretches == model.stretches[stream]
        for name, mark in zip(model.marks[stream], marks, strict=True):
            assert real.setdefault(name, mark) == mark
        for before, after in pairwise(marks):
            assert partial_order.neighbour(store, after, stream, LEFTWARD) == before
            assert partial_order.rank_of(store, before) < partial_order.rank_of(store, after)
    assert len(set(real.values())) == len(real)
    for name, mark in real.items():
        assert store.cells[mark + MEMBERS] == sum(1 << s for s in STREAMS if name in model.marks[s])
    return real


def compare_order(store, model, real):
    for name, mark in real.items():
        assert {
            other for other in real if partial_order.precedes(store, mark, real[other])
        } == model.following(name)
        for stream in STREAMS:
            for direction in LEFTWARD, RIGHTWARD:
                assert (
                    partial_order.nearest(store, mark, stream, direction)
                    == real[model.nearest(name, stream, direction)]
                )


def new_store(tokens):
    store = Store(100)
    store.stream_count, store.mark_size = len(STREAMS), LANE * (len(STREAMS) + 1)
    edits.begin_delta(store, 0, array("i", tokens), len(tokens))
    store.choice_top = 1
    return store


def both_ways(store, model, real, edit):
    kind, stream, one, other, tokens, side, spread = edit
    first, second = (model.all_marks()[number % len(real)] for number in (one, other))
    items = array("i", tokens), len(tokens)
    return {
        "replace": (
            lambda: model.replace(stream, first, second, tokens),
            lambda: edits.replace_range(store, stream, real[first], real[second], *items),
        ),
        "beside": (
            lambda: model.beside(stream, first, side, spread, tokens),
            lambda: edits.add_beside(store, stream, real[first], side, spread, *items),
        ),
        "project": (
            lambda: model.project(stream, first),
            lambda: edits.project_mark(store, real[first], stream),
        ),
        "withdraw": (
            lambda: model.withdraw(stream, first),
            lambda: edits.withdraw_mark(store, real[first], stream),
        ),
        "merge": (
            lambda: model.merge(first, second),
            lambda: edits.merge_marks(store, real[first], real[second]),
        ),
    }[kind]


token_lists = st.lists(st.integers(1000, 1009), max_size=3)
kinds = st.sampled_from(["replace", "replace", "replace", "beside", "beside", "project", "withdraw", "merge"])
numbers = st.integers(0, 40)
edit_lists = st.lists(
    st.tuples(
        kinds, st.sampled_from(STREAMS), numbers, numbers, token_lists, st.integers(0, 1), st.booleans()
    ),
    min_size=6,
    max_size=16,
)


@settings(max_examples=200)
@given(st.lists(st.integers(1000, 1009), max_size=6), edit_lists)
def test_edits_agree_with_the_model_and_can_be_undone(tokens, some_edits):
    store, model = new_store(tokens), Model(tokens)
    history = []
    for edit in some_edits:
        real, before = compare(store, model), copy.deepcopy(model)
        history.append((store.trail_top, before, chains(store)))
        in_model, in_store = both_ways(store, model, real, edit)
        try:
            in_model()
        except Fault:
            with pytest.raises(Fault):
                in_store()
            undo_to(store, history[-1][0])
            model = copy.deepcopy(before)
            continue
        in_store()
        live = set(compare(store, model).values())
        for mark in real.values():  # No pointer dangles.
            assert mark in live or (not store.cells[mark + MEMBERS] and store.cells[mark + FORWARD] in live)
    compare_order(store, model, compare(store, model))
    for height, before, shape in reversed(history):
        undo_to(store, height)
        assert chains(store) == shape
        compare(store, before)
    compare_order(store, history[0][1], compare(store, history[0][1]))


@pytest.mark.parametrize("side", [LEFTWARD, RIGHTWARD])
@pytest.mark.parametrize("moves", [False, True])
def test_order_survives_many_insertions_at_one_place(side, moves):
    store, model = new_store([1000, 1001]), Model([1000, 1001])
    name = 1
    for turn in range(80):
        mark = compare(store, model)[name]
        model.beside(turn % 2, name, side if turn % 3 or not moves else 1 - side, True, [1002])
        edits.add_beside(
            store, turn % 2, mark, side if turn % 3 or not moves else 1 - side, True, array("i", [1002]), 1
        )
        name = model.made if moves else name
    assert len(compare(store, model)) == 83
