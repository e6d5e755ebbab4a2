"""The mean over each of some polygons, and the area in it that lies above a threshold."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import shapely
from scipy.spatial import KDTree

from explorer.analysis.study import Study
from explorer.analysis.survey.data_maps import at_rest, threshold_of
from explorer.analysis.survey.draws import Spread
from explorer.analysis.survey.fitting import SurveyFit, fit_of
from explorer.analysis.survey.ground import Ground
from explorer.analysis.survey.loading import Loaded
from explorer.analysis.survey.options import Keywords, given
from explorer.analysis.survey.results import NO_SYSTEM, beside, require_threshold
from explorer.analysis.survey.targets import (
    MapTargets,
    extent_of,
    mask_of,
    reader_of,
    require_near,
    targets_for,
)
from explorer.data.exports import csv_pieces
from explorer.data.geo.frame import Frame
from explorer.data.geo.outlines import Outline
from explorer.data.geo.writing import geojson_pieces
from explorer.data.geo.zones import Zones, read_zones, zones_in
from explorer.data.phrases import counted
from explorer.data.tables.table import Table
from explorer.limits import MAX_ZONES
from explorer.memo import memoised
from explorer.scenario import Scenario
from explorer.scenario.fields import array_of
from explorer.scenario.schema import ZonesPart
from explorer.scenario.survey import FitOptions, PredictOptions
from kernels.base import Array, InputError, Note, Option, Progress, part_of, silent

DRAWS = 2000
# A zone's points must be much closer together than its samples, and than the range.
LEAST_POINTS, POINTS_A_SAMPLE, POINTS_A_RANGE, MOST_POINTS = 100, 12, 25, 8000
MOST_SQUARES = 50_000  # in the box around one part of a zone, however thin that part is
POINTS_AT_ONCE = 600  # of several zones, unless there are more samples than that
MOST_UNCOVERED = 0.05  # of a zone, that may take the covariates of cells further off
AXIS, FLATTENING = 6378.137, 1 / 298.257223563  # of WGS84, in km


def _km2_a_square_degree(latitude: Array) -> Array:
    """M N cos φ, with the ellipsoid's two radii of curvature."""
    e2, phi = FLATTENING * (2 - FLATTENING), np.radians(latitude)
    return np.radians(AXIS) ** 2 * (1 - e2) * np.cos(phi) / (1 - e2 * np.sin(phi) ** 2) ** 2


def _pieces(zone: Outline, count: float) -> tuple[Array, Array]:
    """Cut a zone into about `count` squares. Return their centres, in the user's coordinates, and areas."""
    narrowing = np.cos(np.radians(zone.box[:, 1].mean())) if zone.frame.projection else 1.0
    side, cut = np.sqrt(zone.shape.area * narrowing / count), []
    for part in zone.shape.geoms:
        west, south, east, north = part.bounds
        counts = np.ceil(np.array([(east - west) * narrowing, north - south]) / side)
        columns, rows = np.ceil(counts * min(1, np.sqrt(MOST_SQUARES / counts.prod()))).astype(int)
        x, y = np.linspace(west, east, columns + 1), np.linspace(south, north, rows + 1)
        squares = shapely.box(x[:-1], y[:-1, None], x[1:], y[1:, None]).ravel()
        shapely.prepare(part)
        squares = squares[shapely.intersects(part, squares)]
        on_edge = ~shapely.contains(part, squares)
        squares[on_edge] = shapely.intersection(squares[on_edge], part)
        cut.append(squares[shapely.area(squares) > 0])
    pieces = np.concatenate(cut)
    centres, areas = shapely.get_coordinates(shapely.centroid(pieces)), shapely.area(pieces)
    return centres, areas * _km2_a_square_degree(centres[:, 1]) if zone.frame.projection else areas


def _with_area(shape: Any) -> Any:
    """Return the polygons in a shape, without any lines or points."""
    parts = shapely.get_parts(shapely.get_parts(shape))
    return shapely.MultiPolygon(list(parts[shapely.area(parts) > 0]))


def _clipped(zone: Outline, mask: Outline) -> Outline:
    return replace(zone, shape=_with_area(zone.shape.intersection(mask.shape)))


@dataclass(frozen=True, eq=False)
class ZoneResults:
    """`table` has an entry for each of the `zones`."""

    zones: Zones
    table: dict[str, Array]
    notes: tuple[str, ...]

    def pieces(self, ending: str) -> tuple[Iterable[bytes], list[str]]:
        """Return a ".csv" or ".geojson" file piece by piece, and notes on what that form cannot hold."""
        if ending == ".csv":
            return csv_pieces(self.table), []
        frame, shapes = self.zones.outlines[0].frame, np.array([zone.shape for zone in self.zones.outlines])
        return geojson_pieces(self.table, frame, shapes), [] if frame.system else [NO_SYSTEM]


