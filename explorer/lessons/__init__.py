"""Lessons: their format, the numbers that they quote, and what each step shows."""

from explorer.lessons.checking import numbers
from explorer.lessons.format import parse_lesson

__all__ = ["numbers", "parse_lesson"]
