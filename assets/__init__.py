"""Styles, scripts, scenes and lessons."""
