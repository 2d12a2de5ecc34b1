"""The programs of the standard library, which run by name."""

import contextlib
import os

from delta.base import source_paths
from vm.base.text_files import write_atomically
from vm.bytecode.dlo_file import to_bytes
from vm.bytecode.module import Module

_MAKES_A_MODULE = ("stdlib", "delta/syntax", "delta/compiler", "delta/lexicon", "vm/bytecode")


def _stem(name: str) -> str:
    return os.path.join(source_paths.LANGUAGES, name, name)


def names() -> list[str]:
    return sorted(name for name in os.listdir(source_paths.LANGUAGES) if os.path.isfile(_stem(name) + ".dl"))


def _newest_change() -> float:
    """When anything in a checkout that goes into a load module last changed."""
    checkout = os.path.dirname(source_paths.PACKAGE)
    return max(
        os.path.getmtime(os.path.join(folder, name))
        for top in _MAKES_A_MODULE
        for folder, _, files in os.walk(os.path.join(checkout, top))
        for name in files
        if name.endswith((".dl", ".py", ".tsv"))
    )


def compiled_path(name: str) -> str | None:
    """The program's load module, unless it is missing or, in a checkout, older than its source."""
    path = _stem(name) + ".dlo"
    is_current = os.path.isfile(path) and (
        source_paths.IS_INSTALLED or os.path.getmtime(path) >= _newest_change()
    )
    return path if is_current else None


def build(name: str) -> Module:
    """Compile a program, and keep its load module beside its source for next time."""
    from delta.compiler.build import compile_file

    module, _ = compile_file(source_paths.shown_path(_stem(name) + ".dl"))
    with contextlib.suppress(OSError):  # In a folder that cannot be written, it is compiled each time.
        write_atomically(_stem(name) + ".dlo", to_bytes(module))
    return module


def build_all() -> None:
    for name in names():
        build(name)
