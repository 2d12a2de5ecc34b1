"""How often `english` reads a text as the right words.

Each line of a file of cases is a text and then its right readings, separated by tabs. Lines that start
with "# " are comments. Case, punctuation, spaces and the word "and" are ignored, so "P M" equals "pm".
"""

import argparse
import re
import subprocess
import sys
import unicodedata
from pathlib import Path

OWN_CASES = Path(__file__).resolve().parent.parent / "tests/languages/english/readings.tsv"


def load_cases(path: Path) -> list[list[str]]:
    lines = path.read_text(encoding="utf-8-sig").split("\n")
    return [line.split("\t") for line in lines if line and not line.startswith("# ")]


def comparable(reading: str) -> str:
    words = re.findall(r"[a-z0-9]+", unicodedata.normalize("NFKD", reading).lower())
    return "".join(word for word in words if word != "and")


def output(command: list[str], text: str = "") -> str:
    done = subprocess.run(command, input=text.encode(), stdout=subprocess.PIPE, check=True)
    return done.stdout.decode(errors="replace")  # flite divides the bytes of a character.


def delta_readings(texts: list[str]) -> list[str]:
    return output(["deltarun", "english", "--stream", "word"], "\n".join(texts) + "\n").splitlines()


def flite_readings(texts: list[str]) -> list[str]:
    return [output(["flite", "-pw", "-t", text, "-o", "none"]).strip() for text in texts]


def report(engine: str, cases: list[list[str]], readings: list[str], show: bool) -> None:
    right = 0
    for (text, *wanted), reading in zip(cases, readings, strict=True):
        if comparable(reading) in map(comparable, wanted):
            right += 1
        elif show:
            print(f"{engine}: {text!r}: {reading!r}, not {wanted[0]!r}")
    print(f"{engine}: {right} of {len(cases)} ({right / len(cases):.1%})")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="?", type=Path, default=OWN_CASES)
    parser.add_argument("--flite", action="store_true", help="score flite on the same cases")
    parser.add_argument("--show", action="store_true", help="list the texts that were misread")
    arguments = parser.parse_args()
    try:
        cases = load_cases(arguments.cases)
        if not cases or any(len(case) < 2 for case in cases):
            sys.exit(f"{arguments.cases}: each line needs a text, a tab and a reading")
        texts = [case[0] for case in cases]
        report("delta", cases, delta_readings(texts), arguments.show)
        if arguments.flite:
            report("flite", cases, flite_readings(texts), arguments.show)
    except (OSError, UnicodeDecodeError, subprocess.CalledProcessError) as error:
        sys.exit(str(error))


if __name__ == "__main__":
    main()
