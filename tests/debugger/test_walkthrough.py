"""Every transcript in docs/debugger.md is what the commands really say."""

import re
from pathlib import Path

from debugging import Debugger
from support import ROOT

from debugger.console import help_text
from debugger.console.prompt import PROMPT

PAGE = (ROOT / "docs" / "debugger.md").read_text()
BLOCKS = re.findall(r"^```(\w*)\n(.*?)^```", PAGE, re.MULTILINE | re.DOTALL)
PROGRAM = next(text for kind, text in BLOCKS if kind == "delta")


def test_the_walk_through(folder):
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


def test_the_traces(command):
    Path("city.dl").write_text(PROGRAM)
    transcript = next(text for kind, text in BLOCKS if kind == "console" and text.startswith("$"))
    replayed = ""
    for line in re.findall(r"^\$ .*", transcript, re.MULTILINE):
        text, _, arguments = line.removeprefix("$ echo ").partition(" | deltarun ")
        done = command("deltarun", *arguments.split(), stdin=text)
        replayed += f"{line}\n{done.stderr}{done.stdout}"
    assert replayed == transcript


def test_the_page_names_every_command():
    assert [each.name for each in help_text.COMMANDS.values() if f"`{each.name}" not in PAGE] == []
