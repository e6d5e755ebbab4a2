"""The checks for data that have two readings.

Kriging such data gives a plausible map that may be quite wrong, so they are refused. Each refusal names
the cause and offers the options that settle it, and `as_is` is the one way past them all. The lists of
checks are at the end. A false alarm is a fault too: a check that goes by a column's name also needs the
pattern of its values.
"""

import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from explorer.data.codes import doubtful_codes
from explorer.data.columns import ChosenColumns, folded, value_candidates
from explorer.data.geo.systems import is_northing_first, label, place_of
from explorer.data.phrases import alternatives, counted, listed, on_lines, quoted
from explorer.data.picking import Picked
from explorer.data.tables import names
from explorer.data.tables.table import Column, Table
from kernels.base import Array, InputError, Note, Option

Evidence = TypeVar("Evidence")


class SuspiciousData(InputError):
    """Raised for data that can be read, but probably not in the way that was meant."""


def refuse_suspicious(
    checks: Iterable[Callable[[Evidence], Note | None]], evidence: Evidence, as_is: bool
) -> None:
    """Raise `SuspiciousData` for the first check that finds something, unless `as_is` is set."""
    for check in () if as_is else checks:
        if found := check(evidence):
            raise SuspiciousData(found, " If nothing is amiss, use ", Option("as_is", True), ".")


# Any table, by itself and by the columns that are used


def several_sheets(table: Table) -> Note | None:
    """Two sheets or layers hold data, and nothing says which is meant."""
    if not table.sheet.rivals:
        return None
    return Note(
        f"The file has {len(table.sheet.rivals)} {table.sheet.noun}s that could be meant; choose ",
        alternatives(table.sheet.rivals),
        ".",
        code="several_sheets",
    )


def edits_left_behind(table: Table) -> Note | None:
    """A GeoPackage that is open in a GIS has its latest edits in a second file."""
    if not table.may_be_stale:
        return None
    return Note(
        "The GeoPackage says that its latest edits are in the file beside it that ends in .gpkg-wal. Open "
        "the two together, or close the GIS first.",
        code="edits_left_behind",
    )


def thousands_or_decimals(picked: Picked) -> Note | None:
    """1.141 among 640 and 257 is more likely 1141."""
    for term, _ in picked.numeric():
        column = picked.table.column(term.name)
        if (row := column.perhaps_thousands) is not None:
            return Note(
                f"{picked.table.row_noun.capitalize()} {picked.table.lines[row]} has "
                f"{quoted(column.cells[row])} in column {quoted(column.name)}, among whole numbers. If the "
                "point marks thousands, use ",
                Option("decimal", "comma"),
                "; if it marks decimals, ",
                Option("decimal", "point"),
                ".",
                code="thousands_or_decimals",
            )
    return None


def code_for_missing(picked: Picked) -> Note | None:
    """A number such as -8888 or 32767 lies far from the rest of its column."""
    for term, numbers in picked.numeric():
        if term.form != "coordinate" and (codes := doubtful_codes(numbers)):
            others, code = numbers[~np.isin(numbers, codes)], f"{codes[0]:.12g}"
            return Note(
                f"Column {quoted(term.name)} has {code} on "
                f"{on_lines(picked.lines[numbers == codes[0]], picked.table.row_noun)}, and its other "
                f"numbers run {_span(others)}. If it is a code for a missing value, use ",
                Option("missing", code),
                ".",
                code="code_for_missing",
            )
    return None


def categories_differ_in_case(picked: Picked) -> Note | None:
    """Each of "Grass", "grass" and "grass." would get a mean of its own."""
    for term, cells in zip(picked.terms, picked.columns, strict=True):
        spellings = defaultdict(list)
        for category in sorted(set(cells)) if term.form == "category" else ():
            spellings[folded(category).rstrip(".")].append(quoted(category))
        if pairs := [" and ".join(group) for group in spellings.values() if len(group) > 1]:
            return Note(
                f"In column {quoted(term.name)} some categories differ only in case or in typing: "
                f"{listed(pairs, 20)}. If they are the same, spell them alike.",
                code="categories_differ_in_case",
            )
    return None


# The samples


