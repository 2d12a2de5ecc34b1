"""What can go wrong inside the machine."""


class Fault(Exception):
    """A run-time error. Whoever runs the machine adds the place."""


class BadModule(Exception):
    """A load module that cannot be trusted."""


def over_limit(what: str, name: str, limit: float) -> Fault:
    return Fault(f"{what} (the limit `{name}` is {limit:.0f}; --limit {name}=N changes it)")
