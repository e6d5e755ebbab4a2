"""Kriging, its errors and its rivals."""
