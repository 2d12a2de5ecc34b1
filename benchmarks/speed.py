"""Delta's speed as a ratio to espeak-ng's and flite's in the same run: python -m benchmarks.speed PROSE.

PROSE is English text with one sentence a line. Whole processes run in turn, by processor time, and each
figure is the median of several pairs. Uncompiled Delta gets a small part of the text.
"""

import argparse
import math
import os
import random
import shutil
import statistics
import string
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import soundfile

import delta

ROOT = Path(__file__).resolve().parent.parent
ROUNDS = 3
PURE_LINES = 12
BOOK_WORDS = 150_000
ESPEAK_PHONEMES = """
import ctypes, ctypes.util, sys
library = ctypes.CDLL(ctypes.util.find_library("espeak-ng"))
library.espeak_Initialize(2, 0, None, 0)
library.espeak_SetVoiceByName(b"en-us")
library.espeak_TextToPhonemes.restype = ctypes.c_char_p
for line in sys.stdin.buffer:
    rest = ctypes.c_char_p(line)
    while rest.value:
        sys.stdout.buffer.write(library.espeak_TextToPhonemes(ctypes.byref(rest), 1, 2) + b"\\n")
"""
Command = Sequence[str | Path]


class Cost(NamedTuple):
    processor: float
    wall: float
    megabytes: float


def cost(command: Command, text: str, is_pure: bool = False) -> Cost:
    """What a whole process takes, with the text as its input."""
    environment = {**os.environ, "DELTA_PURE_PYTHON": "1" if is_pure else ""}
    with tempfile.TemporaryFile() as source:
        source.write(text.encode())
        source.seek(0)
        start = time.perf_counter()
        process = subprocess.Popen(command, stdin=source, stdout=subprocess.DEVNULL, env=environment)
        _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        sys.exit(f"{command[0]} exited with {process.returncode}")
    return Cost(usage.ru_utime + usage.ru_stime, time.perf_counter() - start, usage.ru_maxrss / 1024)


def compare(job: str, unit: str, ours: Callable[[], float], peers: dict[str, Callable[[], float]]) -> str:
    """Measure Delta and each peer in turn, so that a change in the load of the machine affects all alike."""
    rounds = [[measure() for measure in (ours, *peers.values())] for _ in range(ROUNDS)]
    ratios = (
        f"{statistics.median(r[0] / r[at] for r in rounds):.3g}x {name}" for at, name in enumerate(peers, 1)
    )
    return f"{job}: {statistics.median(each[0] for each in rounds):,.1f} {unit}; {', '.join(ratios)}"


def against_peers(lines: list[str], folder: Path) -> Iterator[str]:
    """A line for each figure that is a ratio."""
    sound, prose, few = folder / "a.wav", "".join(lines), "".join(lines[:PURE_LINES])
    speak: Command = ["deltarun", "english", "-o", sound]
    read = ["deltarun", "english", "--stream", "phoneme"]

    def speech(command: Command, text: str = prose, is_pure: bool = False) -> Callable[[], float]:
        return lambda: float(1 / cost(command, text, is_pure).processor * soundfile.info(sound).duration)

    def words(command: Command, text: str, is_pure: bool = False) -> Callable[[], float]:
        return lambda: len(text.split()) / cost(command, text, is_pure).processor

    espeak = {"espeak-ng": speech(["espeak-ng", "-v", "en-us", "-w", sound])}
    flite = {"flite": speech(["flite", "-voice", "kal16", "-o", sound])} if shutil.which("flite") else {}
    yield compare("speech", "times real time", speech(speak), espeak | flite)
    yield compare("speech, uncompiled", "times real time", speech(speak, few, True), espeak)
    library = {"espeak-ng": words([sys.executable, "-c", ESPEAK_PHONEMES], prose * 10)}
    yield compare("phonemes", "words a second", words(read, prose * 10), library)
    yield compare("phonemes, uncompiled", "words a second", words(read, few, True), library)
    python = {"a Python that imports soundfile": words([sys.executable, "-c", "import soundfile"], "a")}
    yield compare("start", "runs a second", words(speak, "Hello.\n"), python)
    clauses = prose.translate(str.maketrans(".?!", ",,,"))
    yield compare(
        "one long line",
        "words a second",
        words(read, clauses.replace("\n", " ")),
        {"many lines": words(read, clauses)},
    )

    def in_jobs(count: int) -> Callable[[], float]:
        return lambda: 4 * len(prose.split()) / cost([*speak, "--jobs", str(count)], prose * 4).wall

    yield compare("two jobs", "words spoken a second, by the clock", in_jobs(2), {"one job": in_jobs(1)})


