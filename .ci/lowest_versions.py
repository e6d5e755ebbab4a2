"""Print each dependency pinned to its lower bound, to run the tests on."""

import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).resolve().parents[1] / "pyproject.toml").read_text(encoding="utf-8"))
for requirement in project["project"]["dependencies"]:
    print(requirement.partition(",")[0].replace(">=", "=="))
