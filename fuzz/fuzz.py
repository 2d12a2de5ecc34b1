"""Coverage-guided fuzzing with atheris: fuzz.py TARGET CORPUS [libFuzzer flags]. fuzz/run sets it up.

Any input may be refused with a DeltaError. Another exception, a hang or a sanitizer's report is a
fault, and for `english` so is any error at all.
"""

import contextlib
import itertools
import struct
import sys
from collections.abc import Callable, Iterator
from pathlib import Path

import atheris

with atheris.instrument_imports(include=["delta", "vm"], enable_loader_override=False):
    import delta
    from delta.compiler.build import compile_file, compile_text
    from delta.modules.assembler import assemble
    from delta.modules.disassembler import listing
    from delta.modules.module_files import refusing_damage
    from delta.program import Program
    from delta.running.settings import Settings
    from delta.syntax import parse_tables
    from vm.base.limits import Limits
    from vm.bytecode import dlo_file
    from vm.bytecode.module import Module

ROOT = Path(__file__).resolve().parent.parent
SMALL = Settings(limits=Limits(steps=20_000, depth=50, size=20, string=2_000, variants=4, sound=1))
TEXTS = ("undo the cat", "ab é", "")
LONGEST_SEED = 2_500


def exercise(module: Module) -> None:
    """Run a module on a few texts, and write each result in every form."""
    program = Program(module, SMALL, (), "fuzzed")
    for text in TEXTS:
        with contextlib.suppress(delta.RunError):
            result = program.run(text)
            str(result), result.to_json(), list(itertools.islice(result.audio_chunks(), 1))


def source(data: bytes) -> None:
    """The target that compiles its input, and runs what compiles."""
    text = data.decode(errors="replace")
    if "include" in text.replace('include "klatt"', ""):
        return  # It would only read other files.
    try:
        module, _ = compile_text(text)
    except delta.CompileError as error:
        str(error)
        return
    # The compiler must never make a module that the loader refuses.
    Program(dlo_file.from_bytes(dlo_file.to_bytes(module)), SMALL, (), "compiled")
    with contextlib.suppress(delta.UsageError):
        exercise(module)


def assembler(data: bytes) -> None:
    """The target that takes its input as a listing."""
    with contextlib.suppress(delta.DeltaError):
        exercise(assemble(data.decode(errors="replace"), "fuzzed.dla"))


def loader(data: bytes) -> None:
    """The target that takes its input as a .dlo, with the header put right so that the rest is read."""
    header = dlo_file.MAGIC + struct.pack("<II", dlo_file.FORMAT, 0)
    with contextlib.suppress(delta.DeltaError):
        with refusing_damage("fuzzed.dlo"):
            module = dlo_file.from_bytes(dlo_file.with_checksum(header + data[len(header) :]))
        exercise(module)
        "".join(listing(module))


def reader() -> Callable[[bytes], None]:
    """The target that has `english` speak its input."""
    program = delta.load("english")

    def english(data: bytes) -> None:
        list(itertools.islice(program.run(data.decode(errors="ignore")).audio_chunks(), 1))

    return english


def seeds(target: str) -> Iterator[bytes]:
    """A first corpus, from the project's own tests and examples."""
    if target == "english":
        for path in sorted(ROOT.glob("tests/languages/english/*.tsv")):
            yield from (line.split(b"\t")[0] for line in path.read_bytes().splitlines())
        return
    for path in sorted([*ROOT.glob("tests/**/*.dl"), *ROOT.glob("examples/*.dl")]):
        lines = path.read_text(encoding="utf-8").splitlines()
        text = "\n".join(line for line in lines if not line.startswith("--"))
        for shared in path.parent.parent.glob("*.dl"):
            text = text.replace(f'include "../{shared.stem}";', shared.read_text(encoding="utf-8"))
        if target == "source":
            yield text.encode()
        elif len(text) < LONGEST_SEED:
            with contextlib.suppress(delta.CompileError):
                module, _ = compile_file(str(path))
                yield dlo_file.to_bytes(module) if target == "loader" else "".join(listing(module)).encode()


def main() -> None:
    target, corpus = sys.argv[1], Path(sys.argv[2])
    if not corpus.exists():
        corpus.mkdir(parents=True)
        for number, seed in enumerate(seeds(target)):
            (corpus / f"seed-{number}").write_bytes(seed)
    parse_tables.tables()
    test = {"source": source, "assembler": assembler, "loader": loader}.get(target) or reader()
    atheris.Setup([sys.argv[0], *sys.argv[2:]], test)
    atheris.Fuzz()


if __name__ == "__main__":
    main()
