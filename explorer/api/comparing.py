"""`explorer.compare`: the table of the `compare` command, as a DataFrame."""

import os
from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd
from threadpoolctl import threadpool_limits

from explorer.analysis.laboratory.comparison import compared, scene_names
from explorer.api.calls import warn
from explorer.data.selection import one_or_several
from explorer.limits import cores
from explorer.scenario.parsing import scenario_given

Given = str | os.PathLike[str] | Mapping[str, Any]


def _listed(values: Any) -> list[Any]:
    """One value stands for a list of one, and numpy's numbers become Python's."""
    return [value.item() if hasattr(value, "item") else value for value in one_or_several(values)]


def compare(
    scenarios: Given | Sequence[Given],
    vary: Mapping[str, Any] | None = None,
    over: str = "targets",
    growth: str = "infill",
) -> pd.DataFrame:
    """Simulate the errors of each scenario under every combination of some settings.

    Parameters
    ----------
    scenarios : path, dict or a list of them
        Scenario files, or dicts of the same form.
    vary : dict of lists, optional
        Values for any of nugget, partial_sill, range, smoothness, family, trend, method, layout and samples.
    over : {"targets", "region"}, default "targets"
        Where the mean is taken. A target on a sample has no error, and is left out.
    growth : {"infill", "area"}, default "infill"
        As `samples` varies, keep the region or the density.

    Returns
    -------
    pandas.DataFrame
        A row for each scenario and combination: `scene`, the varied names, `m1`, `m2`, `plug_in`, `bias`
        (plug_in ÷ m2 − 1), `coverage` and `posterior_coverage`. A simulated column has a twin that ends in
        `_se`. A row that has no answer holds NaN, and a warning says why.

    Examples
    --------
    >>> import explorer
    >>> model = {"family": "exponential", "nugget": 0.2, "partial_sill": 1, "range": 6}
    >>> samples = [[i, i * i % 7] for i in range(10)]
    >>> scene = {"format": 2, "samples": samples, "targets": [[4, 3]], "model": model}
    >>> table = explorer.compare(scene, vary={"method": ["reml", "ml"]})
    >>> table["method"].tolist(), bool(table["bias"][1] < table["bias"][0] < 0)
    (['reml', 'ml'], True)
    """
    given = [scenarios] if isinstance(scenarios, str | os.PathLike | Mapping) else list(scenarios)
    scenes = [scenario_given(one) for one in given]
    names = scene_names(
        scenes, [os.fspath(one) if isinstance(one, str | os.PathLike) else None for one in given]
    )
    settings = {name: _listed(values) for name, values in (vary or {}).items()}
    with threadpool_limits(1):
        found = compared(list(zip(names, scenes, strict=True)), settings, over, growth, workers=cores())
    warn(found.notes)
    return pd.DataFrame(found.columns)
