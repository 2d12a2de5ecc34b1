"""What any file of this package may import: errors, source paths and text for a terminal."""
