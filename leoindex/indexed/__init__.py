"""method="index": stored times and PPR."""