@dataclass(frozen=True, eq=False)
class Zoning:
    """Zones that are ready for a fit. Their points take the covariates of the nearest of the `cells`."""

    survey: Loaded
    zones: Zones
    asked: PredictOptions
    threshold: float | None = None
    cells: MapTargets | None = None
    notes: tuple[str, ...] = ()

    @classmethod
    def of(cls, survey: Loaded, options: FitOptions, asked: PredictOptions, keywords: Keywords) -> "Zoning":
        """Read the files of the options `zones`, `mask` and `targets`, and refuse what cannot be done."""
        for name in given({**keywords, "block": asked.block}, "block", "draws", "grid", "cell"):
            why = " gives a row for each polygon in place of a map, so "
            raise InputError(Option("zones"), why, Option(name), " has no place.", code="contradiction")
        require_threshold(keywords.get("threshold"))
        zones = read_zones(keywords["zones"], survey.frame, reader_of(survey, "zones", keywords))
        if len(zones.outlines) > MAX_ZONES:
            raise InputError(f"There may be {MAX_ZONES:,} zones, not {len(zones.outlines):,}.", code="limit")
        require_near(survey, np.vstack([zone.box for zone in zones.outlines]), "zones")
        notes, cells = zones.notes, None
        if mask := mask_of(survey, keywords):
            zones = replace(zones, outlines=tuple(_clipped(zone, mask) for zone in zones.outlines))
            notes += (*mask.notes, "Each zone was clipped to the mask.")
        if keywords.get("targets") is not None:
            if not survey.observations.covariates:
                why = " only brings the covariates, and the model has none."
                raise InputError(
                    "Beside ", Option("zones"), ", ", Option("targets"), why, code="contradiction"
                )
            cells = targets_for(survey, options.trend, {**keywords, "mask": None, "mask_layer": None})
            notes += cells.notes
        elif not survey.has_only_rasters:
            why = ", with a column for each of them at cells that cover the zones."
            raise InputError("Zones have no covariates; give ", Option("targets"), why, code="no_covariates")
        return cls(survey, zones, asked, keywords.get("threshold"), cells, notes)

    def _points(self, fit: SurveyFit) -> Iterator[tuple[int, Array, Array]]:
        """Yield the number of each zone that has an area, the points that stand for it, and their areas."""
        samples, model = extent_of(self.survey), fit.model
        for number, zone in enumerate(self.zones.outlines):
            if zone.shape.is_empty:
                continue
            ranges = 0 if model.intrinsic else _pieces(zone, 1)[1].sum() / (model.range**2 * model.ratio)
            # However short the range, the error is at least that of the mean of all the samples.
            for_range = POINTS_A_RANGE * min(ranges, len(samples))
            count = LEAST_POINTS + POINTS_A_SAMPLE * zone.covers(samples).sum() + for_range
            yield number, *_pieces(zone, min(count, MOST_POINTS))

    def _targets(self, points: Array, areas: Array) -> tuple[MapTargets, Array]:
        """Return the points with their covariates, and which of them lie away from every cell."""
        frame, cells = self.survey.frame, self.cells
        if cells is None and self.survey.terms:
            terms, squares = self.survey.terms, np.sqrt(areas)[:, None] * [1, 1]
            have_means = len({term.name for term in terms if term.form != "category"}) == len(terms)
            rows, covariates = self.survey.covariates_at(
                frame.wrapped(points), squares if have_means else None
            )
            apart, nearest = KDTree(points[rows]).query(points)
            covariates = {name: column[nearest] for name, column in covariates.items()}
            return MapTargets(frame.wrapped(points), frame, covariates), apart > 0
        if cells is None:
            return MapTargets(frame.wrapped(points), frame), np.zeros(len(points), dtype=bool)
        tree = KDTree(frame.to_plane(cells.points))
        step = np.median(tree.query(tree.data[:: tree.n // 2000 + 1], 2)[0][:, 1])
        apart, nearest = tree.query(frame.to_plane(frame.wrapped(points)))
        covariates = {name: column[nearest] for name, column in cells.covariates.items()}
        return MapTargets(frame.wrapped(points), frame, covariates), apart > 2 * step

    def of_fit(self, fit: SurveyFit, progress: Progress = silent) -> ZoneResults:
        asked, threshold = self.asked, self.threshold
        if not (cut := list(self._points(fit))):
            raise InputError("No zone lies inside the mask; check that their coordinates agree.")
        _, all_points, all_areas = zip(*cut, strict=True)
        targets, uncovered = self._targets(np.vstack(all_points), np.concatenate(all_areas))
        places, ends = targets.places(fit.observations), np.cumsum([0] + [len(areas) for *_, areas in cut])
        names = ["area", "prediction", "lower", "upper"]
        if threshold is not None:
            names += ["exceedance", "area_above", "area_above_lower", "area_above_upper"]
        table = np.full((len(self.zones.outlines), len(names)), np.nan)
        table[:, 0] = 0
        # The nugget averages out of a mean, but it does decide which points are above a threshold.
        of_means = fit.law.sampler(DRAWS, asked, part_of(progress, 0, 0.1), smooth=True)
        of_points = None if threshold is None else fit.law.sampler(DRAWS, asked, part_of(progress, 0.1, 0.2))
        means, most, unknown = fit.law.means(places, asked), 0, 0
        at_once = int(np.clip(len(fit.observations.samples), POINTS_AT_ONCE, MOST_POINTS))
        for batch in np.split(np.arange(len(cut)), np.flatnonzero(np.diff(ends[:-1] // at_once)) + 1):
            start, end = ends[batch[0]], ends[batch[-1] + 1]
            report, most = (
                part_of(progress, *(0.2 + 0.8 * np.array([start, end]) / ends[-1])),
                max(most, end - start),
            )
            smooth = of_means.at(places[start:end], part_of(report, 0, 0.5))
            rough = of_points.at(places[start:end], part_of(report, 0.5, 1)) if of_points else None
            for i in batch:
                (number, _, areas), own = cut[i], slice(ends[i] - start, ends[i + 1] - start)
                table[number, 0], shares = areas.sum(), areas / areas.sum()
                if shares @ uncovered[start:end][own] > MOST_UNCOVERED:
                    unknown += 1
                    continue
                mean = Spread(smooth[:, own] @ shares)
                table[number, 1:4] = means[start:end][own] @ shares, *mean.interval(asked.level)
                if rough is not None:
                    above = Spread((rough[:, own] > threshold) @ areas)
                    table[number, 4:] = (
                        np.mean(mean.values > threshold),
                        above.estimate,
                        *above.interval(asked.level),
                    )
        notes = [f"Each zone's intervals come from {DRAWS:,} draws.", *of_means.notes(most)]
        if unknown:
            lack = f"{counted(unknown, 'zone')} have no results: the covariates' cells do not cover them."
            notes.append(Note(lack, " Give cells that do, or clip the zones with ", Option("mask"), "."))
        columns = dict(zip(names, table.T, strict=True))
        return ZoneResults(self.zones, beside(columns, self.zones.columns, "zone_"), tuple(notes))


def with_zones(scenario: Scenario, table: Table) -> tuple[Scenario, tuple[str, ...]]:
    """Return the scenario with the table's polygons as its zones, and notes on them."""
    if not scenario.observations.values:
        raise InputError("Zones need measurements to predict from: open those first.")
    zones = zones_in(table, Frame.of(scenario))
    require_near(Loaded.in_scenario(scenario), np.vstack([zone.box for zone in zones.outlines]), "zones")
    shapes = [
        [[ring.coords[:-1] for ring in (part.exterior, *part.interiors)] for part in zone.shape.geoms]
        for zone in zones.outlines
    ]
    columns = [
        {"name": name[:300], "cells": [cell if cell == cell else None for cell in cells.tolist()]}
        for name, cells in zones.columns.items()
    ]
    return scenario.changed({"zones": {"shapes": shapes, "columns": columns}}), zones.notes


def zones_of(saved: ZonesPart, frame: Frame) -> Zones:
    """Return a scenario's zones as if they had been read from their file."""
    outlines = []
    for parts in saved.shapes:
        valid = shapely.union_all(
            [shapely.make_valid(shapely.Polygon(rings[0], rings[1:])) for rings in parts]
        )
        outlines.append(Outline(_with_area(valid), frame, ()))
    columns = {column.name: np.array(column.cells, dtype=object) for column in saved.columns}
    return Zones(tuple(outlines), np.arange(len(outlines)), columns, ())


@memoised
def _saved_zones(
    fit: SurveyFit,
    saved: ZonesPart,
    frame: Frame,
    ground: Ground,
    asked: PredictOptions,
    threshold: float,
    progress: Progress = silent,
) -> ZoneResults:
    cells = None
    if ground.covariates:
        if not ground.cells:
            raise InputError("Zones need the covariates all over them: open a file of cells that has them.")
        covariates = {one.name: array_of(one.cells) for one in ground.covariates}
        cells = MapTargets(frame.to_user(array_of(ground.cells)), frame, covariates)
    survey = Loaded(fit.observations, frame, None, np.arange(len(fit.observations.samples)))
    return Zoning(survey, zones_of(saved, frame), asked, threshold, cells).of_fit(fit, progress)


def zone_results(study: Study) -> ZoneResults:
    """Return the table of a scenario's zones. A zone is its own block, so any other is set aside."""
    scenario = study.scenario
    if scenario.zones is None:
        raise InputError("There are no zones: open a file of polygons, and choose Zones under its name.")
    asked = scenario.predict_options.model_copy(update={"block": None})
    where = scenario.zones, Frame.of(scenario), Ground.of(scenario)
    return at_rest(study, _saved_zones, fit_of(scenario), *where, asked, threshold_of(scenario))
