"""Blocks of rewrite rules carried out word for word, on the delta and the patterns of naive.py."""

from typing import NamedTuple

from naive import EMPTY, GAP, LEFTWARD, RIGHTWARD, Matcher, State, written

NO_ITEMS = ("sequence", [])


class Context(NamedTuple):
    left: tuple = NO_ITEMS
    right: tuple = NO_ITEMS

    def __str__(self):
        return " _ ".join(" ".join(map(written, items)) for _, items in self)


class Rule(NamedTuple):
    """`focus -> change / contexts unless exceptions`. An insertion has no focus.

    The change is a list of names, "$$x", ("choose", a list of changes) and ("agree", a letter, a sign).
    The last gives a token both of naive.SIGNS, which makes it `a` or `b`.
    """

    focus: tuple | None
    change: list
    contexts: list
    exceptions: list

    def __str__(self):
        text = f"{written(self.focus) if self.focus else 0} -> {written_change(self.change)}"
        text += f" / {', '.join(map(str, self.contexts))}"
        return f"{text} unless {', '.join(map(str, self.exceptions))};" if self.exceptions else f"{text};"


class Offer(NamedTuple):
    """A rule that matches, with its number, the two ends of its focus, and what it has stored."""

    number: int
    rule: Rule
    place: object
    end: object
    variables: dict


def written_change(change):
    def part(item):
        match item:
            case ("choose", options):
                return f"{{{' | '.join(map(written_change, options))}}}"
            case ("agree", letter, sign):
                variable = f"-{letter}" if sign < 0 else letter
                return f"({variable}kind, {variable}side)"
        return item

    return " ".join(map(part, change)) or "0"


def usage(item, is_negated=False):
    """The variables that a pattern reads and does not set, and those that it sets."""
    reads, sets = set(), set()
    match item:
        case ("agree", letter, *_):
            (reads if is_negated else sets).add(letter)
        case ("same-run",):
            reads.add("$$x")
        case ("keep-run", _):
            sets.add("$$x")
    for part in item if isinstance(item, tuple | list) else ():
        inner_reads, inner_sets = usage(part, is_negated or item[0] in ("not", "finally-not"))
        reads, sets = reads | inner_reads, sets | inner_sets
    return reads - sets, sets


def passes_checks(variables):
    return all(check(variables) for check in variables.get("checks", []))


