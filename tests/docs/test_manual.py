"""The Delta source in the manual's pages about the language compiles, and its examples give what they say."""

import re

import pytest
from support import ROOT, Program

FENCED = re.compile(r"^```delta\n(.*?)^```", re.M | re.S)
RESULT = re.compile(r"^-- (.*) gives (.*)$", re.M)


def blocks(page):
    return FENCED.findall((ROOT / "docs" / page).read_text("utf-8"))


*SNIPPETS, SHARED = blocks("coming-from.md")


@pytest.mark.parametrize(
    "snippet", SNIPPETS, ids=lambda snippet: re.search(r"(?:rules|proc) ([\w-]+)", snippet)[1]
)
def test_coming_from(snippet):
    program = Program(snippet if snippet.startswith("include") else SHARED + snippet)
    results = RESULT.findall(snippet)
    assert results and all("`plain` is never called" in each.message for each in program.warnings)
    for text, printed in results:
        assert " or ".join(" ".join(each.printed) for each in program.variants(text)) == printed


@pytest.mark.parametrize("source", blocks("phonology.md"))
def test_phonology(source):
    program, results = Program(source), RESULT.findall(source)
    assert results and program.warnings == []
    for text, printed in results:
        outcome = program.run(text)
        assert (outcome.printed, outcome.warnings) == ([printed], [])


def test_whole_programs_in_the_reference():
    first, last = (Program(block) for block in blocks("language.md") if "proc main" in block)
    assert first.run("ace").alignment("text", "phoneme") == "a=ae c=s e=_"
    assert last.run("a").names("duration") == "600"
