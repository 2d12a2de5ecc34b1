"""Reading a paused machine, for `deltarun --trace`, deltadbg and deltalab alike."""
