"""What happens in a run, as a breakpoint sees it."""

from typing import NamedTuple

from delta.observe.changes import Edit
from delta.observe.code_map import Kind, Landmark
from delta.observe.failures import Attempt


class Event(NamedTuple):
    """Something that a breakpoint can wait for. Several may happen between two instructions."""

    kind: Kind
    landmark: Landmark
    edit: Edit | None = None  # AFTER a change.
    attempt: Attempt | None = None  # For a FAILURE.
