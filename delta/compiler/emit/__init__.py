"""From the checked tree to instructions."""
