"""Building the times and ppr parts."""
