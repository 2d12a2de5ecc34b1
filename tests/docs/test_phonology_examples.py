"""Each program in examples/phonology/ gives the example in its comment, and the words of phonology.tsv."""

import re
from pathlib import Path

import pytest
from support import ROOT, Program

CASES = [
    line.split("\t") for line in Path(__file__).with_name("phonology.tsv").read_text("utf-8").splitlines()
]


@pytest.mark.parametrize("path", sorted(ROOT.glob("examples/phonology/*.dl")), ids=lambda path: path.stem)
def test_problem(path):
    program = Program(path)
    shown = re.findall(r"^-- +(\S+) → (\S+)$", path.read_text("utf-8"), re.MULTILINE)
    assert shown and program.warnings == []
    for given, right in [*shown, *(case for problem, *case in CASES if problem == path.stem)]:
        outcome = program.run(given)
        assert (outcome.printed, outcome.warnings) == ([right], []), given
