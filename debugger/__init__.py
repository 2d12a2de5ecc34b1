"""Everything that watches a run: deltadbg and deltalab."""
