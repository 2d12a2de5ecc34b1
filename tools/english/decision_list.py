"""Learn an ordered list of rules from examples, knowing nothing of what they mean.

The list starts empty. Each step puts in front the rule that corrects the most examples less those that it
spoils, so that general rules end up last and their exceptions before them. Sets of examples are rows of
bits, which numpy intersects and counts.
"""

import heapq
import math
from collections import defaultdict
from collections.abc import Hashable, Sequence
from typing import Generic, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

Outcome = TypeVar("Outcome", bound=Hashable)
Bits = NDArray[np.uint64]
Facts = NDArray[np.int32]
Conditions = tuple[int, ...]

WORD_BITS = 64
BEAM = 4
MOST_CONDITIONS = 7
PURITY_WEIGHT = 0.7  # How much the search prefers a rule that spoils little to one that corrects much.
# Each round takes the rules that gain this share of what the last round asked for.
EASING = 0.6
LAST_ROUNDS = 2  # So many ask for no more than the least gain.
SEEDS_FOR_A_RULE = 5
_NOTHING = -1  # For a bit that is no example's, and a fact that has no row.


class Example(NamedTuple, Generic[Outcome]):
    """One case to learn from. Facts are numbers."""

    outcome: Outcome
    weight: float
    facts: Facts  # All that is true of it.
    usable: Facts  # Those that a rule for its outcome may test. Every such rule tests the first.


class Rule(NamedTuple, Generic[Outcome]):
    """An example of which all these facts are true has this outcome."""

    conditions: Conditions
    outcome: Outcome
    corrected: list[int]  # The examples that were wrong without it.


class _Candidate(NamedTuple):
    """A rule that was found from one example. The one that gained most sorts first."""

    negated_gain: float
    conditions: Conditions
    seed: int


def learn(
    examples: Sequence[Example[Outcome]], prices: Sequence[float], least_gain: float
) -> list[Rule[Outcome]]:
    """Rules in the order in which to try them. Each gains `least_gain` beyond the price of its conditions."""
    return _Learner(_Evidence(examples, prices), least_gain).learn()


