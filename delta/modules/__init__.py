"""Finding, reading, writing and listing load modules."""
