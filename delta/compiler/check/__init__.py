"""From the tree to what it means: names, streams, constants and checked patterns."""
