"""Truncated and discounted times: exact, sampled and streamed."""
