"""From a tree back to text, in the one style that docs/commands.md describes for deltafmt."""
