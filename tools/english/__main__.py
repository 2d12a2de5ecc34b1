"""Generate English's letter rules and lexicon from CMUdict: python -m tools.english [rules] [lexicon]"""

import argparse
import re
import sys
import tempfile
from collections.abc import Mapping, Sequence
from pathlib import Path

from tools.english import corpus, induce
from tools.english.align import Alignment
from tools.english.lexicon import Lexicon
from tools.english.spelling import Spelling
from tools.english.trial import Trial

LANGUAGES = Path(__file__).resolve().parents[2] / "stdlib" / "languages"
MODULES = LANGUAGES / "english" / "pronunciation"
STEPS = ("rules", "lexicon")
# Longer words that only CMUdict lists are mostly rare surnames, which would double the lexicon.
LONGEST_UNATTESTED = 6

Variants = Mapping[str, Sequence[Alignment]]


def make_rules(variants: Variants, words: set[str], spelling: Spelling) -> str:
    small = {word for word in words if re.fullmatch("[a-z]{2,}", word)}
    # The rules meet only roots, and would count a stem many times over if they learned from its inflections.
    roots = corpus.without_derived(
        small | {word for word in variants if word.isalpha()}, spelling.free_suffixes
    )
    every = {
        word: variants[word][0]
        for word in roots
        if word in variants and len(variants[word][0]) > 1 and corpus.main_stresses(variants[word][0]) == 1
    }
    ordinary = [alignment for word, alignment in every.items() if word in small]
    missing = [word for word in roots if word not in variants]
    print(f"learning from {len(ordinary)} words, and guesses for {len(missing)}", file=sys.stderr)
    guessed = induce.guess(missing, list(every.values()), ordinary, spelling)
    return induce.letter_rules(ordinary, guessed, spelling)


def make_lexicon(
    variants: Variants, common: set[str], words: set[str], spelling: Spelling, trial: Trial
) -> dict[str, str]:
    attested = {word.lower() for word in words}
    wanted = {
        word: found for word, found in variants.items() if word in attested or len(word) <= LONGEST_UNATTESTED
    }
    return Lexicon(wanted, common, spelling, trial).build()


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m tools.english", description=__doc__)
    parser.add_argument("steps", nargs="*", metavar="rules|lexicon", help="what to make; both by default")
    parser.add_argument(
        "--word-lists",
        type=Path,
        default=Path("/usr/share/dict"),
        help="the folder of SCOWL's american-english and american-english-huge",
    )
    arguments = parser.parse_args()
    if not set(arguments.steps) <= set(STEPS):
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
        if "rules" in (arguments.steps or STEPS):
            rules = make_rules(variants, words, spelling)
            sources["letter-rules.dl"] = trial.write_rules("letter-rules.dl", rules)
        if "lexicon" in (arguments.steps or STEPS):
            sources |= make_lexicon(variants, common, words, spelling, trial)
    for name, source in sources.items():
        draft = MODULES / f"{name}.new"
        draft.write_text(source, encoding="utf-8")
        draft.replace(MODULES / name)
        print(f"wrote {MODULES / name}: {source.count(chr(10))} lines", file=sys.stderr)


if __name__ == "__main__":
    main()
