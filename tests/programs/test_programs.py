"""Runs every tests/programs/TOPIC/*.dl and holds it to what its comments say.

On a line of their own, these describe one utterance after another:

    -- given "TEXT"                 starts an utterance; TEXT is a JSON string
    -- given "TEXT" with a=1, b=x   with options, and limits such as limit.steps=100
    --   prints: LINE               the next line printed; with none, nothing may be
    --   %s: a GAP _ b              the stretches of a stream: `_` is empty, `␣` the space token
    --   %s.field: 1 - 0            a field of each token: `-` is unset or false
    --   %s=%t: t.h=dh e=_          two streams, cut at the marks that they share
    --   variants %s: a b | a c     the stream in every variant, in order

After code, these are about that line. MESSAGE is part of the message.

    -- error: MESSAGE               the compiler refuses it, and nothing else
    -- warning: MESSAGE             the compiler warns of it, and of nothing else
    -- fault on "TEXT": MESSAGE     that utterance ends here in a run-time error; it may have `with`
    -- warning on "TEXT": MESSAGE   that utterance gives a warning here

Files beside the topics, or in a folder below one, are there to be included.
"""

import json
import re
from pathlib import Path

import pytest
from support import Program

from delta.base.errors import CompileError, RunError

FOLDER = Path(__file__).parent
CASES = sorted(FOLDER.glob("*/*.dl"))
UTTERANCE = r'("(?:[^"\\]|\\.)*")(?: with ([^:]+))?'
GIVEN = re.compile(rf"-- given {UTTERANCE}$")
CLAIM = re.compile(r"--   (prints|variants %[^:]+|%[^:]+):(?: (.*))?$")
AT_COMPILE_TIME = re.compile(r"-- (error|warning): (.*?)(?= +-- |$)")
AT_RUN_TIME = re.compile(rf"-- (fault|warning) on {UTTERANCE}: (.*?)(?= +-- |$)")


def start(program, quoted, settings):
    """Set the program up for an utterance, and return its text."""
    chosen = dict(each.split("=") for each in settings.split(", ")) if settings else {}
    limits = {name[6:]: chosen.pop(name) for name in list(chosen) if name.startswith("limit.")}
    program.configure(chosen, limits)
    return json.loads(quoted)


def check_diagnostics(diagnostics, expected):
    found = [(each.place.line, each.message) for each in diagnostics]
    assert [line for line, _ in found] == [line for line, _ in expected], "\n".join(map(str, diagnostics))
    for (line, message), (_, part) in zip(found, expected, strict=True):
        assert part in message, f"line {line}"


def observed(subject, variants):
    if subject.startswith("variants"):
        return " | ".join(each.names(subject.partition("%")[2]) for each in variants)
    if "=" in subject:
        return variants[0].alignment(*subject.replace("%", "").split("="))
    stream, _, field = subject[1:].partition(".")
    return variants[0].field(stream, field) if field else variants[0].names(stream)


def utterances(lines):
    """Each `given`, with its line number and the claims that follow it."""
    found = []
    for number, line in lines:
        if given := GIVEN.match(line):
            found.append((number, given.groups(), []))
        elif claim := CLAIM.match(line):
            found[-1][2].append((claim[1], claim[2] or ""))
        else:
            assert not re.match(r"-- given |-- +prints\b|--   (%|variants)", line), (
                f"line {number} is unclear"
            )
    return found


@pytest.mark.parametrize("path", CASES, ids=lambda path: f"{path.parent.name}/{path.stem}")
def test_program(path):
    lines = list(enumerate(path.read_text(encoding="utf-8").split("\n"), 1))
    remarks = {"error": [], "warning": []}
    for number, line in lines:
        for severity, message in AT_COMPILE_TIME.findall(line):
            remarks[severity].append((number, message))
    if remarks["error"]:
        with pytest.raises(CompileError) as refusal:
            Program(path)
        return check_diagnostics(refusal.value.diagnostics, remarks["error"])
    program = Program(path)
    check_diagnostics(program.warnings, remarks["warning"])
    givens = utterances(lines)
    for number, given, claims in givens:
        variants = program.variants(start(program, *given))
        printed = [value for subject, value in claims if subject == "prints"]
        assert variants[0].printed == printed, f"line {number}"
        for subject, value in claims:
            assert subject == "prints" or observed(subject, variants) == value, f"{subject}, line {number}"
    events = [(number, *event) for number, line in lines for event in AT_RUN_TIME.findall(line)]
    for number, kind, quoted, settings, message in events:
        text = start(program, quoted, settings)
        if kind == "warning":
            warnings = program.run(text).warnings
            assert any(each.place.line == number and message in each.message for each in warnings), warnings
            continue
        with pytest.raises(RunError) as failure:
            program.run(text)
        check_diagnostics(failure.value.diagnostics, [(number, message)])
    assert givens or events or remarks["warning"], "this file expects nothing"


def test_a_program_reads_and_writes_only_in_the_allowed_folder(tmp_path):
    (tmp_path / "allowed").mkdir()
    (tmp_path / "outside.txt").write_text("kept")
    program = Program(
        """proc main;
             name = {^left...^right};
             print read-file(name);
             write-file(name, "é");
             append-file(name, "!");
           end main;""",
        files=str(tmp_path / "allowed"),
    )
    (tmp_path / "allowed" / "notes.txt").write_text("first")
    assert program.printed("notes.txt") + program.printed("notes.txt") == ["first", "é!"]
    for name in "../outside.txt", "missing.txt":
        with pytest.raises(RunError, match=name):
            program.run(name)
    assert (tmp_path / "outside.txt").read_text() == "kept"
