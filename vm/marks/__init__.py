"""The delta itself: its marks, their order, and the edits that can be undone."""
