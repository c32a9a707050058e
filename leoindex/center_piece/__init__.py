"""Center-piece subgraphs, and rankings by `at_least`."""
