"""The language's definition carried out word for word, with no care for speed, to check the real one against.

A pattern item is a tuple: its kind, then its parts. `written` gives its source. naive_rules.py goes on to
rewrite rules.
"""

import itertools
from typing import NamedTuple

LEFT, RIGHT = "left", "right"
GAP, EMPTY = "GAP", None
RIGHTWARD, LEFTWARD = 1, -1  # A way is also a step in a list, so `[::way]` puts one in its order.
VOWELS = "a"  # Every stream has the names a, b and c, and the value `vowel` for these.
SIGNS = {"kind": {"a": 1, "b": -1, "c": -1}, "side": {"a": 1, "b": -1}}  # A binary field, and a feature.


class Refused(Exception):
    """What the machine would report as a run-time error."""


class Step(NamedTuple):
    """A stretch beside a mark, and the mark beyond it."""

    stretch: object
    beyond: object


class State(NamedTuple):
    """Where a match is, in which stream, and what it has stored."""

    mark: object
    stream: str
    variables: dict


class Delta:
    """Each stream is a list of marks, and a list of the stretches between them."""

    def __init__(self, marks, stretches):
        self.marks, self.stretches = marks, stretches
        self.heirs = {}
        self.fresh = (f"new {number}" for number in itertools.count())

    @classmethod
    def of_text(cls, text, others):
        marks = {"text": [LEFT, *range(1, len(text)), RIGHT]} | {name: [LEFT, RIGHT] for name in others}
        return cls(
            marks, {"text": list(text) or [EMPTY]} | {name: [GAP if text else EMPTY] for name in others}
        )

    def step(self, mark, stream, way):
        """The Step from a mark, or None at an end."""
        at = self.marks[stream].index(mark)
        if 0 <= at + way < len(self.marks[stream]):
            return Step(self.stretches[stream][min(at, at + way)], self.marks[stream][at + way])
        return None

    def onward(self, mark, stream, way):
        """The mark, and each that is reached over empty stretches."""
        found = [mark]
        while (step := self.step(found[-1], stream, way)) and step.stretch is EMPTY:
            found.append(step.beyond)
        return found

    def precedes(self, first, second):
        """Whether steps to the right, in any streams, lead from one mark to the other."""
        seen, pending = set(), [first]
        while pending:
            mark = pending.pop()
            steps = (self.step(mark, name, RIGHTWARD) for name, marks in self.marks.items() if mark in marks)
            pending += {step.beyond for step in steps if step} - seen
            seen.update(pending)
        return second in seen

    def nearest(self, mark, stream, way):
        return next(
            each for each in self.marks[stream][::way] if each == mark or self.precedes(*(mark, each)[::way])
        )

    def between(self, stream, first, second):
        """The indexes of the stretches from one mark of a stream to another."""
        return range(self.marks[stream].index(first), self.marks[stream].index(second))

    def around(self, stream, first, second):
        return self.between(
            stream, self.nearest(first, stream, LEFTWARD), self.nearest(second, stream, RIGHTWARD)
        )

    def names(self, stream, first, second):
        """Those of the tokens from one mark to another, which may be in any streams."""
        ends = self.nearest(first, stream, RIGHTWARD), self.nearest(second, stream, LEFTWARD)
        stretches = (self.stretches[stream][at] for at in self.between(stream, *ends))
        return [name for name in stretches if name not in (GAP, EMPTY)]

    def pointer(self, mark):
        return self.pointer(self.heirs[mark]) if mark in self.heirs else mark

    def project(self, mark, stream):
        """Add a mark to a stream, by splitting a GAP or an empty stretch."""
        if mark not in self.marks[stream]:
            places, stretches = self.around(stream, mark, mark), self.stretches[stream]
            if any(stretches[at] not in (GAP, EMPTY) for at in places):
                raise Refused
            split = next((at for at in places if stretches[at] == GAP), places[0])
            stretches.insert(split, stretches[split])
            self.marks[stream].insert(split + 1, mark)

    def insert(self, stream, names, first, second):
        """Replace a range. A mark that is then in no stream leaves its pointers to the range's start."""
        self.project(first, stream)
        self.project(second, stream)
        places = self.between(stream, first, second)
        gone = self.marks[stream][places.start + 1 : places.stop]
        self.marks[stream][places.start + 1 : places.stop] = [next(self.fresh) for _ in names[1:]]
        self.stretches[stream][places.start : places.stop] = names or [EMPTY]
        self.heirs |= {mark: first for mark in gone if all(mark not in each for each in self.marks.values())}

    def insert_beside(self, stream, names, mark, way):
        """As `insert ... project` does. Returns the new mark."""
        self.project(mark, stream)
        new = next(self.fresh)
        for name, marks in self.marks.items():
            if mark in marks:
                at = marks.index(mark)
                marks.insert(at + 1 if way == RIGHTWARD else at, new)
                self.stretches[name].insert(at, EMPTY)
        self.insert(stream, names, *(mark, new)[::way])
        return new


