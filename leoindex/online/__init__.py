"""The front door of every query: arguments, routing and results."""
