"""Where a design may put samples, from a user's files."""

import numpy as np

from explorer.data.files import DataFile
from explorer.data.frame import Frame
from explorer.data.outlines import read_polygons
from explorer.data.picking import Term
from explorer.data.places import read_sites
from explorer.data.reading import Reader
from explorer.scenario import Scenario
from kernels import InputError


def with_region(scenario: Scenario, file: DataFile) -> tuple[Scenario, tuple[str, ...]]:
    """The file's polygons as the region, which the criterion is then averaged over; and notes."""
    parts, notes = read_polygons(file, Frame.of(scenario))
    changes = {"design.parts": parts, "design.polygon": (), "design.over": "region"}
    return scenario.changed(changes), notes


def with_candidates(
    scenario: Scenario, file: DataFile, reader: Reader | None = None
) -> tuple[Scenario, tuple[str, ...]]:
    """The file's points as the candidate sites, and notes. Their covariates join those of the map's cells."""
    frame, terms = Frame.of(scenario), [Term(one.name, one.form) for one in scenario.covariates]
    try:
        sites = read_sites(file, frame, reader, terms)
    except InputError as error:
        if not (terms and scenario.cells):
            raise
        sites = read_sites(file, frame, reader)
        notes = (*sites.notes, f"{error} So each site takes the covariates of the map's nearest cell.")
        return scenario.changed({"design.candidates": sites.points}), notes
    changes = {"design.candidates": sites.points.tolist()}
    if terms:
        kept = ~np.isin(scenario.cell_array @ [1, 1j], sites.points @ [1, 1j])
        changes["cells"] = [*scenario.cell_array[kept].tolist(), *sites.points.tolist()]
        changes["covariates"] = [
            vars(one) | {"cells": [*np.array(one.cells)[kept].tolist(), *sites.columns[one.name].tolist()]}
            for one in scenario.covariates
        ]
    return scenario.changed(changes), sites.notes
