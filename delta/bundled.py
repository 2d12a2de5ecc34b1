"""The programs of the standard library, which run by name."""

import contextlib
import os

from delta import paths
from vm.container import to_bytes
from vm.files import write_atomically
from vm.module import Module


def _stem(name: str) -> str:
    return os.path.join(paths.LIBRARY, name, name)


def names() -> list[str]:
    return sorted(name for name in os.listdir(paths.LIBRARY) if os.path.isfile(_stem(name) + ".dl"))


def _newest_change() -> float:
    folders = (paths.LIBRARY, os.path.join(os.path.dirname(__file__), "compiler"))
    files = (
        os.path.join(folder, name) for top in folders for folder, _, names in os.walk(top) for name in names
    )
    opcodes = os.path.join(os.path.dirname(paths.LIBRARY), "vm", "opcodes.py")
    return max(os.path.getmtime(path) for path in (*files, opcodes) if path.endswith((".dl", ".py", ".tsv")))


def compiled_path(name: str) -> str | None:
    """The program's load module, unless it is missing or, in a checkout, older than its source."""
    path = _stem(name) + ".dlo"
    is_current = os.path.isfile(path) and (paths.IS_INSTALLED or os.path.getmtime(path) >= _newest_change())
    return path if is_current else None


def build(name: str) -> Module:
    from delta.compiler.build import compile_file

    module, _ = compile_file(paths.shown_path(_stem(name) + ".dl"))
    with contextlib.suppress(OSError):  # In a folder that cannot be written, it is compiled each time.
        write_atomically(_stem(name) + ".dlo", to_bytes(module))
    return module


def build_all() -> None:
    for name in names():
        build(name)
