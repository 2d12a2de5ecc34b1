"""deltadbg as a process: pipes, signals and a terminal."""

import os
import re
import select
import signal
import subprocess
import sys
from pathlib import Path

import pytest
from debugging import WORDS, Debugger

from debugger.console import help_text
from debugger.console.prompt import begun_word, completions
from delta.compiler.build import compile_file
from delta.modules.module_files import write_module

DELTADBG = Path(sys.executable).with_name("deltadbg")
ENDLESS = (
    'stream %text; name: a; end %text;\nproc main;\n n = 0; print "begun";\n loop; n += 1; pool;\nend main;'
)
PATIENCE = 60  # Seconds. Only a test that is failing waits this long.


@pytest.fixture(autouse=True)
def program(folder):
    Path("p.dl").write_text(WORDS)


def test_a_pipe_gets_plain_text_and_mistakes_go_to_standard_error(command):
    Path("first").write_text("break line 23\ngo\n")
    done = command(
        "deltadbg",
        "p.dl",
        "--text",
        "undo",
        "-x",
        "first",
        stdin="brake\nprint {^begw...^endw}\nquit\nprint 1",
    )
    assert (done.returncode, done.stdout.splitlines()[-1]) == (0, "undo")
    assert "\x1b" not in done.stdout and "(deltadbg)" not in done.stdout
    assert done.stderr == "error: there is no command or variable `brake`; did you mean `break`?\n"


def test_a_module_without_its_source_can_still_be_debugged(command):
    write_module(compile_file("p.dl")[0], "p.dlo")
    Path("p.dl").unlink()
    done = command("deltadbg", "p.dlo", "--text", "undo", stdin="break line 25\ngo\nprint {^root...^endw}\n")
    assert done.stdout.endswith("p.dl:25\n  (p.dl has changed or gone since this code was compiled)\ndo\n")


def test_missing_input_exits_1(command):
    done = command("deltadbg", "p.dl", "--input", "nothing", status=1)
    assert (done.returncode, done.stderr) == (1, "nothing: error: no such file or directory\n")


def test_ctrl_c_stops_the_program_and_not_the_debugger():
    Path("p.dl").write_text(ENDLESS)
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen([DELTADBG, "p.dl", "--limit", "steps=3000000000"], **pipes) as process:
        process.stdin.write("go\nprint n >= 0\n")
        process.stdin.close()
        while process.stdout.readline() not in ("begun\n", ""):
            pass
        process.send_signal(signal.SIGINT)
        said = process.stdout.read()
    assert said.startswith("Interrupted: main at p.dl:4") and said.endswith("true\n")
    assert process.returncode == 0


def test_a_terminal_has_colour_completion_repetition_and_history(tmp_path):
    pty = pytest.importorskip("pty")
    terminal, its_end = pty.openpty()
    settings = {
        "TERM": "xterm",
        "NO_COLOR": "",
        "XDG_STATE_HOME": str(tmp_path),
        "PROMPT_TOOLKIT_NO_CPR": "1",
    }
    streams = dict.fromkeys(("stdin", "stdout", "stderr"), its_end)
    process = subprocess.Popen([DELTADBG, "p.dl", "--text", "undo"], env=os.environ | settings, **streams)

    def type_in(keys, awaited):
        os.write(terminal, keys.encode())
        seen = b""
        while not re.search(awaited, seen.decode(errors="replace"), re.DOTALL):
            assert select.select([terminal], [], [], PATIENCE)[0], seen
            seen += os.read(terminal, 10000)

    try:
        type_in("", r"\x1b\[1mmain.*\(deltadbg\)")
        type_in("nex\t\r", r"p\.dl:23.*\(deltadbg\)")
        type_in("\r", r"p\.dl:24.*\(deltadbg\)")
        os.write(terminal, b"\x04")
        assert process.wait(PATIENCE) == 0
    finally:
        process.kill()
        os.close(terminal)
        os.close(its_end)
    assert "+next" in (tmp_path / "delta" / "deltadbg-history").read_text()


@pytest.mark.parametrize(
    "before, word, expected",
    [
        ("", "fini", ["finish"]),
        ("break ", "strip", ["strip-prefix", "strip-suffix"]),
        ("break on ", "fa", ["failure"]),
        ("break on delta in ", "so", ["soft-c"]),
        ("break tag ", "", ["stripped"]),
        ("break line 9 (", "disa", ["disable", "disassemble"]),
        ("print delta ", "%ph", ["%phoneme"]),
        ("print delta ", "%phoneme.", ["%phoneme.stress"]),
        ("print {", "^e", ["^endw"]),
        ("print ", "wo", ["words"]),
        ("list ", "letters.", ["letters.soft-c"]),
    ],
)
def test_completion(before, word, expected):
    assert begun_word(before + word) == word
    assert completions(Debugger(WORDS, "a").session, before, word) == expected


def test_every_command_has_a_method_and_help():
    debug = Debugger(WORDS, "a")
    for word, command in help_text.COMMANDS.items():
        assert callable(getattr(debug.session, f"do_{command.name}"))
        assert debug(f"help {word}").startswith(command.name)
    assert max(map(len, debug("help", "help break", "help statements").splitlines())) <= 100
