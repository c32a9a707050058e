"""How any build runs: its options and its runners."""
