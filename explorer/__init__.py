"""Kriging Explorer: the command line and the app."""
