"""The words that a command is given: on its command line, in word lists, or on standard input."""

import os
from collections.abc import Iterator

from debugger.lab.analysis.program_under_study import Subject, Utterance
from delta.commands.flags import report
from delta.formats.utterances import read_batches
from delta.lexicon.word_lists import read_words
from delta.running.sentences import SentenceFinder
from vm.base.strings import well_formed

COMMAND_LINE = "<command line>"
_FILE_ENDINGS = (".txt", ".tsv", ".csv")  # So that a mistyped name is an error, and not a word.


def is_file(argument: str) -> bool:
    """Whether an argument names a file or a pipe, and so is no word."""
    is_there = os.path.exists(argument) and not os.path.isdir(argument)
    return argument == "-" or is_there or argument.lower().endswith(_FILE_ENDINGS)


def given_words(subject: Subject, arguments: list[str], texts: list[str]) -> Iterator[Utterance]:
    """Those of some arguments, and then of some that are sure to be no files.

    A phrase is kept whole if rules may look from word to word, by `across-words` or under a `main`.
    """
    keeps_phrases = subject.module.supplied_main() is None or subject.module.blocks_across_words()
    for phrase in _phrases(subject, arguments, texts):
        parts = [phrase.text.strip()] if keeps_phrases else phrase.text.split()
        yield from (phrase._replace(text=part) for part in parts if part)


def _phrases(subject: Subject, arguments: list[str], texts: list[str]) -> Iterator[Utterance]:
    for argument in arguments:
        yield from _word_list(subject, argument) if is_file(argument) else [_typed(argument)]
    yield from map(_typed, texts)


def _typed(text: str) -> Utterance:
    return Utterance(COMMAND_LINE, 1, well_formed(text))


def _word_list(subject: Subject, path: str) -> list[Utterance]:
    """The words of a file. One line by itself is too little to show its columns, unless a tab parts them."""
    finder = SentenceFinder(subject.module, subject.settings)
    batches = list(read_batches([path], "line", subject.arguments.encoding, finder, report))
    lines = [text for batch in batches for text in batch.texts]
    rows = [(number, line.strip().partition("\t")[0]) for number, line in enumerate(lines, 1) if line.strip()]
    if len(rows) > 1 or path.lower().endswith(".csv"):
        rows = read_words("\n".join(lines))
    return [Utterance(batches[0].path, number, text) for number, text in rows]