def alone(lines: list[str], folder: Path) -> Iterator[str]:
    """A line for each figure that has no peer: memory, the wait for sound, compiling and patching."""
    prose = "".join(lines)
    book = prose * math.ceil(BOOK_WORDS / len(prose.split()))
    speak: Command = ["deltarun", "english", "-o", folder / "a.wav"]
    small, large = (cost(speak, text).megabytes for text in (prose, book))
    yield f"memory: {small:.0f} MB for the text, {large:.0f} MB for a book"
    english, waits = delta.load("english"), []
    for first in range(0, min(len(lines), 1000), 20):
        text = "".join(lines[first:]) + book
        start = time.perf_counter()
        next(english.speak(text))
        waits.append(time.perf_counter() - start)
    yield f"first sound of a book: {1000 * statistics.median(waits):.1f} ms"
    module = folder / "english.dlo"
    compiling = cost(["deltac", ROOT / "stdlib/languages/english/english.dl", "-o", module], "")
    yield f"compile english: {compiling.wall:.1f} s"
    for block in "consonant-lengths", "letter-rules":
        yield f"patch {block}: {cost(['deltapatch', block, module], '').wall:.2f} s"


def growth(lines: list[str], folder: Path) -> Iterator[str]:
    """How many times longer a run takes when one thing is ten times larger."""
    prose, chance = "".join(lines), random.Random(0)
    read = ["deltarun", "english", "--stream", "phoneme"]

    def tenfold(job: str, seconds: Callable[[int], float]) -> str:
        ratio = statistics.median(seconds(10) / seconds(1) for _ in range(ROUNDS))
        return f"ten times {job}: {ratio:.1f}x the time"

    yield tenfold("the input", lambda times: cost(read, prose * 2 * times).processor)
    yield tenfold("the line", lambda times: cost(read, prose.replace("\n", " ") * times).processor)
    words = list({"".join(chance.choices(string.ascii_lowercase, k=5)): 0 for _ in range(110_000)})
    head = f"stream %text; name: {', '.join(string.ascii_lowercase)}; end %text;"
    for job, count, row, program in (
        (
            "the rules",
            500,
            "{0} -> {1} / {2}{3} _ {4};",
            "rules r %text; {} end r; proc main; r(); end main;",
        ),
        (
            "the entries",
            10_000,
            "{0}{1}{2}{3}{4};",
            "dictionary(^a, ^b); {} end dictionary; proc main; find {{^left...^right}}; end main;",
        ),
    ):
        for times in 1, 10:
            rows = "\n".join(row.format(*word) for word in words[: count * times])
            delta.compile(head + program.format(rows)).save(folder / f"{times}.dlo")
        run, text = ["deltarun", "--stream", "text"], "\n".join(words * 3)
        yield tenfold(job, lambda times: cost([*run, folder / f"{times}.dlo"], text).processor)  # noqa: B023


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("prose", type=Path)
    lines = parser.parse_args().prose.read_text(encoding="utf-8").splitlines(keepends=True)
    if not shutil.which("espeak-ng"):
        sys.exit("this needs espeak-ng, and compares with flite too if that is installed")
    cost(["deltarun", "english", "--stream", "word"], "a\n")  # In a checkout, this may compile it.
    with tempfile.TemporaryDirectory() as folder:
        for part in against_peers, alone, growth:
            for figure in part(lines, Path(folder)):
                print(figure, flush=True)


if __name__ == "__main__":
    main()
