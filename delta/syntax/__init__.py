"""From text to tree, and back. It is all that an editor needs of the language."""
