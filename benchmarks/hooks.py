"""What the debugger's hooks cost an ordinary run: python -m benchmarks.hooks PROSE.

It compiles a copy of the machine with the hooks taken out, and with each in turn has `english` give
the phonemes of PROSE. That is mostly rules, so the hooks weigh more there than they do in speech.
The ratio is of processor time and, if valgrind is installed, of the processor's instructions.
"""

import argparse
import os
import re
import shutil
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path

from delta.modules.module_files import open_program, write_module

ROOT = Path(__file__).resolve().parent.parent
PAIRS = 15  # Of timed runs, one with the hooks and one without.
RUN = """
import sys, time
from delta.modules.module_files import read_module
from delta.running.runner import Runner
from delta.running.settings import Settings
from vm.core import IS_COMPILED
assert IS_COMPILED, "the machine is not compiled"
machine = Runner(read_module(sys.argv[1]), Settings()).machine
machine.want([machine.loaded_module().stream_index("phoneme")], False)
lines = open(sys.argv[2], encoding="utf-8").read().splitlines()[: int(sys.argv[3])]
start = time.process_time()
for line in lines:
    machine.run(line)
print(time.process_time() - start)
"""


def build_without_hooks(folder: Path) -> None:
    """Copy the packages to a folder, and compile the machine there with HAS_HOOKS off."""
    for name in ("delta", "vm", "tools"):
        shutil.copytree(ROOT / name, folder / name, ignore=shutil.ignore_patterns("*.so", "__pycache__"))
    shutil.copy(ROOT / "setup.py", folder)
    (folder / "setup.cfg").write_text("[options]\npackages = vm\n")
    build = [sys.executable, "setup.py", "-q", "build_ext", "-i"]
    subprocess.run(build, cwd=folder, check=True, env={**os.environ, "DELTA_WITHOUT_HOOKS": "1"})


def seconds(folder: Path, *arguments: str) -> float:
    return float(subprocess.check_output([sys.executable, "-c", RUN, *arguments], cwd=folder))


def counted(folder: Path, *arguments: str) -> int:
    valgrind = ["valgrind", "--tool=cachegrind", "--cache-sim=no", "--cachegrind-out-file=/dev/null"]
    command = [*valgrind, sys.executable, "-c", RUN, *arguments]
    steady = {**os.environ, "PYTHONHASHSEED": "0"}  # So that starting costs the same each time.
    said = subprocess.run(command, cwd=folder, env=steady, check=True, capture_output=True, text=True).stderr
    return int(re.findall(r"I +refs: +([\d,]+)", said)[0].replace(",", ""))


def instructions(folder: Path, module: str, prose: str, lines: str) -> int:
    """The processor's instructions for running so many lines, without those for starting."""
    return counted(folder, module, prose, lines) - counted(folder, module, prose, "0")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("prose", type=Path, help="English text, a sentence to a line")
    parser.add_argument("--lines", default="600", help="how many to run")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        bare = Path(name)
        english, _ = open_program("english")
        write_module(english, str(bare / "english.dlo"))
        build_without_hooks(bare)
        run = (str(bare / "english.dlo"), str(arguments.prose.resolve()), arguments.lines)
        ratios = sorted(seconds(ROOT, *run) / seconds(bare, *run) for _ in range(PAIRS))
        print(f"time: {statistics.median(ratios):.3f} (from {ratios[0]:.3f} to {ratios[-1]:.3f})", flush=True)
        if shutil.which("valgrind"):
            print(f"instructions: {instructions(ROOT, *run) / instructions(bare, *run):.3f}")


if __name__ == "__main__":
    main()
