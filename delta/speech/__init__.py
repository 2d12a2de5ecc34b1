"""Sound, and where it goes."""
