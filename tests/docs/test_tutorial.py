"""Follows docs/tutorial.md: saves each program, runs each command, and compares what it prints."""

import os
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import soundfile
from support import ROOT

BLOCK = re.compile(r"^```(delta|console)\n(.*?)^```$", re.MULTILINE | re.DOTALL)


def test_every_step(tmp_path):
    environment = {**os.environ, "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    for kind, body in BLOCK.findall((ROOT / "docs" / "tutorial.md").read_text(encoding="utf-8")):
        if kind == "delta":
            (tmp_path / body.split("\n")[0].removeprefix("-- ")).write_text(body, encoding="utf-8")
            continue
        for step in re.split(r"^\$ ", body, flags=re.MULTILINE)[1:]:
            command, _, shown = step.partition("\n")
            done = subprocess.run(
                command, shell=True, cwd=tmp_path, env=environment, capture_output=True, encoding="utf-8"
            )
            assert (done.returncode, done.stderr) == (0, ""), command
            assert done.stdout.rstrip("\n") == shown.rstrip("\n"), command

    usual, rate = soundfile.read(tmp_path / "hola.wav")
    slow, _ = soundfile.read(tmp_path / "lenta.wav")
    assert rate < len(usual) < len(slow) < 4 * rate
    assert 0.05 < np.abs(usual).max() < 1
