"""Kriging Explorer: the command line and the app."""

from explorer.notebook import show

__all__ = ["show"]
