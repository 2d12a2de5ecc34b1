"""An n-gram model of sequences of numbers, with Kneser-Ney smoothing."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from typing import NamedTuple

History = tuple[int, ...]

ORDER = 6
DISCOUNTS = {1: 0.8, 2: 1.2}  # What is taken from a count, for the symbols that were not seen.
HIGH_DISCOUNT = 1.5  # The same for any higher count.
UNSEEN_CHANCE = 1e-4
EDGE = 0  # The symbol before and after every sequence.


class _Following(NamedTuple):
    """The discounted chances of what followed a history, and the share that is left for a shorter one."""

    chances: dict[int, float]
    rest: float


class NgramModel:
    """Gives the chance of a symbol after the last few before it."""

    def __init__(self, sequences: Iterable[History]) -> None:
        counts: dict[History, Counter[int]] = defaultdict(Counter)
        for sequence in sequences:
            padded = (EDGE, *sequence, EDGE)
            for end in range(1, len(padded)):
                counts[padded[max(0, end - ORDER + 1) : end]][padded[end]] += 1
        # After a shorter history, a symbol counts once for each longer one that it follows.
        for length in range(ORDER - 1, 0, -1):
            for history in [history for history in counts if len(history) == length]:
                counts[history[1:]].update(counts[history].keys())
        self._table: dict[History, _Following] = {}
        for history, following in counts.items():
            total = following.total()
            kept = {symbol: (n - DISCOUNTS.get(n, HIGH_DISCOUNT)) / total for symbol, n in following.items()}
            self._table[history] = _Following(kept, 1 - sum(kept.values()))

    def chances(self, history: History, symbols: Sequence[int]) -> list[float]:
        """The chance of each symbol coming next, refined by ever more of the history."""
        chances = [UNSEEN_CHANCE] * len(symbols)
        for length in range(min(len(history) + 1, ORDER)):
            following = self._table.get(history[len(history) - length :])
            if following is None:
                break
            kept, rest = following
            pairs = zip(symbols, chances, strict=True)
            chances = [kept.get(symbol, 0) + rest * chance for symbol, chance in pairs]
        return chances

    def chance_next(self, history: History, symbol: int) -> float:
        (chance,) = self.chances(history, [symbol])
        return chance

    def chance(self, sequence: History) -> float:
        """The chance of a whole sequence."""
        padded = (EDGE, *sequence, EDGE)
        product = 1.0
        for end in range(1, len(padded)):
            product *= self.chance_next(padded[:end], padded[end])
        return product
