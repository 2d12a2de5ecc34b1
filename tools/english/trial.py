"""Run the real Delta rules on lists of words, in a copy of the library whose generated files can change."""

import shutil
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import delta
from tools.english.pieces import Alignment, Piece

NO_STEM = "no-stem"


class Result(NamedTuple):
    """What the rules made of a word."""

    morphs: list[str]  # "prefix", "root", "guessed" or "suffix"
    pieces: Alignment
    is_stem: bool  # It counts as known inside a longer word.


class Trial:
    """A copy of English in a folder, and trial.dl to run it."""

    def __init__(self, languages: Path, folder: Path) -> None:
        shutil.copytree(languages / "english", folder / "english", ignore=shutil.ignore_patterns("*.dlo"))
        self.program = shutil.copy(Path(__file__).with_suffix(".dl"), folder)
        self.modules = folder / "english" / "pronunciation"

    def write(self, name: str, source: str) -> None:
        (self.modules / name).write_text(source, encoding="utf-8")

    def write_rules(self, name: str, source: str) -> str:
        """Write a block of rules, one to a line, without those that the compiler finds can never apply."""
        self.write(name, source)
        places = (each.place for each in delta.load(self.program).warnings if "never applies" in each.message)
        shadowed = {place.line for place in places if place and Path(place.path).name == name}
        lines = enumerate(source.splitlines(keepends=True), 1)
        kept = "".join(line for number, line in lines if number not in shadowed)
        self.write(name, kept)
        return kept

    def run(self, words: Sequence[str], *options: str) -> dict[str, Result]:
        """Pronounce words with the files as they stand. Each option is `name=value`."""
        command = [sys.executable, "-c", "from delta.commands.deltarun import main; raise SystemExit(main())"]
        command += [str(self.program), *(f"-D{option}" for option in options)]
        text = "".join(f"{word}\n" for word in words)
        done = subprocess.run(command, input=text, stdout=subprocess.PIPE, encoding="utf-8", check=True)
        return {word: _result(line) for word, line in zip(words, done.stdout.splitlines(), strict=True)}


def _result(line: str) -> Result:
    """Read a line that trial.dl prints."""
    morphs, *pieces = (part.split() for part in line.split("|"))
    said = tuple(Piece(letters, tuple(sounds)) for letters, *sounds in pieces)
    return Result([morph for morph in morphs if morph != NO_STEM], said, is_stem=NO_STEM not in morphs)