def written(item):
    """An item as Delta source."""
    match item:
        case ("name", name):
            return name
        case ("any",):
            return "()"
        case ("vowel", has):
            return "(vowel)" if has else "(~vowel)"
        case ("keep", token):
            return f"{{{written(token)} !$v}}"
        case ("same",):
            return "$v"
        case ("agree", letter, field, sign):
            return f"({'-' if sign < 0 else ''}{letter}{field})"
        case ("keep-run", inner):
            return f"{{{written(inner)} !$$x}}"
        case ("same-run",):
            return "$$x"
        case ("choose", options):
            return f"{{{' | '.join(map(written, options))}}}"
        case ("here",):
            return "!^q"
        case ("at",):
            return "^q"
        case ("edge",):
            return "#"
        case ("boundary", stream):
            return f"[%{stream}]"
        case ("bracket", stream, inner):
            return f"[%{stream} {written(inner)}]"
        case ("sequence", items):
            return f"{{{' '.join(map(written, items))}}}"
        case ("not" | "finally-not", inner):
            return f"[' {written(inner)} ']"
        case ("repeat", inner, fewest, most):
            sign = {(0, 1): "?", (0, None): "**", (1, None): "++"}.get((fewest, most), f"*{fewest}..{most}")
            return f"{{{written(inner)}}}{sign}"
        case ("|" | "&" as sign, first, second):
            return f"{{{written(first)} {sign} {written(second)}}}"


def storing(state, name, value):
    return state._replace(variables=state.variables | {name: value})


def checked(state, check):
    return storing(state, "checks", [*state.variables.get("checks", []), check])


