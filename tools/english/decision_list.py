"""Learn an ordered list of rules from examples, knowing nothing of what they mean.

The list starts empty. Each step puts in front the rule that corrects the most examples less those that it
spoils, so that general rules end up last and their exceptions before them. Sets of examples are rows of
bits, which numpy intersects and counts.
"""

import heapq
from collections import defaultdict
from collections.abc import Hashable, Sequence
from typing import Generic, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

Outcome = TypeVar("Outcome", bound=Hashable)
Bits = NDArray[np.uint64]

BEAM = 4
MOST_CONDITIONS = 7
# Each round takes the rules that gain this share of what the last round asked for.
EASING = 0.6
SEEDS_FOR_A_RULE = 5


class Example(NamedTuple, Generic[Outcome]):
    outcome: Outcome
    weight: float
    facts: NDArray[np.int32]  # all that is true of it
    usable: NDArray[
        np.int32
    ]  # the facts that a rule for its outcome may test; every such rule tests the first


class Rule(NamedTuple, Generic[Outcome]):
    conditions: tuple[int, ...]
    outcome: Outcome
    corrected: list[int]  # the examples that were wrong without it


class _Learner(Generic[Outcome]):
    def __init__(self, examples: Sequence[Example[Outcome]], prices: Sequence[float]) -> None:
        self.examples = examples
        self.prices = np.array(prices, dtype=np.float32)
        groups = defaultdict(list)
        for number, example in enumerate(examples):
            groups[example.outcome, example.weight].append(number)
        # Each 64-bit word holds examples of one outcome and weight, so that a count can be weighted by word.
        self.example_at: list[int] = []
        self.outcomes: dict[Outcome, int] = {}
        outcome_of_word, weights = [], []
        for (outcome, weight), members in groups.items():
            words = -(-len(members) // 64)
            self.example_at += members + [-1] * (64 * words - len(members))
            outcome_of_word += [self.outcomes.setdefault(outcome, len(self.outcomes))] * words
            weights += [weight] * words
        self.outcome_of_word = np.array(outcome_of_word)
        self.weights = np.array(weights, dtype=np.float32)
        held = [(bit, examples[number].facts) for bit, number in enumerate(self.example_at) if number >= 0]
        bits = np.repeat([bit for bit, _ in held], [len(facts) for _, facts in held])
        facts = np.concatenate([facts for _, facts in held])
        present = np.bincount(facts, minlength=len(prices)) > 1
        present[[example.usable[0] for example in examples]] = True
        bits, facts = bits[present[facts]], facts[present[facts]]
        self.row = np.where(present, np.cumsum(present) - 1, -1)  # A fact of one example makes no rule.
        self.holds: Bits = np.zeros((present.sum(), len(weights)), dtype=np.uint64)
        np.bitwise_or.at(
            self.holds, (self.row[facts], bits // 64), np.uint64(1) << (bits % 64).astype(np.uint64)
        )
        self.wrong: Bits = np.bitwise_or.reduce(self.holds)

    def members(self, bits: Bits) -> list[int]:
        places = np.flatnonzero(np.unpackbits(bits.astype("<u8").view(np.uint8), bitorder="little"))
        return [self.example_at[place] for place in places.tolist()]

    def covered(self, conditions: Sequence[int]) -> Bits:
        bits: Bits = np.bitwise_and.reduce(self.holds[self.row[list(conditions)]])
        return bits

    def agreeing(self, outcome: Outcome) -> NDArray[np.bool_]:
        words: NDArray[np.bool_] = self.outcome_of_word == self.outcomes[outcome]
        return words

    def gain(self, conditions: Sequence[int], outcome: Outcome) -> float:
        agrees = self.agreeing(outcome)
        changed = self.covered(conditions) & np.where(agrees, self.wrong, ~self.wrong)
        net = np.bitwise_count(changed) @ np.where(agrees, self.weights, -self.weights)
        return float(net - self.prices[list(conditions)].sum())

    def best_rule(self, seed: Example[Outcome]) -> tuple[int, ...]:
        """Beam search for the conditions that gain most among those true of one wrong example."""
        facts = seed.usable[self.row[seed.usable] >= 0]
        agrees = self.agreeing(seed.outcome)
        table = self.holds[self.row[facts]]
        beam = (table[0] & np.where(agrees, self.wrong, ~self.wrong))[None]
        weights = np.stack([self.weights * agrees, self.weights * ~agrees], axis=1)
        prices = self.prices[facts]
        chosen: list[tuple[int, ...]] = [(0,)]
        paid = prices[:1]
        fixed, spoiled = (np.bitwise_count(beam) @ weights).T
        best, most = chosen[0], float(fixed[0] - spoiled[0] - paid[0])
        for _ in range(MOST_CONDITIONS):
            live = np.flatnonzero(beam.any(axis=0))
            beam, table, weights = beam[:, live], table[:, live], weights[live]
            narrowed = (beam[:, None] & table).reshape(-1, len(live))
            before = np.repeat(spoiled, len(facts))
            fixed, spoiled = (np.bitwise_count(narrowed).astype(np.float32) @ weights).T
            paid = (paid[:, None] + prices).ravel()
            gains = fixed - spoiled - paid
            top = int(gains.argmax())
            if gains[top] > most:
                best, most = (*chosen[top // len(facts)], top % len(facts)), float(gains[top])
            # A rule is worth narrowing if it still corrects much, and spoils much less than it did.
            promise = fixed * (fixed / (fixed + spoiled + 1)) ** 0.7 - paid
            hopeful = np.flatnonzero((spoiled < before) & (spoiled > 0) & (fixed - paid > most))
            kept: dict[tuple[int, ...], int] = {}
            for at in hopeful[np.argsort(-promise[hopeful], kind="stable")[: 2 * BEAM]].tolist():
                if len(kept) < BEAM:
                    kept.setdefault(tuple(sorted((*chosen[at // len(facts)], at % len(facts)))), at)
            if not kept:
                break
            chosen, rows = list(kept), list(kept.values())
            beam, spoiled, paid = narrowed[rows], spoiled[rows], paid[rows]
        return self.pruned(tuple(facts[sorted(best)].tolist()), seed.outcome)

    def pruned(self, conditions: tuple[int, ...], outcome: Outcome) -> tuple[int, ...]:
        """Drop the conditions that later ones have made needless."""
        gain = self.gain(conditions, outcome)
        for condition in conditions[1:]:
            fewer = tuple(other for other in conditions if other != condition)
            if (without := self.gain(fewer, outcome)) > gain:
                conditions, gain = fewer, without
        return conditions

    def learn(self, least_gain: float) -> list[Rule[Outcome]]:
        rules: list[Rule[Outcome]] = []
        queue: list[tuple[float, tuple[int, ...], int]] = []
        wanted = float(len(self.examples))
        # What the best rule known for each example gains. It seeds a search again when that is nearly enough.
        hope = np.full(len(self.examples), np.inf)
        last_rounds = 2
        while last_rounds:
            wanted = max(wanted * EASING, least_gain)
            last_rounds -= wanted == least_gain
            seeds = self.members(self.wrong)
            # A rule that corrects many examples is found from a few of them.
            stride = max(1, int(wanted / SEEDS_FOR_A_RULE))
            served: set[int] = set()
            for number in seeds[len(rules) % stride :: stride]:
                if number in served or hope[number] < wanted * EASING:
                    continue
                outcome = self.examples[number].outcome
                conditions = self.best_rule(self.examples[number])
                hope[number] = gain = self.gain(conditions, outcome)
                if gain >= least_gain:
                    heapq.heappush(queue, (-gain, conditions, number))
                    if gain >= wanted * EASING:
                        served.update(self.members(self.corrected(conditions, outcome)))
            while queue and -queue[0][0] >= wanted:
                _, conditions, number = heapq.heappop(queue)
                outcome = self.examples[number].outcome
                gain = self.gain(conditions, outcome)
                if gain >= wanted and (not queue or gain >= -queue[0][0]):
                    rules.append(Rule(conditions, outcome, self.members(self.corrected(conditions, outcome))))
                    covered = self.covered(conditions)
                    self.wrong = np.where(self.agreeing(outcome), self.wrong & ~covered, self.wrong | covered)
                    hope[self.members(self.wrong & covered)] = np.inf
                elif gain >= least_gain:
                    heapq.heappush(queue, (-gain, conditions, number))
        return rules[::-1]

    def corrected(self, conditions: Sequence[int], outcome: Outcome) -> Bits:
        return np.where(self.agreeing(outcome), self.covered(conditions) & self.wrong, np.uint64(0))


def learn(
    examples: Sequence[Example[Outcome]], prices: Sequence[float], least_gain: float
) -> list[Rule[Outcome]]:
    """Rules in the order in which to try them. Each gains `least_gain` beyond the price of its conditions."""
    return _Learner(examples, prices).learn(least_gain)