@dataclass(frozen=True, eq=False)
class SampleEvidence:
    """The rows that were picked. `given` holds the columns that the user named, and `used` all three.

    `reserved` are the columns that serve other options. `flags` may mark detection limits among the values.
    """

    picked: Picked
    given: ChosenColumns
    used: ChosenColumns
    crs: str | None
    reserved: Sequence[str]
    flags: Sequence[str]

    @property
    def points(self) -> Array:
        """The coordinates as the file has them."""
        return self.picked.points(len(self.used.axes))

    @property
    def values(self) -> Array | None:
        return self.picked.columns[len(self.used.axes)] if self.used.value else None

    def unused(self) -> list[Column]:
        taken = {*self.reserved, *(term.name for term in self.picked.terms)}
        return [column for column in self.picked.table.columns if column.name not in taken]

    def cells(self, column: Column) -> list[str]:
        return [column.cells[row] for row in self.picked.rows.tolist()]


def z_may_be_a_height(samples: SampleEvidence) -> Note | None:
    """Beside another measured column, z is as likely the third coordinate as the value."""
    x, y, value = samples.used.x, samples.used.y, samples.used.value
    if samples.given.value or not value or not names.is_vertical(value):
        return None
    unused = {column.name for column in samples.unused() if not names.is_error_size(column.name)}
    if not (others := [name for name in value_candidates(samples.picked.table, x, y) if name in unused]):
        return None
    return Note(
        f"Column {quoted(value)} may be a height or a depth, and not the value; choose ",
        alternatives([Option("value", name) for name in (*others, value)], most=30),
        ".",
        code="which_value",
    )


def x_may_be_the_northing(samples: SampleEvidence) -> Note | None:
    """In many national grids the coordinate called X points north."""
    x, y, crs = samples.used.x, samples.used.y, samples.crs
    if samples.given.x or samples.given.y or not (x and y and crs) or samples.picked.table.geometry:
        return None
    if names.are_east_and_north(x, y) or not is_northing_first(crs):
        return None
    centre = np.median(samples.points, axis=0)
    as_named, swapped = place_of(centre, crs), place_of(centre[::-1], crs)
    if not swapped.in_area_of_use:
        return None
    return Note(
        f"In {label(crs)} the northing comes first, and is often called X. If {quoted(x)} is the northing, "
        f"the samples lie at {swapped.text}: use ",
        *(Option("x", y), " with ", Option("y", x)),
        f". If it is the easting, they lie at {as_named.text}: use ",
        *(Option("x", x), " with ", Option("y", y), "."),
        code="northing_first",
    )


def several_utm_zones(samples: SampleEvidence) -> Note | None:
    """Each zone counts its eastings from its own meridian, so those of two do not lie in one plane."""
    (west, south), (east, north) = samples.points.min(axis=0), samples.points.max(axis=0)
    if not (west > 1e5 and west + 1e5 < east < 9e5 and south >= 0 and north <= 1e7):
        return None
    for column in samples.unused():
        if samples.picked.table.geometry or not names.is_zone(column.name):
            continue
        cells = sorted(set(samples.cells(column)) - {""})
        parts = [re.fullmatch(r"([0-9]{1,2}) ?[C-Xc-x]?", cell) for cell in cells]
        zones = sorted({int(part[1]) for part in parts if part})
        if not all(parts) or len(zones) < 2 or zones[0] < 1 or zones[-1] > 60:
            continue
        # Zones of other kinds, such as those of climate, are numbered from 1.
        if "utm" in names.words(column.name) or (zones[0] > 4 and zones[-1] - zones[0] < len(zones)):
            return Note(
                f"Column {quoted(column.name)} holds several UTM zones, whose coordinates do not lie in one "
                "plane. Convert them to one zone or to longitude and latitude, or keep one with ",
                _each_level(column, cells),
                ".",
                code="several_utm_zones",
            )
    return None


def levels_pooled(samples: SampleEvidence) -> Note | None:
    """Most sites repeat over the same few dates or depths, which are no replicates."""
    _, site, counts = np.unique(samples.points @ [1, 1j], return_inverse=True, return_counts=True)
    repeated = counts > 1
    if samples.values is None or repeated.sum() < 3 or repeated.mean() <= 0.5:
        return None
    for column in samples.unused():
        cells = samples.cells(column)
        levels, level = np.unique(np.array(cells, dtype=object), return_inverse=True)
        if names.is_replicate_number(column.name) or not 1 < len(levels) <= 2 * np.median(counts[repeated]):
            continue
        visits = np.bincount(site * len(levels) + level, minlength=len(counts) * len(levels))
        visits = visits.reshape(len(counts), -1)[repeated]
        present = (visits > 0).sum(axis=1)
        balanced = (present > 1) & (visits.max(axis=1) * present == counts[repeated])
        if balanced.mean() >= 0.8:
            return Note(
                f"{repeated.sum():,} of {counted(len(counts), 'site')} repeat over the {len(levels):,} "
                f"levels of column {quoted(column.name)}, which would be pooled as replicates. "
                "Keep one with ",
                _each_level(column, dict.fromkeys(cells)),
                ".",
                code="levels_pooled",
            )
    return None


