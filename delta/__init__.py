"""Delta: linguistic rules over synchronized streams, and formant speech.

    >>> import delta
    >>> delta.load("english").run("The rules.").names("word")
    ['the', 'rules']

The names in `__all__` are the whole public API. Submodules are private.
"""

from typing import TYPE_CHECKING

from delta.base.errors import CompileError, DeltaError, Diagnostic, Place, RunError, UsageError
from delta.base.version import VERSION as __version__

if TYPE_CHECKING:
    from delta.program import Program, compile, load
    from delta.result import Result
    from delta.running.stretch import Stretch

__all__ = [
    "CompileError",
    "DeltaError",
    "Diagnostic",
    "Place",
    "Program",
    "Result",
    "RunError",
    "Stretch",
    "UsageError",
    "__version__",
    "compile",
    "load",
]
_HOMES = {
    "Program": "program",
    "compile": "program",
    "load": "program",
    "Result": "result",
    "Stretch": "running.stretch",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        """The commands start sooner for not importing what only the API needs."""
        if name not in _HOMES:
            raise AttributeError(f"module 'delta' has no attribute {name!r}")
        from importlib import import_module

        return getattr(import_module(f"delta.{_HOMES[name]}"), name)

    def __dir__() -> list[str]:
        return list(__all__)
