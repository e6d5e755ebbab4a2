"""Kriging Explorer: the command line and the app."""

from explorer.notebook import figure, show, stop

__all__ = ["figure", "show", "stop"]
