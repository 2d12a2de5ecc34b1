"""What can go wrong inside the machine."""


class Fault(Exception):
    """A run-time error. Whoever runs the machine adds the place."""


class BadModule(Exception):
    """A load module that cannot be trusted."""


def over_limit(what: str, name: str, limit: float) -> Fault:
    """The error for one of the limits that the user can change, saying how."""
    return Fault(f"{what} (the limit `{name}` is {limit:.0f}; --limit {name}=N changes it)")


def too_long(limit: int) -> Fault:
    return over_limit("a string or list is too long", "string", limit)
