"""The hot path: compiled if the build could compile it, and otherwise the same files as they are."""

import os
from typing import TYPE_CHECKING

IS_COMPILED = False
if not TYPE_CHECKING and not os.environ.get("DELTA_PURE_PYTHON"):
    try:
        from vm._core import Klatt, Machine, Tracks, WatchedMachine

        IS_COMPILED = True
    except ImportError:
        pass
if TYPE_CHECKING or not IS_COMPILED:
    from vm.machine import Machine
    from vm.synth.klatt import Klatt
    from vm.synth.tracks import Tracks
    from vm.watched_machine import WatchedMachine

__all__ = ["IS_COMPILED", "Klatt", "Machine", "Tracks", "WatchedMachine"]
