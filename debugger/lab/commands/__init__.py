"""One file for each command of deltalab."""
