"""From JSON text to a scenario."""

import json
from typing import Any

from explorer.limits import MAX_JSON_FIELDS, MAX_SCENARIO_BYTES
from explorer.scenario.document import FORMAT, Scenario
from explorer.scenario.fields import checked
from kernels import InputError


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    if len(pairs) > MAX_JSON_FIELDS:
        raise InputError(f"This is not a scenario: one of its objects has {len(pairs):,} fields.")
    seen: dict[str, Any] = {}
    for key, value in pairs:
        if key in seen:
            raise InputError(f"{json.dumps(key[:60])} is given twice.")
        seen[key] = value
    return seen


def parse_scenario(content: str | bytes) -> Scenario:
    """Read a scenario from JSON. Raises InputError, naming the field, if anything is wrong."""
    if len(content) > MAX_SCENARIO_BYTES:
        raise InputError(f"A scenario may have at most {MAX_SCENARIO_BYTES // 10**6} MB.")
    try:
        document = json.loads(content, object_pairs_hook=_without_repeats)
    except json.JSONDecodeError as error:
        raise InputError(
            f"This is not a scenario: JSON breaks at line {error.lineno}, column {error.colno}."
        ) from None
    except InputError:
        raise
    except (ValueError, RecursionError):
        raise InputError("This is not a scenario: it is not readable as JSON text.") from None
    version = document.get("format") if isinstance(document, dict) else None
    if type(version) is int and version != FORMAT:
        advice = "upgrade Kriging Explorer to open it" if version > FORMAT else "it should be 1"
        raise InputError(f"format is {version}, and this release reads format {FORMAT}: {advice}.")
    return checked(Scenario, document)
