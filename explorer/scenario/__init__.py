"""The document: its schema, edits, links and built-in scenes."""

from explorer.scenario.document import Scenario
from explorer.scenario.parsing import parse_scenario

__all__ = ["Scenario", "parse_scenario"]
