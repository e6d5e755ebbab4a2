"""Lessons as a static site: the live page's screen is recorded, and a script plays it back."""
