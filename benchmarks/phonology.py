"""The speed of sound changes, as a ratio to the same changes in plain rules: python -m benchmarks.phonology.

Each program is compiled first, and then run as a whole process on the same made-up words, one to a line.
"""

import argparse
import random
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path

from benchmarks.speed import ROUNDS, cost

ALPHABET = """
stream %text;
  name: p, t, k, s, b, d, ɡ, z, m, n, ŋ, l, r, i, e, a, o, u;
  class: obstruent(p-z), nasal(m-ŋ), liquid(l, r), vowel(i-u);
  voice: feature;
  place: labial(p, b, m), alveolar(t, d, n, l), velar(k, ɡ, ŋ), hiss(s, z);
  height: high(i, u), mid(e, o);
  lips: round(o, u);
  p-s has -voice;
  b-u has +voice;
end %text;
alias V = (vowel);
alias C = (~vowel);
"""
PLAIN_RULES = """
rules syncope %text; e -> 0 / V C _ C V; end syncope;
rules lenition %text; p -> b / V _ V; t -> d / V _ V; k -> ɡ / V _ V; end lenition;
rules nasals %text; n -> m / _ {p | b}; n -> ŋ / _ {k | ɡ}; end nasals;
rules raising %text; e -> i / _ #; o -> u / _ #; e -> i / _ (nasal); o -> u / _ (nasal); end raising;
rules devoicing %text; (obstruent) -> (-voice) / _ #; end devoicing;
rules prothesis %text; 0 -> e / # _ s C; end prothesis;
"""
NEW_RULES = """
rules changes each;
  syncope: e -> ∅ / V C _ C V;
  lenition: {p | t | k} -> {b | d | ɡ} / V _ V;
  nasals: n -> (αplace) / _ (αplace) & {p | b | k | ɡ};
  raising: {e | o} -> {i | u} / _ #, _ (nasal);
  devoicing: (obstruent) -> (-voice) / _ #;
  prothesis: ∅ -> e / # _ s C;
end changes;
"""
PROGRAMS = {
    "Plain rules": ALPHABET + PLAIN_RULES,
    "Alternatives, feature variables and several contexts": ALPHABET + NEW_RULES,
    "The same with `ipa`": 'include "ipa";' + NEW_RULES,
    "The same with `ipa` and `syllables`": 'include "ipa"; syllables {s C | C}? V C**;' + NEW_RULES,
}


def made_up_words(count: int) -> str:
    chance = random.Random(1985)
    onsets, codas = [*"ptksbdɡmnlr", "st", "sk"], ["", "", "", *"nrsd"]

    def syllable() -> str:
        return chance.choice(onsets) + chance.choice("ieaou") + chance.choice(codas)

    return "".join("".join(syllable() for _ in range(chance.randint(2, 4))) + "\n" for _ in range(count))


def compiled(source: str, path: Path) -> list[str | Path]:
    """The command that runs a program, once it has been compiled."""
    commands = Path(sys.executable).parent
    path.write_text(source, encoding="utf-8")
    subprocess.run([commands / "deltac", path], check=True)
    return [commands / "deltarun", path.with_suffix(".dlo")]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--words", type=int, default=200_000)
    count = parser.parse_args().words
    words = made_up_words(count)
    with tempfile.TemporaryDirectory() as folder:
        commands = [compiled(source, Path(folder, f"{at}.dl")) for at, source in enumerate(PROGRAMS.values())]
        results = [subprocess.check_output(each, input=words, encoding="utf-8") for each in commands]
        if len({result.replace(".", "") for result in results}) > 1:
            sys.exit("the programs do not make the same changes")
        rounds = [[cost(command, words).processor for command in commands] for _ in range(ROUNDS)]
    for at, name in enumerate(PROGRAMS):
        rate = count / statistics.median(each[at] for each in rounds)
        ratio = statistics.median(each[0] / each[at] for each in rounds)
        print(f"{name}: {rate:,.0f} words a second, {ratio:.2f}x plain rules")


if __name__ == "__main__":
    main()
