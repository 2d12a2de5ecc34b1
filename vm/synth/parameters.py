"""The synthesizer's fixed plan: its tracks, which stdlib/klatt.dl explains, and its cascade's order."""

from functools import lru_cache
from math import cos, pi, prod

FRAME_MS = 5.0

# (track name, default, lowest, highest), in the order of a frame's values.
PARAMETERS: tuple[tuple[str, float, float, float], ...] = (
    ("F0", 100, 20, 1000),
    ("AV", 0, 0, 80),
    ("OQ", 50, 10, 99),
    ("TL", 0, 0, 40),
    ("FL", 0, 0, 100),
    ("DI", 0, 0, 100),
    ("AH", 0, 0, 80),
    ("AF", 0, 0, 80),
    ("AVP", 0, 0, 80),
    ("F1", 500, 100, 2000),
    ("F2", 1500, 400, 4000),
    ("F3", 2500, 1000, 5500),
    ("F4", 3500, 2000, 7000),
    ("F5", 4500, 3000, 9000),
    ("F6", 6000, 3000, 12000),
    ("B1", 70, 30, 2000),
    ("B2", 90, 30, 2000),
    ("B3", 140, 30, 2000),
    ("B4", 220, 30, 3000),
    ("B5", 300, 30, 3000),
    ("FS", 1000, 800, 2000),
    ("FNP", 280, 150, 3000),
    ("BNP", 100, 30, 2000),
    ("FNZ", 280, 150, 4000),
    ("BNZ", 100, 30, 2000),
    ("A1", 0, 0, 80),
    ("A2", 0, 0, 80),
    ("A3", 0, 0, 80),
    ("A4", 0, 0, 80),
    ("A5", 0, 0, 80),
    ("A6", 0, 0, 80),
    ("AB", 0, 0, 80),
    ("B1P", 100, 30, 4000),
    ("B2P", 200, 30, 4000),
    ("B3P", 350, 30, 4000),
    ("B4P", 500, 30, 4000),
    ("B5P", 700, 30, 4000),
    ("B6P", 1800, 30, 4000),
    ("GAIN", 60, 0, 80),
)


@lru_cache(maxsize=64)
def balanced_order(rate: int, spacing: float) -> tuple[int, ...]:
    """The formants that fit below half the rate, numbered from 0, padded to a multiple of four.

    Each is as far as can be from those before it (Leja's order), which keeps the spectrum level
    all along the cascade. In rising or falling order it tilts by 100 dB and more on the way, and
    the small step that a moving formant takes in each frame comes out as a click.
    """
    count = max(5, int(0.5 * rate / spacing + 0.9))
    places = [cos(min(pi, 2 * pi * (index + 0.5) * spacing / rate)) for index in range(count)]
    order, rest = [0], list(range(1, count))
    while rest:
        order.append(max(rest, key=lambda index: prod(abs(places[index] - places[done]) for done in order)))
        rest.remove(order[-1])
    return (*order, *range(count, count + -count % 4))