class Matcher:
    """Each method yields the states that a match can reach, the preferred first.

    `edges` has the mark that `#` means in each way that it looks. What can be judged only once a rule has
    set all its variables is added to the variable "checks", as a function of those.
    """

    def __init__(self, delta, way, edges=None):
        self.delta, self.way, self.edges = delta, way, edges

    def enter(self, stream, state):
        mark, old, variables = state
        for each in [mark] if old == stream else self.delta.onward(mark, old, self.way):
            if each in self.delta.marks[stream]:
                yield State(each, stream, variables)

    def matches(self, item, stream, state):
        """Every way to match an item that stands in a bracket of `stream`, the preferred first."""
        for entered in self.enter(stream, state):
            yield from self.in_stream(item, stream, entered)

    def in_stream(self, item, stream, state):
        mark, _, variables = state
        place = self.delta.onward(mark, stream, self.way)
        match item:
            case ("here",):
                yield from (State(mark, stream, variables | {"^q": each}) for each in place)
            case ("at",):
                if variables["^q"] in place:
                    yield state
            case ("edge",):
                if any(edge in self.delta.onward(mark, stream, way) for way, edge in self.edges.items()):
                    yield state
            case ("boundary", other):
                if any(each in self.delta.marks[other] for each in place):
                    yield state
            case ("bracket", other, inner):
                yield from self.matches(inner, other, state)
            case ("sequence", items):
                yield from self.in_order(items[:: self.way], stream, state)
            case ("not", inner):
                if not any(self.matches(inner, stream, state)):
                    yield state
            case ("repeat", inner, fewest, most):
                yield from self.repeats(inner, fewest, most, stream, state)
            case ("|", first, second):
                yield from self.matches(first, stream, state)
                yield from self.matches(second, stream, state)
            case ("&", first, second):
                for end in self.matches(first, stream, state):
                    for other in self.matches(second, stream, State(mark, stream, end.variables)):
                        if self.is_one_place(end, other):
                            yield end._replace(variables=other.variables)
            case ("finally-not", inner):
                yield checked(
                    state, lambda last: not any(self.matches(inner, stream, State(mark, stream, last)))
                )
            case ("agree", letter, field, sign):
                for name, beyond in self.taken(("any",), place[-1], state):
                    value = sign * SIGNS[field].get(name, 0)
                    if value and variables.get(letter, value) == value:
                        yield State(beyond, stream, variables | {letter: value})
            case ("choose", options):
                for index, option in enumerate(options):
                    yield from (storing(end, "choice", index) for end in self.matches(option, stream, state))
            case ("keep-run", inner):
                for end in self.matches(inner, stream, state):
                    yield storing(end, "$$x", self.passed(stream, state, end))
            case ("same-run",):
                for end in self.repeats(("any",), 0, None, stream, state):
                    names = self.passed(stream, state, end)
                    yield checked(end, lambda last, names=names: last["$$x"] == names)
            case ("keep", token):
                for name, beyond in self.taken(token, place[-1], state):
                    yield State(beyond, stream, variables | {"$v": name})
            case _:
                for _, beyond in self.taken(item, place[-1], state):
                    yield State(beyond, stream, variables)

    def passed(self, stream, start, end):
        return self.delta.names(stream, *(start.mark, end.mark)[:: self.way])

    def taken(self, item, mark, state):
        """The step from a mark, if a test of one token accepts its stretch."""
        step = self.delta.step(mark, state.stream, self.way)
        if step and self.accepts(item, step.stretch, state.variables):
            yield step

    @staticmethod
    def accepts(item, name, variables):
        if name in (GAP, EMPTY):
            return item == ("name", name)
        if item == ("same",):
            return name == variables["$v"]
        return item in (("any",), ("name", name), ("vowel", name in VOWELS))

    def is_one_place(self, one, other):
        return any(
            start in self.delta.marks[stream] and end in self.delta.onward(start, stream, RIGHTWARD)
            for stream in (one.stream, other.stream)
            for start, end in ((one.mark, other.mark), (other.mark, one.mark))
        )

    def in_order(self, items, stream, state):
        if not items:
            yield state
            return
        for following in self.matches(items[0], stream, state):
            yield from self.in_order(items[1:], stream, following)

    def repeats(self, item, fewest, most, stream, state):
        for following in self.matches(item, stream, state) if most != 0 else ():
            if following.mark == state.mark:  # A turn that takes nothing is the last.
                yield following
            else:
                yield from self.repeats(item, fewest - 1, most and most - 1, stream, following)
        if fewest <= 0:
            yield state


def first_match(delta, stream, before, anchor, after, variables):
    """The variables after the first match, or None."""
    if anchor in delta.marks[stream]:
        for *_, found in Matcher(delta, LEFTWARD).in_order(
            before[::-1], stream, State(anchor, stream, variables)
        ):
            for *_, final in Matcher(delta, RIGHTWARD).in_order(after, stream, State(anchor, stream, found)):
                return final
    return None


def forall(delta, stream, way, start, end):
    """The places of a loop's anchor, if its body changes nothing."""
    marks = delta.marks[stream][::way]
    at, last = marks.index(delta.nearest(start, stream, way)), marks.index(delta.nearest(end, stream, -way))
    while at <= last:
        at = min(marks.index(delta.onward(marks[at], stream, way)[-1]), last)
        yield marks[at]
        at += 1
