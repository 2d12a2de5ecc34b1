"""The commands of deltalab."""
