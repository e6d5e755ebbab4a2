"""Where a design may go: an outline and candidate sites from files, and a first survey inside a boundary."""

from dataclasses import asdict
from typing import Any

import numpy as np

from explorer.analysis.design.sites import candidate_rows
from explorer.analysis.survey.attachments import Attached, box_around, terms_of
from explorer.analysis.survey.loading import Loaded
from explorer.analysis.survey.targets import require_near
from explorer.data.columns import coordinate_guesses
from explorer.data.geo.frame import Frame
from explorer.data.geo.outlines import outline_in
from explorer.data.geo.projection import Projection, on_globe
from explorer.data.geo.systems import PLANAR, canonical, is_geographic
from explorer.data.places import sites_in
from explorer.data.quality_checks import far_targets
from explorer.data.tables.names import are_degrees
from explorer.data.tables.table import Table
from explorer.scenario import Scenario
from explorer.scenario.design import OF_OTHER_SAMPLES, Parts
from explorer.scenario.document import FORMAT
from explorer.scenario.fields import checked
from kernels import InputError, Model, Region
from kernels.base import Array, Option
from kernels.design.layouts_inside import layout_in
from kernels.models.layouts import resized

EXAMPLE_TARGETS = 5


def with_candidates(scenario: Scenario, table: Table) -> Attached:
    """Take the file's points as the candidate sites, each with its own columns and covariates."""
    frame, terms = Frame.of(scenario), terms_of(scenario)
    try:
        sites = sites_in(table, frame, terms, "Candidates")
        notes = sites.notes
    except InputError as error:
        if not (terms and scenario.cells):
            raise
        sites = sites_in(table, frame, subject="Candidates")
        notes = (*sites.notes, f"{error} So each site takes the covariates of the map's nearest cell.")
    found = scenario.changed({"design.candidates": sites.points.tolist()})
    found = found.changed({"design.candidate_rows": candidate_rows(sites)})
    return found, (*notes, *far_targets(scenario.sample_array, sites.points))


def _is_made_up(scenario: Scenario) -> bool:
    return scenario.values is None and scenario.columns is None and not scenario.cells


def with_outline(scenario: Scenario, table: Table, may_move: bool = True) -> Attached:
    """A made-up scene may move onto an outline that lies elsewhere. The user's own points never move."""
    may_move, frame = may_move and _is_made_up(scenario), Frame.of(scenario)
    if may_move and not frame.system:
        frame = _own_frame(table, scenario.box)
    parts, notes = outline_in(table, frame).in_scene()
    area = Region(scenario.box, (), parts)
    changes: dict[str, Any] = {"design.parts": parts, "design.over": "region"}
    apart = frame != Frame.of(scenario) or not area.covers(scenario.sample_array[:1000]).any()
    if may_move and apart:
        note = "The scene's points were laid out anew inside the outline, and its range was scaled to match."
        return _moved_into(scenario, parts, frame), (*notes, note)
    if apart:
        if (scenario.values or scenario.design.existing) and not table.as_is:
            _require_near(scenario, area.corners, table)
        notes += ("No sample lies inside the outline; check that both are in the same coordinates.",)
    changes["region"] = box_around(scenario.sample_array, np.array(scenario.targets), area.corners)
    return scenario.changed(changes), notes


def _require_near(scenario: Scenario, corners: Array, table: Table) -> None:
    """Refuse an outline that is far from the user's samples. They may only lack their coordinate system."""
    try:
        require_near(Loaded.in_scenario(scenario), corners, "region")
    except InputError as error:
        if scenario.crs or not (table.geometry and table.geometry.crs):
            raise
        remedy = " It has a coordinate system and the samples have none: give theirs with "
        raise InputError(error.note, remedy, Option("crs"), ".", code=error.code) from None


