"""What the debugger's hooks cost an ordinary run: python -m benchmarks.hooks PROSE.

It compiles a copy of the machine with the hooks taken out, and runs `english` on PROSE with each in turn.
The ratio is of processor time and, if valgrind is installed, of the processor's instructions.
"""

import argparse
import re
import shutil
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path

from delta.modules.module_files import open_program, write_module

ROOT = Path(__file__).resolve().parent.parent
PAIRS = 15
HOOKS = {
    r"\bm\.(watching|exhaustive)\b": "False",
    r"d\.trail_low = min\(.*": "pass",
    r"write_cell\(d, first \+ lane \+ ORIGIN, origin\)": "pass",
}
RUN = """
import sys, time
from delta.modules.module_files import read_module
from delta.running.runner import Runner
from delta.running.settings import Settings
from vm.core import IS_COMPILED
assert IS_COMPILED, "the machine is not compiled"
machine = Runner(read_module(sys.argv[1]), Settings()).machine
lines = open(sys.argv[2], encoding="utf-8").read().splitlines()[: int(sys.argv[3])]
start = time.process_time()
for line in lines:
    machine.run(line)
print(time.process_time() - start)
"""


def build_without_hooks(folder: Path) -> None:
    for name in ("delta", "vm", "tools"):
        shutil.copytree(ROOT / name, folder / name, ignore=shutil.ignore_patterns("*.so", "__pycache__"))
    shutil.copy(ROOT / "setup.py", folder)
    for hook, nothing in HOOKS.items():
        files = [each for each in (folder / "vm").rglob("*.py") if re.search(hook, each.read_text("utf-8"))]
        if not files:
            raise SystemExit(f"the machine no longer has {hook}; bring HOOKS up to date")
        for each in files:
            each.write_text(re.sub(hook, nothing, each.read_text("utf-8")), "utf-8")
    (folder / "setup.cfg").write_text("[options]\npackages = vm\n")
    subprocess.run([sys.executable, "setup.py", "-q", "build_ext", "-i"], cwd=folder, check=True)


def seconds(folder: Path, *arguments: str) -> float:
    return float(subprocess.check_output([sys.executable, "-c", RUN, *arguments], cwd=folder))


def instructions(folder: Path, *arguments: str) -> int:
    valgrind = ["valgrind", "--tool=cachegrind", "--cache-sim=no", "--cachegrind-out-file=/dev/null"]
    command = [*valgrind, sys.executable, "-c", RUN, *arguments]
    said = subprocess.run(command, cwd=folder, check=True, capture_output=True, text=True).stderr
    return int(re.findall(r"I +refs: +([\d,]+)", said)[0].replace(",", ""))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("prose", type=Path, help="English text, a sentence to a line")
    parser.add_argument("--lines", default="600", help="how many to run")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        bare = Path(name)
        write_module(open_program("english"), str(bare / "english.dlo"))
        build_without_hooks(bare)
        run = (str(bare / "english.dlo"), str(arguments.prose.resolve()), arguments.lines)
        ratios = sorted(seconds(ROOT, *run) / seconds(bare, *run) for _ in range(PAIRS))
        print(f"time: {statistics.median(ratios):.3f} (from {ratios[0]:.3f} to {ratios[-1]:.3f})", flush=True)
        if shutil.which("valgrind"):
            hooked, plain = (
                instructions(each, *run) - instructions(each, *run[:2], "0") for each in (ROOT, bare)
            )
            print(f"instructions: {hooked / plain:.3f}")


if __name__ == "__main__":
    main()