class Rewriter:
    """Runs one block of rules. `applied` has the numbers of those that were used."""

    def __init__(self, delta, source, target, options):
        self.delta, self.source, self.target, self.options = delta, source, target, options
        self.way = LEFTWARD if "leftward" in options else RIGHTWARD
        self.applied = set()

    def run(self, rules, start, end):
        delta = self.delta
        first, last = delta.nearest(start, self.source, RIGHTWARD), delta.nearest(end, self.source, LEFTWARD)
        self.edges = {LEFTWARD: first, RIGHTWARD: last}
        self.last = self.edges[self.way]
        numbered = list(enumerate(rules))
        if delta.between(self.source, first, last):
            for some in [[rule] for rule in numbered] if "each" in self.options else [numbered]:
                moved = {}  # A focus starts after any tokens that are inserted at its place.
                for offer in self.scan(some):
                    onward = self.apply(offer._replace(place=moved.get(offer.place, offer.place)))
                    if offer.rule.focus is None:
                        moved[offer.place] = onward

    def scan(self, rules):
        """One pass over the range, which gives the offers that it has put off.

        After an insertion, only the other rules are tried at that place. If the block is simultaneous,
        the insertions are tried first.
        """
        place, may_insert, put_off = self.edges[-self.way], True, []
        while True:
            onward = self.delta.onward(place, self.source, self.way)
            place = self.last if self.last in onward else onward[-1]
            offers = [
                Offer(number, rule, place, end, variables)
                for number, rule in rules
                if rule.focus or may_insert
                for end, variables in self.matches(rule, place)
            ]
            if "longest" in self.options:
                offers.sort(key=lambda offer: -len(self.focus(offer)))
            if "simultaneous" in self.options:
                offers.sort(key=lambda offer: offer.rule.focus is not None)
            if offers:
                offer = offers[0]
                self.applied.add(offer.number)
                may_insert = offer.rule.focus is not None
                if "simultaneous" in self.options:
                    put_off.append(offer)
                    place = offer.end
                else:
                    place = self.apply(offer)
            elif place == self.last:
                return put_off
            else:
                place, may_insert = self.delta.step(place, self.source, self.way).beyond, True

    def focus(self, offer):
        places = self.delta.between(self.source, *(offer.place, offer.end)[:: self.way])
        return [at for at in places if self.delta.stretches[self.source][at] is not EMPTY]

    # Matching

    def matches(self, rule, place):
        """Where the focus ends, and the variables, for each way in which a rule matches."""
        for end, variables in self.in_context(rule, place):
            if passes_checks(variables):
                variables = variables | {"checks": []}
                blocking = (
                    each for other in rule.exceptions for each in self.around(other, place, end, variables)
                )
                if not any(map(passes_checks, blocking)):
                    yield end, variables

    def in_context(self, rule, place):
        """The focus is matched first, unless it reads what the only context sets behind it."""
        behind, ahead = rule.contexts[0][:: self.way]
        if len(rule.contexts) == 1 and usage(rule.focus)[0] & usage(behind)[1]:
            for first in self.side(behind, place, -self.way, {}):
                for end, second in self.ends(rule, place, first):
                    yield from ((end, last) for last in self.side(ahead, end, self.way, second))
        else:
            for end, first in self.ends(rule, place, {}):
                for context in rule.contexts:
                    yield from ((end, last) for last in self.around(context, place, end, first))

    def ends(self, rule, place, variables):
        """The ways to match a focus that lies inside the range, over nothing that has been filled."""
        delta, stream, way = self.delta, self.source, self.way
        inside = delta.marks[stream][::way]
        inside = inside[inside.index(place) + 1 : inside.index(self.last) + 1]
        matcher, states = Matcher(delta, way, self.edges), [State(place, stream, variables)]
        if rule.focus:
            matched = matcher.matches(rule.focus, stream, states[0])
            states = [end for state in matched for end in matcher.enter(stream, state) if end.mark in inside]
        for end, _, stored in states:
            if self.target == stream or self.is_unfilled(*(place, end)[::way]):
                yield end, stored

    def around(self, context, place, end, variables):
        """The side behind is matched first, unless it reads what the other sets."""
        behind, ahead = context[:: self.way]
        first, second = (behind, place, -self.way), (ahead, end, self.way)
        if usage(behind)[0] & usage(ahead)[1]:
            first, second = second, first
        for stored in self.side(*first, variables):
            yield from self.side(*second, stored)

    def side(self, item, mark, way, variables):
        matcher = Matcher(self.delta, way, {way: self.edges[way]})
        return (
            each.variables for each in matcher.matches(item, self.source, State(mark, self.source, variables))
        )

    def is_unfilled(self, first, second):
        places = self.delta.around(self.target, first, second)
        return all(self.delta.stretches[self.target][at] == GAP for at in places)

    # Changing

    def names(self, change, offer):
        for item in change:
            match item:
                case "$$x":
                    yield from offer.variables["$$x"]
                case ("choose", options):
                    yield from self.names(options[offer.variables["choice"]] or [EMPTY], offer)
                case ("agree", letter, sign) if letter in offer.variables:
                    yield "a" if sign * offer.variables[letter] > 0 else "b"
                case ("agree", _, _):
                    yield self.delta.stretches[self.source][self.focus(offer)[0]]
                case name:
                    yield name

    def apply(self, offer):
        """Make the change, and return where the scan goes on."""
        delta, (_, rule, place, end, _) = self.delta, offer
        items = list(self.names(rule.change, offer))  # An alternative that is `0` counts as one.
        names = [name for name in items if name is not EMPTY]
        if rule.focus is None and place == self.last:
            delta.insert_beside(self.target, names, place, -self.way)
        elif rule.focus is None:
            return delta.insert_beside(self.target, names, place, self.way)
        elif self.target == self.source and len(items) == len(self.focus(offer)):
            for at, name in zip(self.focus(offer), items, strict=True):
                delta.stretches[self.target][at] = name
        else:
            delta.insert(self.target, names, *(place, end)[:: self.way])
        return end
