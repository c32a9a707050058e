"""Building the times part."""