class _Evidence(Generic[Outcome]):
    """The examples as bits: those of which each fact holds, and those that the rules so far get wrong."""

    def __init__(self, examples: Sequence[Example[Outcome]], prices: Sequence[float]) -> None:
        self.examples = examples
        self.prices = np.array(prices, dtype=np.float32)
        self._give_bits()
        self._tabulate_facts()
        self.wrong: Bits = np.bitwise_or.reduce(self.holds)

    def _give_bits(self) -> None:
        """Give each example a bit. Those in a word have one outcome and weight, so words can be weighted."""
        groups = defaultdict(list)
        for number, example in enumerate(self.examples):
            groups[example.outcome, example.weight].append(number)
        self._example_at: list[int] = []
        self._outcomes: dict[Outcome, int] = {}
        outcome_of_word, weights = [], []
        for (outcome, weight), members in groups.items():
            words = math.ceil(len(members) / WORD_BITS)
            self._example_at += members + [_NOTHING] * (WORD_BITS * words - len(members))
            outcome_of_word += [self._outcomes.setdefault(outcome, len(self._outcomes))] * words
            weights += [weight] * words
        self._outcome_of_word = np.array(outcome_of_word)
        self.weights = np.array(weights, dtype=np.float32)

    def _tabulate_facts(self) -> None:
        """Give each fact a row of `holds`. One that is true of one example makes no rule, so has none."""
        held = {
            bit: self.examples[number].facts
            for bit, number in enumerate(self._example_at)
            if number != _NOTHING
        }
        bits = np.repeat(list(held), [len(facts) for facts in held.values()])
        facts = np.concatenate(list(held.values()))
        has_row = np.bincount(facts, minlength=len(self.prices)) > 1
        has_row[[example.usable[0] for example in self.examples]] = True
        bits, facts = bits[has_row[facts]], facts[has_row[facts]]
        self.row = np.where(has_row, np.cumsum(has_row) - 1, _NOTHING)
        self.holds: Bits = np.zeros((has_row.sum(), len(self.weights)), dtype=np.uint64)
        words, shifts = np.divmod(bits, WORD_BITS)
        np.bitwise_or.at(self.holds, (self.row[facts], words), np.uint64(1) << shifts.astype(np.uint64))

    def members(self, bits: Bits) -> list[int]:
        """The numbers of the examples in a set."""
        places = np.flatnonzero(np.unpackbits(bits.astype("<u8").view(np.uint8), bitorder="little"))
        return [self._example_at[place] for place in places.tolist()]

    def covered(self, conditions: Conditions) -> Bits:
        bits: Bits = np.bitwise_and.reduce(self.holds[self.row[list(conditions)]])
        return bits

    def agreeing(self, outcome: Outcome) -> NDArray[np.bool_]:
        """Which words hold examples with this outcome."""
        words: NDArray[np.bool_] = self._outcome_of_word == self._outcomes[outcome]
        return words

    def at_stake(self, outcome: Outcome) -> Bits:
        """The examples that a rule for an outcome would correct or spoil, if it covered them."""
        return np.where(self.agreeing(outcome), self.wrong, ~self.wrong)

    def corrected(self, conditions: Conditions, outcome: Outcome) -> list[int]:
        return self.members(
            np.where(self.agreeing(outcome), self.covered(conditions) & self.wrong, np.uint64(0))
        )

    def gain(self, conditions: Conditions, outcome: Outcome) -> float:
        """The weight that a rule would correct, less what it would spoil and the price of its conditions."""
        changed = self.covered(conditions) & self.at_stake(outcome)
        net = np.bitwise_count(changed) @ np.where(self.agreeing(outcome), self.weights, -self.weights)
        return float(net - self.prices[list(conditions)].sum())

    def apply(self, conditions: Conditions, outcome: Outcome) -> list[int]:
        """Put a rule in front of the others. Returns the examples that it covers and gets wrong."""
        covered = self.covered(conditions)
        self.wrong = np.where(self.agreeing(outcome), self.wrong & ~covered, self.wrong | covered)
        return self.members(self.wrong & covered)


def _best_conditions(evidence: _Evidence[Outcome], seed: Example[Outcome]) -> Conditions:
    """Beam search for the conditions that gain most among those true of one wrong example.

    Each step tries every rule of the beam with every fact added. A rule is a tuple of indexes in `facts`.
    """
    facts = seed.usable[evidence.row[seed.usable] != _NOTHING]
    holds, prices = evidence.holds[evidence.row[facts]], evidence.prices[facts]
    agrees = evidence.agreeing(seed.outcome)
    # Counts of bits, times these two columns, give the weight that is fixed and the weight that is spoiled.
    weights = np.stack([np.where(agrees, evidence.weights, 0), np.where(agrees, 0, evidence.weights)], axis=1)

    rules: list[tuple[int, ...]] = [(0,)]
    changed, paid = (holds[0] & evidence.at_stake(seed.outcome))[None], prices[:1]
    fixed, spoiled = (np.bitwise_count(changed) @ weights).T
    best, best_gain = rules[0], float(fixed[0] - spoiled[0] - paid[0])
    for _ in range(MOST_CONDITIONS):
        live = np.flatnonzero(changed.any(axis=0))  # The other words cannot matter any more.
        changed, holds, weights = changed[:, live], holds[:, live], weights[live]
        changed = (changed[:, None] & holds).reshape(-1, len(live))
        spoiled_before = np.repeat(spoiled, len(facts))
        fixed, spoiled = (np.bitwise_count(changed).astype(np.float32) @ weights).T
        paid = (paid[:, None] + prices).ravel()
        gains = fixed - spoiled - paid
        top = int(gains.argmax())
        if gains[top] > best_gain:
            best, best_gain = _narrowed(rules, top, len(facts)), float(gains[top])

        # A rule is worth narrowing if it still corrects much, and spoils much less than it did.
        promise = fixed * (fixed / (fixed + spoiled + 1)) ** PURITY_WEIGHT - paid
        hopeful = np.flatnonzero((spoiled < spoiled_before) & (spoiled > 0) & (fixed - paid > best_gain))
        kept: dict[tuple[int, ...], int] = {}  # The same rule may be reached from two of the beam.
        for trial in hopeful[np.argsort(-promise[hopeful], kind="stable")[: 2 * BEAM]].tolist():
            if len(kept) < BEAM:
                kept.setdefault(_narrowed(rules, trial, len(facts)), trial)
        if not kept:
            break
        rules, trials = list(kept), list(kept.values())
        changed, spoiled, paid = changed[trials], spoiled[trials], paid[trials]
    return _pruned(evidence, tuple(facts[list(best)].tolist()), seed.outcome)


