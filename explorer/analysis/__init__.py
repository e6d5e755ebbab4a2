"""A scenario's numbers."""
