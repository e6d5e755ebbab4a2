"""Lessons: their format, and the numbers that they quote."""

from explorer.lessons.format import numbers, parse_lesson

__all__ = ["numbers", "parse_lesson"]