def _own_frame(table: Table, box: tuple[float, ...] | None = None, stated: str | None = None) -> Frame:
    """The coordinate system of an outline that comes with no data. `box` is a made-up scene's."""
    crs, corners = None, np.empty((0, 2))
    if table.geometry is not None:
        import shapely

        crs, corners = table.geometry.crs, shapely.get_coordinates(table.geometry.shapes)
        in_the_box = box is not None and ((corners >= box[:2]) & (corners <= box[2:])).all(axis=1).any()
        if table.geometry.assumed and (in_the_box or not on_globe(corners).all()):  # GeoJSON in lengths
            crs = None
        degrees = bool(crs and is_geographic(crs))
    else:
        pair = next(iter(coordinate_guesses(table)), None)
        corners = np.column_stack([table.column(name).numbers for name in pair]) if pair else corners
        degrees = bool(pair and are_degrees(*pair))
    if stated:
        crs = None if stated.lower() == PLANAR else canonical(stated)
        degrees = bool(crs and is_geographic(crs))
    corners = corners[on_globe(corners)]
    return Frame(crs, Projection.around(corners) if degrees and len(corners) else None)


def _laid_out(parts: Parts, frame: Frame, count: int, targets: int) -> dict[str, Any]:
    """The fields of a scene with `count` samples on a grid in an outline, and targets in its largest gaps."""
    area = Region((0, 0, 1, 1), (), parts)
    samples = layout_in("square_grid", count, area)
    return {
        "samples": samples.tolist(),
        "targets": resized(samples, count + targets, area.lattice(max(300, 4 * targets)))[count:].tolist(),
        "example_targets": True,
        "region": box_around(area.corners),
        "crs": frame.crs,
        "projection": frame.projection and asdict(frame.projection),
    }


def _moved_into(scenario: Scenario, parts: Parts, frame: Frame) -> Scenario:
    scale = Region(scenario.box, (), parts).size / scenario.area().size
    changes = _laid_out(parts, frame, len(scenario.samples), len(scenario.targets)) | OF_OTHER_SAMPLES
    changes |= {
        "model.range": float(f"{scenario.model.range * scale:.2g}"),
        "model.structures": [vars(one) | {"range": one.range * scale} for one in scenario.model.structures],
        "estimator.range_bounds": None,
        "block": scenario.block and [side * scale for side in scenario.block],
        "design.parts": parts,
        "design.over": "region",
        "design.candidates": (),
        "design.candidate_rows": None,
        "view.layout": "square_grid",
    }
    return scenario.changed(changes)


def read_boundary(table: Table, crs: str | None = None) -> tuple[Parts, Frame, tuple[str, ...]]:
    """Return an outline in a plane of its own, that plane, and notes. `crs` stands in for the file's."""
    frame = _own_frame(table, stated=crs)
    parts, notes = outline_in(table, frame).in_scene()
    return parts, frame, notes


def first_survey(parts: Parts, frame: Frame, count: int, model: Model) -> Scenario:
    """Return a scenario with `count` samples on a grid inside a boundary, for a search to start from."""
    document = {"format": FORMAT, "model": asdict(model), "design": {"parts": parts}}
    return checked(Scenario, document | _laid_out(parts, frame, count, EXAMPLE_TARGETS))


def with_system(scenario: Scenario, text: str | None) -> Scenario:
    """State what the coordinates are. A boundary that turns out to be in degrees is projected."""
    crs = canonical(text) if text and text.lower() != PLANAR else None
    degrees = bool(crs and is_geographic(crs))
    if degrees == bool(scenario.projection) or not text:
        return scenario.changed({"crs": crs})
    area = scenario.area()
    if not degrees or not _is_made_up(scenario) or area.is_box or not on_globe(area.corners).all():
        raise InputError(
            Option("crs"),
            " cannot turn these lengths into degrees, or back: give it when the file is read.",
            code="other_units",
        )
    frame = Frame(crs, Projection.around(area.corners))
    parts = tuple(tuple(_ring(frame.to_plane(ring)) for ring in rings) for rings in area.shapes)
    return _moved_into(scenario, parts, frame)


def _ring(corners: Array) -> tuple[tuple[float, float], ...]:
    return tuple(map(tuple, corners.tolist()))