def _narrowed(rules: list[tuple[int, ...]], trial: int, fact_count: int) -> tuple[int, ...]:
    """The rule that a step's trial stands for."""
    rule, fact = divmod(trial, fact_count)
    return tuple(sorted((*rules[rule], fact)))


def _pruned(evidence: _Evidence[Outcome], conditions: Conditions, outcome: Outcome) -> Conditions:
    """Drop the conditions that later ones have made needless."""
    gain = evidence.gain(conditions, outcome)
    for condition in conditions[1:]:
        fewer = tuple(other for other in conditions if other != condition)
        if (without := evidence.gain(fewer, outcome)) > gain:
            conditions, gain = fewer, without
    return conditions


class _Learner(Generic[Outcome]):
    """Works in rounds that ask for ever less gain. Each searches for candidates, and then takes the good."""

    def __init__(self, evidence: _Evidence[Outcome], least_gain: float) -> None:
        self.evidence = evidence
        self.least_gain = least_gain
        self.rules: list[Rule[Outcome]] = []  # As they are learned, which is the last to be tried first.
        self.candidates: list[_Candidate] = []  # A heap.
        # What the best rule known for each example gains. It seeds a search again when that is nearly enough.
        self.hope = np.full(len(evidence.examples), np.inf)

    def learn(self) -> list[Rule[Outcome]]:
        """The rules, in the order in which to try them."""
        wanted = float(len(self.evidence.examples))
        last_rounds = 0
        while last_rounds < LAST_ROUNDS:
            wanted = max(wanted * EASING, self.least_gain)
            if wanted == self.least_gain:
                last_rounds += 1
            self._search(wanted)
            self._take(wanted)
        return self.rules[::-1]

    def _search(self, wanted: float) -> None:
        """Find a candidate from some of the wrong examples. One that corrects many is found from a few."""
        evidence, nearly_wanted = self.evidence, wanted * EASING
        stride = max(1, int(wanted / SEEDS_FOR_A_RULE))
        served: set[int] = set()
        for seed in evidence.members(evidence.wrong)[len(self.rules) % stride :: stride]:
            if seed in served or self.hope[seed] < nearly_wanted:
                continue
            example = evidence.examples[seed]
            conditions = _best_conditions(evidence, example)
            self.hope[seed] = gain = evidence.gain(conditions, example.outcome)
            if gain >= self.least_gain:
                heapq.heappush(self.candidates, _Candidate(-gain, conditions, seed))
                if gain >= nearly_wanted:
                    served.update(evidence.corrected(conditions, example.outcome))

    def _take(self, wanted: float) -> None:
        """Make rules of the best candidates. Each changes what the others gain, so they are weighed anew."""
        evidence = self.evidence
        while self._best_gain() >= wanted:
            _, conditions, seed = heapq.heappop(self.candidates)
            outcome = evidence.examples[seed].outcome
            gain = evidence.gain(conditions, outcome)
            if gain >= wanted and gain >= self._best_gain():
                self.rules.append(Rule(conditions, outcome, evidence.corrected(conditions, outcome)))
                self.hope[evidence.apply(conditions, outcome)] = np.inf
            elif gain >= self.least_gain:
                heapq.heappush(self.candidates, _Candidate(-gain, conditions, seed))

    def _best_gain(self) -> float:
        return -self.candidates[0].negated_gain if self.candidates else -math.inf
