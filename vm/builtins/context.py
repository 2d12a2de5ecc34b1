"""What a running program has from its host."""

from collections.abc import Callable, Mapping
from typing import Any

from vm.base.errors import too_long
from vm.base.limits import Limits


class Context:
    """What the host lets a program use."""

    def __init__(
        self,
        limits: Limits = Limits(),  # noqa: B008
        externs: Mapping[str, Callable[..., Any]] | None = None,
        files: str | None = None,
    ) -> None:
        self.limits = limits
        self.externs = externs or {}
        self.files = files  # The folder under which the program may read and write.
        # A machine replaces these two. When the compiler folds constants, they do nothing.
        self.on_undo: Callable[[Callable[[], object]], None] = lambda action: None
        self.warn: Callable[[str], None] = lambda message: None

    def check_length(self, length: int) -> None:
        if length > self.limits.string:
            raise too_long(self.limits.string)
