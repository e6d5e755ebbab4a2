"""The user's own rows for their sites: kept with a scenario, and written out again with a design."""

from collections import defaultdict, deque
from typing import Any, NamedTuple

import numpy as np

from explorer.analysis.design.area import in_place
from explorer.analysis.survey.loading import Loaded
from explorer.data.exports import points_file
from explorer.data.geo.features import X, Y, Z
from explorer.data.geo.frame import Frame
from explorer.data.places import FilePoints, passed_on, sites_in
from explorer.data.tables.names import is_coordinate, is_label
from explorer.data.tables.table import Table
from explorer.limits import MAX_CANDIDATES
from explorer.memo import memoised
from explorer.scenario import Scenario
from explorer.scenario.covariates import CovariatePart
from explorer.scenario.design import LONGEST_CELL, MOST_CELLS, SiteRows
from explorer.scenario.fields import array_of, checked
from explorer.scenario.parts import Points
from kernels import InputError
from kernels.base import Array, Note, Option

OURS = ("x", "y", "locked", "new", "removed")


def _site_rows(points: list, columns: dict[str, Array], **more: Any) -> SiteRows | None:
    """Of a table too large to keep, the columns that name its sites come first."""
    names = sorted(columns, key=lambda name: not is_label(name))[: MOST_CELLS // len(points)]
    kept = [
        {"name": name[:300], "cells": [_plain(cell) for cell in cells.tolist()]}
        for name, cells in columns.items()
        if name in names
    ]
    return checked(SiteRows, {"points": points, "columns": kept, **more}) if kept else None


def _plain(cell: Any) -> Any:
    if isinstance(cell, str):
        return cell[:LONGEST_CELL]
    return None if cell != cell else int(cell) if abs(cell) < 1e15 and cell == int(cell) else cell


def with_sample_rows(scenario: Scenario, table: Table, lines: Array, names_only: bool = False) -> Scenario:
    """Keep the rows of the file whose `lines` gave the scenario's first samples."""
    if len(table) > MAX_CANDIDATES:
        return scenario
    waiting: dict[int, deque[int]] = defaultdict(deque)  # the points of a multipoint share a line
    for row, line in enumerate(table.lines.tolist()):
        waiting[line].append(row)
    rows = [waiting[line].popleft() for line in lines.tolist()]
    points: list[Any] = [None] * len(table)
    if unused := sorted(set(range(len(table))).difference(rows)):
        try:
            located = sites_in(table, Frame.of(scenario))
            for row, point in zip(located.rows.tolist(), located.points.tolist(), strict=True):
                points[row] = point
        except InputError:
            pass  # they are written with their own cells, and no place
    for row, point in zip(rows, scenario.samples, strict=False):
        points[row] = point
    columns = {column.name: passed_on(column) for column in table.columns if column.name not in (X, Y, Z)}
    if names_only:
        named = _name_column({name: cells[rows].tolist() for name, cells in columns.items()})
        points, columns, unused = (
            [points[row] for row in rows],
            {named: columns[named][rows]} if named else {},
            [],
        )
    return scenario.changed({"design.sample_rows": _site_rows(points, columns, unused=unused)})


def with_own_rows(scenario: Scenario, survey: Loaded, names_only: bool = False) -> Scenario:
    """Keep the rows of a survey that was read from a table."""
    if survey.table is None:
        return scenario
    return with_sample_rows(scenario, survey.table, survey.lines, names_only)


def candidate_rows(sites: FilePoints) -> SiteRows | None:
    """Return the candidates' own columns, with each covariate under the name that the samples give it."""
    covariates = {name.casefold() for name in sites.columns}
    others = {name: cells for name, cells in sites.others().items() if name.casefold() not in covariates}
    return _site_rows(sites.points.tolist(), sites.columns | others)


@memoised
def _cells_with(
    rows: SiteRows, cells: Points, covariates: tuple[CovariatePart, ...]
) -> tuple[list, list[dict[str, Any]]] | None:
    given = {column.name: column.cells for column in rows.columns}
    if any(one.name not in given for one in covariates):
        return None
    kept = ~np.isin(array_of(cells).reshape(-1, 2) @ [1, 1j], np.array(rows.points) @ [1, 1j])
    merged = [
        vars(one) | {"cells": [*array_of(one.cells)[kept].tolist(), *given[one.name]]} for one in covariates
    ]
    return [*array_of(cells)[kept].tolist(), *rows.points], merged


def with_candidates_as_cells(scenario: Scenario) -> Scenario:
    """Return a scenario in which the candidate sites' covariates are known. It is only for a search, since
    the user's map keeps its own cells.
    """
    rows = scenario.design.candidate_rows
    if not (rows and scenario.covariates and scenario.design.candidates):
        return scenario
    if (found := _cells_with(rows, scenario.cells, scenario.covariates)) is None:
        return scenario
    try:
        return scenario.changed({"cells": found[0], "covariates": found[1], "fit": scenario.fit})
    except InputError:  # a covariate has since been given a form that these cells do not suit
        return scenario


def new_rows(scenario: Scenario) -> list[int]:
    """Return the rows of the samples that are still to be taken, beside others that are in place."""
    old = set(in_place(scenario))
    return [row for row in range(len(scenario.samples)) if row not in old] if old else []


def _matched(rows: SiteRows | None, samples: dict[int, Any]) -> dict[int, int]:
    """The row of the table for each sample that stands where one was read."""
    waiting, unused = defaultdict(list), set(rows.unused if rows else ())
    for row, point in enumerate(rows.points if rows else ()):
        if row not in unused:
            waiting[point].append(row)
    return {i: waiting[point].pop(0) for i, point in samples.items() if waiting[point]}


class _OutputRow(NamedTuple):
    """A row of a design's table: its sample, and its row in the user's file. It may lack either."""

    sample: int | None
    in_file: int | None


def _output_rows(scenario: Scenario) -> list[_OutputRow]:
    """Return the rows of the user's file in their order, and then the samples that are not from it."""
    own, samples = scenario.design.sample_rows, dict(enumerate(scenario.samples))
    row_of = _matched(own, samples)
    sample_in: dict[int, int | None] = {row: sample for sample, row in row_of.items()}
    if own and row_of:
        sample_in |= dict.fromkeys(own.unused)
    others = [_OutputRow(sample, None) for sample in samples if sample not in row_of]
    return [_OutputRow(sample_in[row], row) for row in sorted(sample_in)] + others


def _users_columns(scenario: Scenario, rows: list[_OutputRow]) -> dict[str, list]:
    """Return the cells from the user's file, or for a new sample those of the candidate site that it took."""
    part, frame = scenario.design, Frame.of(scenario)
    new = {
        place: scenario.samples[row.sample]
        for place, row in enumerate(rows)
        if row.in_file is None and row.sample is not None
    }
    from_file = {place: row.in_file for place, row in enumerate(rows) if row.in_file is not None}
    columns: dict[str, list] = {}
    for source, row_at in (
        (part.sample_rows, from_file),
        (part.candidate_rows, _matched(part.candidate_rows, new)),
    ):
        for column in source.columns if source and row_at else ():
            cells = columns.setdefault(column.name, [None] * len(rows))
            for place, row in row_at.items():
                cells[place] = column.cells[row]
    written = frame.to_user(np.reshape(list(new.values()), (-1, 2))).T.tolist()
    for name, coordinates in zip((frame.x, frame.y), written, strict=True):
        if name is not None and name in columns:
            for place, coordinate in zip(new, coordinates, strict=True):
                columns[name][place] = coordinate
    for name in {_name_column(columns), "id"} & columns.keys():
        _name_the_new(columns[str(name)], list(new))
    return {name: cells for name, cells in columns.items() if name not in OURS}


def design_table(scenario: Scenario) -> dict[str, list]:
    """Return a column for each key: id, x and y in the plane, locked, new, removed, and the user's own.

    A row of the user's file that gave no sample keeps its place. `new` is there if some samples are in
    place, and `removed` if some are removed.
    """
    part, rows = scenario.design, _output_rows(scenario)

    def point_of(row: _OutputRow) -> tuple[float, float]:
        if row.sample is not None:
            return scenario.samples[row.sample]
        assert part.sample_rows is not None and row.in_file is not None
        return part.sample_rows.points[row.in_file] or (np.nan, np.nan)

    table: dict[str, list] = {"id": [None if row.sample is None else row.sample + 1 for row in rows]}
    table["x"], table["y"] = np.transpose(list(map(point_of, rows))).tolist()
    flags = {"locked": set(part.locked)}
    if in_place(scenario):
        flags["new"] = set(new_rows(scenario))
    if part.removed:
        flags["removed"] = set(part.removed)
    table |= {name: [int(row.sample in marked) for row in rows] for name, marked in flags.items()}
    return table | _users_columns(scenario, rows)


def _name_column(columns: dict[str, list]) -> str | None:
    """The column that names the sites: one called so, or else the first label whose cells mostly differ."""

    def tells_apart(name: str) -> bool:
        cells = [cell for cell in columns[name] if cell not in (None, "")]
        words = sum(isinstance(cell, str) and cell[0].isalpha() for cell in cells)
        named = is_label(name) or (words > len(cells) / 2 and not is_coordinate(name))
        return named and len(set(cells)) > 0.8 * len(cells)

    labels = list(filter(tells_apart, columns))
    called_so = [name for name in columns if name.casefold() == "name"]
    return next(iter([*called_so, *sorted(labels, key=lambda name: not is_label(name))]), None)


def _name_the_new(cells: list, places: list[int]) -> None:
    taken = set(cells)
    names = (name for number in range(1, 2 * len(cells) + 2) if (name := f"new-{number}") not in taken)
    for place in places:
        if cells[place] is None:
            cells[place] = next(names)


def names_of_samples(scenario: Scenario) -> list[str]:
    """Return each sample's name in the user's file, or else its number."""
    rows, names = scenario.design.sample_rows, [str(i + 1) for i in range(len(scenario.samples))]
    columns = {column.name: list(column.cells) for column in rows.columns} if rows else {}
    if named := _name_column(columns):
        for i, row in _matched(rows, dict(enumerate(scenario.samples))).items():
            if (name := columns[named][row]) not in (None, ""):
                names[i] = str(name)
    return names


def design_file(scenario: Scenario, ending: str = ".csv") -> bytes:
    """Return the design in the user's coordinates, or in degrees for a GPS."""
    table = design_table(scenario)
    points = np.column_stack([table.pop("x"), table.pop("y")])
    if ending != ".csv":  # in these a row needs a place, and a name may not differ from x or y only in case
        located = ~np.isnan(points).any(axis=1)
        table = {
            name: [cell for cell, known in zip(cells, located, strict=True) if known]
            for name, cells in table.items()
            if name.casefold() not in ("x", "y")
        }
        points, named = points[located], _name_column({k: c for k, c in table.items() if k != "id"})
        if ending != ".geojson" and named and named.casefold() != "name":
            table["name"] = table[named]
    return points_file(ending, points, table, Frame.of(scenario))


def notes_on_file(scenario: Scenario, ending: str) -> list[str]:
    if ending != ".geojson" or Frame.of(scenario).system:
        return []
    return [
        Note(
            "The coordinates have no stated system, so a GIS will take this GeoJSON for degrees. Give the "
            "system with ",
            Option("crs"),
            ".",
            code="no_system",
        )
    ]
