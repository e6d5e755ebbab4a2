"""Designs in Python: a first survey from a boundary, or a change to a network."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from explorer.analysis.design.brief import Brief
from explorer.analysis.design.planning import (
    FILES,
    FITTING,
    KEYWORDS,
    READING,
    Planned,
    design_for,
    design_from,
)
from explorer.analysis.design.sites import design_table, with_own_rows
from explorer.analysis.design.verdict import Units
from explorer.analysis.survey.loading import Loaded
from explorer.api.calls import (
    cautions_among,
    opened,
    require_kept,
    require_known,
    system_text,
    warn,
    with_files,
)
from explorer.data.geo.frame import Frame
from explorer.scenario import Scenario


def design(sites: Any = None, **options: Any) -> pd.DataFrame:
    """Plan a survey, as the `design` command does.

    An interrupt ends the search early, and the best design so far is returned.

    Parameters
    ----------
    sites : pandas.DataFrame, geopandas.GeoDataFrame or path, optional
        A network, with or without measured values, or a scenario's file. A first survey has none.
    **options
        The options of the command. A first survey needs `region` (a path, a shapely shape or a
        GeoDataFrame), `count` and `range`. `out` is a .csv, .geojson, .gpx or .kml file to write.

    Returns
    -------
    pandas.DataFrame
        A row for each site, with `id`, `x`, `y` and `locked`; `new` if some sites exist already; `removed`
        after thinning; and then the sites' own columns. ``attrs["notes"]`` holds what the command would
        say. ``attrs["result"]`` has its figures in the values' units, or as areas for a decision: `design`,
        `before`, `grid`, `gain` over the grid and `gain_se`. After thinning, ``attrs["curve"]`` has the
        errors `m1` and `m2` against the number `kept`.

    Examples
    --------
    >>> import explorer, shapely
    >>> sites = explorer.design(region=shapely.box(0, 0, 400, 300), count=12, range=150, criterion="m1")
    >>> len(sites), list(sites)
    (12, ['id', 'x', 'y', 'locked'])
    """
    require_known(options, {*KEYWORDS, *READING, *FITTING})
    _require_inputs_kept(options | {"sites": sites})
    options["crs"] = system_text(options.get("crs"))
    with threadpool_limits(1):
        return _table_of(design_from(opened(sites), with_files(options, *FILES)))


def design_of_fit(scenario: Scenario, survey: Loaded, options: Mapping[str, Any]) -> pd.DataFrame:
    require_known(options, set(KEYWORDS) - {"count"})
    _require_inputs_kept({**options, "sites": survey.path})
    scenario, keywords = with_own_rows(scenario, survey), with_files(options, *FILES)
    with threadpool_limits(1):
        return _table_of(design_for(scenario, keywords, survey.reader, survey.rasters, []))


def _require_inputs_kept(options: Mapping[str, Any]) -> None:
    require_kept("out", options.get("out"), *map(options.get, ("sites", *FILES)))


def _table_of(found: Planned) -> pd.DataFrame:
    table = pd.DataFrame(design_table(found.scenario))
    table[["x", "y"]] = Frame.of(found.scenario).to_user(np.array(table[["x", "y"]], dtype=float))
    table.attrs["notes"] = tuple(map(str, found.notes))
    if verdict := found.verdict:
        factor = Units.of(found.scenario, Brief.of(found.scenario)).factor
        figures = {name: getattr(verdict, name) for name in ("design", "before", "grid", "gain", "simulated")}
        result = {name: factor * float(one.value) for name, one in figures.items() if one}
        result |= {f"{name}_se": factor * float(one.se) for name, one in figures.items() if one}
        table.attrs["result"] = result
    if curve := found.curve:
        columns = {
            "kept": curve.counts.astype(int),
            "m1": curve.m1,
            "m2": curve.m2.value,
            "m2_se": curve.m2.se,
        }
        table.attrs["curve"] = {name: column.tolist() for name, column in columns.items()}
    warn(cautions_among(found.notes))
    return table
