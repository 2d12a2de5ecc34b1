"""From tracks to samples."""
