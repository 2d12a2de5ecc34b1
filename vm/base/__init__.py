"""What any file may import: errors, limits, C types, the layout of memory, strings and text files."""
