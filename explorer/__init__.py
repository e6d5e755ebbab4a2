"""Kriging Explorer: the command line and the app."""

from explorer.notebook import show, stop

__all__ = ["show", "stop"]