def limits_flagged(samples: SampleEvidence) -> Note | None:
    """A column flags detection limits, and the file does not show that they are those of the values."""
    if not samples.flags:
        return None
    return Note(
        f"The file flags detection limits. If they are those of {quoted(samples.used.value or '')}, use ",
        alternatives([Option("censored", name) for name in samples.flags]),
        ".",
        code="limits_flagged",
    )


def directions_as_numbers(samples: SampleEvidence) -> Note | None:
    """The mean of 350° and 10° is north, and not 180°."""
    name, degrees = samples.used.value, samples.values
    if degrees is None or not name or not names.is_direction(name):
        return None
    if degrees.min() < -180 or degrees.max() > 360 or not 270 < np.ptp(degrees) <= 360:
        return None
    return Note(
        f"Column {quoted(name)} holds directions, {_span(degrees)}, and directions cannot be averaged as "
        "numbers: halfway between 350° and 10° lies 0°, not 180°. Map the sine and the cosine, or the "
        "eastward and northward parts, one at a time.",
        code="directions",
    )


# Targets, beside the samples


@dataclass(frozen=True, eq=False)
class TargetEvidence:
    """The samples and the targets in the user's coordinates, and the covariates of each by name.

    `distances` holds each target's distance from the box around the samples, over that box's diagonal.
    """

    samples: Array
    targets: Array
    distances: Array
    at_samples: Mapping[str, Array]
    at_targets: Mapping[str, Array]


def targets_elsewhere(evidence: TargetEvidence) -> Note | None:
    """Every target is further from the samples than those are from each other."""
    if not (evidence.distances > 1).all():
        return None
    return Note(
        f"Every point is far from the samples. The points have {_extent(evidence.targets)}, and the samples "
        f"{_extent(evidence.samples)}. Give both files in the same coordinates and units.",
        code="targets_elsewhere",
    )


def covariate_in_other_units(evidence: TargetEvidence) -> Note | None:
    """Among the samples, a covariate has quite another range at the targets, as feet have beside metres."""
    among = evidence.distances < 0.05
    all_over = (np.ptp(evidence.targets, axis=0) >= 0.7 * np.ptp(evidence.samples, axis=0)).all()
    for name, known in evidence.at_samples.items():
        asked = evidence.at_targets.get(name)
        if asked is None or object in (asked.dtype, known.dtype) or among.sum() < 5:
            continue
        asked = asked[among]
        if _mostly_beyond(asked, known) or (all_over and len(asked) >= 20 and _mostly_beyond(known, asked)):
            return Note(
                f"The covariate {quoted(name)} runs {_span(asked)} here, and {_span(known)} at the samples. "
                "Give it in the same units in both files.",
                code="covariate_in_other_units",
            )
    return None


def _mostly_beyond(numbers: Array, others: Array) -> bool:
    """Whether most numbers are outside the range of the others, and some by more than that range's width."""
    beyond = np.abs(numbers - np.clip(numbers, others.min(), others.max()))
    return bool((beyond > 0).mean() > 0.5 and beyond.max() > np.ptp(others) > 0)


def _span(numbers: Array) -> str:
    return f"from {numbers.min():.7g} to {numbers.max():.7g}"


def _extent(points: Array) -> str:
    return f"x {_span(points[:, 0])} and y {_span(points[:, 1])}"


def _each_level(column: Column, levels: Iterable[str]) -> Note:
    return alternatives([Option("where", f"{column.name}={level}") for level in levels])


OF_A_FILE = (edits_left_behind, several_sheets)
OF_COLUMNS = (thousands_or_decimals, code_for_missing, categories_differ_in_case)
OF_SAMPLES = (
    z_may_be_a_height,
    x_may_be_the_northing,
    several_utm_zones,
    levels_pooled,
    limits_flagged,
    directions_as_numbers,
)
OF_TARGETS = (targets_elsewhere, covariate_in_other_units)
