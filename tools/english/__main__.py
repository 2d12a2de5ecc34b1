"""Generate English's letter rules and lexicon from CMUdict: python -m tools.english [rules] [lexicon]"""

import argparse
import re
import sys
import tempfile
from collections.abc import Mapping, Sequence
from pathlib import Path

from delta.syntax.formatter.formatter import formatted
from tools.english import corpus, induce
from tools.english.lexicon import Lexicon
from tools.english.pieces import Alignment, main_stresses
from tools.english.spelling import Spelling
from tools.english.trial import Trial
from vm.base.text_files import write_atomically

LANGUAGES = Path(__file__).resolve().parents[2] / "stdlib" / "languages"
MODULES = LANGUAGES / "english" / "pronunciation"
STEPS = ("rules", "lexicon")
# Longer words that only CMUdict lists are mostly rare surnames, which would double the lexicon.
LONGEST_UNATTESTED = 6

Variants = Mapping[str, Sequence[Alignment]]


def make_rules(variants: Variants, words: set[str], spelling: Spelling) -> str:
    """The source of the letter rules, learned from the ordinary words among `words`."""
    small = {word for word in words if re.fullmatch("[a-z]{2,}", word)}
    # The rules meet only roots, and would count a stem many times over if they learned from its inflections.
    roots = corpus.without_derived(
        small | {word for word in variants if word.isalpha()}, spelling.free_suffixes
    )
    first_variants = {word: variants[word][0] for word in roots if word in variants}
    every = {word: one for word, one in first_variants.items() if len(one) > 1 and main_stresses(one) == 1}
    ordinary = [alignment for word, alignment in every.items() if word in small]
    missing = [word for word in roots if word not in variants]
    print(f"learning from {len(ordinary)} words, and guesses for {len(missing)}", file=sys.stderr)
    guessed = induce.guess(missing, list(every.values()), ordinary, spelling)
    return induce.letter_rules(ordinary, guessed, spelling)


def make_lexicon(
    variants: Variants, common: set[str], words: set[str], spelling: Spelling, trial: Trial
) -> dict[str, str]:
    """The sources of the lexicon, by the names of their files. The `common` words are the ordinary ones."""
    attested = {word.lower() for word in words}
    wanted = {
        word: found for word, found in variants.items() if word in attested or len(word) <= LONGEST_UNATTESTED
    }
    return Lexicon(wanted, common, spelling, trial).build()


def write_module(name: str, source: str) -> None:
    """Replace one of the library's generated files, whole or not at all."""
    write_atomically(str(MODULES / name), formatted(source, name).encode())
    print(f"wrote {MODULES / name}: {len(source.splitlines())} lines", file=sys.stderr)


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="python -m tools.english", description=__doc__)
    parser.add_argument("steps", nargs="*", metavar="rules|lexicon", help="what to make; both by default")
    parser.add_argument(
        "--word-lists",
        type=Path,
        default=Path("/usr/share/dict"),
        help="the folder of SCOWL's american-english and american-english-huge",
    )
    return parser


def main() -> None:
    """Carry out the steps in a copy of the library, and write their files only when all have succeeded."""
    parser = _parser()
    arguments = parser.parse_args()
    steps = arguments.steps or STEPS
    if not set(steps) <= set(STEPS):
        parser.error(f"the steps are {' and '.join(STEPS)}")
    try:
        common = corpus.read_words(arguments.word_lists / "american-english")
        words = corpus.read_words(arguments.word_lists / "american-english-huge")
    except OSError as error:
        parser.error(f"{error.filename}: {error.strerror}; Debian has it in wamerican and wamerican-huge")
    spelling = Spelling(MODULES)
    variants = corpus.aligned_cmudict(spelling)
    sources: dict[str, str] = {}
    with tempfile.TemporaryDirectory() as folder:
        trial = Trial(LANGUAGES, Path(folder))
        if "rules" in steps:
            rules = make_rules(variants, words, spelling)
            sources["letter-rules.dl"] = trial.write_rules("letter-rules.dl", rules)
        if "lexicon" in steps:
            sources |= make_lexicon(variants, common, words, spelling, trial)
    for name, source in sources.items():
        write_module(name, source)


if __name__ == "__main__":
    main()
