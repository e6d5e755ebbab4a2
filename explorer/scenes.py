"""The built-in scenes, and the other files that ship with the app."""

from functools import cache
from pathlib import Path

import explorer.assets
from explorer.scenario import Scenario, parse_scenario

ASSETS = Path(explorer.assets.__file__).parent
SCENES = {
    "opening": "Opening scene",
    "triangle": "Zimmerman–Cressie triangle",
    "rectangle": "Zimmerman–Cressie rectangle",
    "line": "Zimmerman–Cressie line",
    "gotway_cressie": "Gotway–Cressie 3 × 3 grid",
    "thiart": "Thiart's 112 points",
}


@cache
def scene(name: str) -> Scenario:
    return parse_scenario((ASSETS / "scenes" / f"{name}.json").read_bytes())
