"""Tell a scenario, a lesson and a table apart by what they hold."""

import re

from explorer.analysis.survey import is_scenario
from explorer.data.files import DataFile
from explorer.lessons.format import Lesson, parse_lesson
from explorer.scenario import Scenario, parse_scenario

Opened = Scenario | Lesson | DataFile


def opened(name: str, content: bytes) -> Opened:
    if is_scenario(DataFile(name, content)):
        return parse_scenario(content)
    if name.lower().endswith(".toml") or re.search(rb"^\[\[step\]\]", content[:100_000], re.MULTILINE):
        return parse_lesson(content)
    return DataFile(name, content)
