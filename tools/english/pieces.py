"""Words as letters aligned with sounds. A sound is a phoneme, and on a vowel a digit for its stress."""

from typing import NamedTuple

WEAK, MAIN, LESSER = "0", "1", "2"
LONGEST_GRAPHEME = 4

Sounds = tuple[str, ...]


class Piece(NamedTuple):
    """Letters and the phonemes that they spell."""

    letters: str
    sounds: Sounds


Alignment = tuple[Piece, ...]


def unstressed(sound: str) -> str:
    return sound.rstrip(WEAK + MAIN + LESSER)


def stress_of(sound: str) -> str:
    """A vowel's stress, or "" for a consonant."""
    return sound.removeprefix(unstressed(sound))


def is_vowel(sound: str) -> bool:
    return sound != unstressed(sound)


def sounds_of(word: Alignment) -> Sounds:
    return tuple(sound for piece in word for sound in piece.sounds)


def spelling_of(word: Alignment) -> str:
    return "".join(piece.letters for piece in word)


def main_stresses(word: Alignment) -> int:
    return [stress_of(sound) for sound in sounds_of(word)].count(MAIN)


def with_one_main_stress(word: Alignment) -> Alignment:
    """Keep the first main stress; with none, give it to the first of the strongest vowels."""
    sounds = list(sounds_of(word))
    vowels = [at for at, sound in enumerate(sounds) if is_vowel(sound)]
    strongest = min(vowels, key=lambda at: (MAIN, LESSER, WEAK).index(stress_of(sounds[at])), default=None)
    for at in vowels:
        if at == strongest:
            sounds[at] = unstressed(sounds[at]) + MAIN
        elif stress_of(sounds[at]) == MAIN:
            sounds[at] = unstressed(sounds[at]) + LESSER
    remaining = iter(sounds)
    return tuple(Piece(piece.letters, tuple(next(remaining) for _ in piece.sounds)) for piece in word)
