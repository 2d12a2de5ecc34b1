"""What happens in a run, as a breakpoint sees it."""

from typing import NamedTuple

from delta.observe.code_map import Kind, Landmark
from delta.observe.describe import Attempt, Edit


class Event(NamedTuple):
    """Something that a breakpoint can wait for. Several may happen between two instructions."""

    kind: Kind
    landmark: Landmark
    edit: Edit | None = None
    attempt: Attempt | None = None
