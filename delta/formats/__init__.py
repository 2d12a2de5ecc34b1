"""What goes into a run and what comes out, as files."""
