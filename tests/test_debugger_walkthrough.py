"""Every transcript in docs/debugger.md is what the commands really say."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest
from debugging import Debugger

from debugger import manual
from debugger.terminal import PROMPT

ROOT = Path(__file__).resolve().parent.parent
PAGE = (ROOT / "docs" / "debugger.md").read_text()
BLOCKS = re.findall(r"^```(\w*)\n(.*?)^```", PAGE, re.MULTILINE | re.DOTALL)
PROGRAM = next(text for kind, text in BLOCKS if kind == "delta")


@pytest.fixture(autouse=True)
def in_new_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_the_walk_through():
    debug = Debugger(PROGRAM, "nice city", name="city.dl")
    replayed, count = debug.said, 0
    for kind, text in BLOCKS:
        if kind == "diff":
            debug.edit(*(line[1:] for line in text.splitlines()))
        elif kind == "console" and PROMPT in text:
            for line in text.splitlines():
                if line.startswith(PROMPT):
                    replayed += f"{line}\n{debug(line.removeprefix(PROMPT))}"
                    count += 1
            assert replayed == text
            replayed = ""
    assert count > 15


def test_the_traces():
    Path("city.dl").write_text(PROGRAM)
    transcript = next(text for kind, text in BLOCKS if kind == "console" and text.startswith("$"))
    replayed = ""
    for line in re.findall(r"^\$ .*", transcript, re.MULTILINE):
        text, _, command = line.removeprefix("$ echo ").partition(" | deltarun ")
        start = "import sys; from delta.commands.deltarun import main; sys.exit(main())"
        said = subprocess.check_output(
            [sys.executable, "-c", start, *command.split()],
            input=text,
            text=True,
            stderr=subprocess.STDOUT,
            env={**os.environ, "COLUMNS": "80"},
        )
        replayed += f"{line}\n{said}"
    assert replayed == transcript


def test_the_page_names_every_command():
    assert [each.name for each in manual.COMMANDS.values() if f"`{each.name}" not in PAGE] == []
