"""Everything that runs once, when an index is built."""
