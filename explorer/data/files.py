"""A user's file, as it arrived."""

from dataclasses import dataclass


@dataclass(frozen=True)
class DataFile:
    name: str
    content: bytes
