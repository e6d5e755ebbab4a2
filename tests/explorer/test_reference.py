"""`compute` against figures that were found independently. Each is a value and its tolerance."""

import json
from functools import reduce
from operator import getitem
from pathlib import Path

import numpy as np
import pytest

from explorer.analysis.compute import compute
from explorer.scenario import parse_scenario

CASES = json.loads(Path(__file__).with_name("reference.json").read_text(encoding="utf-8"))


@pytest.mark.parametrize("case", CASES.values(), ids=CASES)
def test_compute_agrees(case):
    result = compute(parse_scenario(json.dumps(case["scenario"])), case["also"])
    for key, (expected, tolerance) in case["figures"].items():
        found = np.array(reduce(getitem, key.split("."), result), dtype=float)
        assert found.shape == np.shape(expected), key
        assert (np.abs(found - expected) <= tolerance).all(), f"{key} is {found}, not {expected}"
