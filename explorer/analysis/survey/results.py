"""A survey's predictions as columns, with what should be said about them, and as files."""

import math
import os
from collections.abc import Iterable
from dataclasses import dataclass
from numbers import Integral, Real
from pathlib import Path

import numpy as np

from explorer.analysis.survey.draws import Draws, drawn, most_draws
from explorer.analysis.survey.fitting import SurveyFit
from explorer.analysis.survey.law import Predictions
from explorer.analysis.survey.loading import Loaded
from explorer.analysis.survey.options import Keywords
from explorer.analysis.survey.targets import MapTargets, targets_for
from explorer.data.exports import csv_pieces
from explorer.data.geo.writing import esri_grid, geojson_pieces, geotiff, numbers_where_possible
from explorer.data.quality_checks import far_targets
from explorer.data.whole_files import require_writable
from explorer.limits import MAX_MAP_POINTS, MAX_RASTER_VALUES, MAX_TRANSFORMED_BLOCKS
from explorer.scenario.covariates import rows_for
from explorer.scenario.survey import FitOptions, Observations, PredictOptions
from kernels.base import Array, InputError, Note, Option, Progress, part_of, silent
from kernels.inference.prediction import BOOTSTRAP_SAMPLES

RASTER_ENDINGS = (".tif", ".tiff")
ENDINGS = (".csv", ".geojson", *RASTER_ENDINGS)
MANY_NEGATIVE = 0.05  # of the lower limits
LEAST_IN_BLOCK = 64  # the points that stand for a block in draws, before the fit says how many it needs
NO_SYSTEM = Note("The file names no coordinate system; ", Option("crs"), " gives it one.", code="no_system")


@dataclass(frozen=True, eq=False)
class Results:
    targets: MapTargets
    columns: dict[str, Array]
    notes: tuple[str, ...]
    draws: Draws | None = None

    @property
    def table(self) -> dict[str, Array]:
        """The columns with a row for every row of the targets' file, even one that has no result."""
        return self.targets.with_gaps(self.columns)

    def bands(self) -> dict[str, Array]:
        """Return the columns that a raster can hold."""
        numbers = numbers_where_possible({k: c for k, c in self.columns.items() if k not in ("x", "y")})
        return {name: column for name, column in numbers.items() if column.dtype != object}

    def pieces(self, ending: str) -> tuple[Iterable[bytes], list[str]]:
        """Return a file with one of the `ENDINGS` piece by piece, and notes on what that form cannot hold."""
        frame = self.targets.frame
        if ending == ".csv":
            return csv_pieces(self.table), []
        notes: list[str] = [] if frame.system else [NO_SYSTEM]
        if ending == ".geojson":
            return geojson_pieces(self.table, frame), notes
        targets = self.targets.on_lattice()
        assert targets.lattice is not None
        content, lacking = geotiff(targets.lattice, targets.cells(), self.columns, frame.system)
        return [content], notes + lacking

    def file(self, ending: str) -> tuple[bytes, list[str]]:
        """Return the whole of `pieces`."""
        pieces, notes = self.pieces(ending)
        return b"".join(pieces), notes

    def esri_grid(self, name: str) -> tuple[str, bytes]:
        """One column's file and its name: an .asc, zipped with its .prj if the system is known."""
        targets, system = self.targets.on_lattice(), self.targets.frame.system
        assert targets.lattice is not None
        values = targets.lattice.filled(targets.cells(), self.columns[name])
        return esri_grid(name, targets.lattice, values, system)


def require_report_file(path: str | os.PathLike[str]) -> None:
    if Path(path).suffix.lower() not in (".html", ".htm"):
        raise InputError(
            Option("report"), f" must end in .html, and {os.fspath(path)!r} does not.", code="bad_option"
        )
    require_writable(Path(path))


def require_few_bands(targets: MapTargets, bands: int) -> None:
    if targets.lattice and bands * targets.lattice.rows * targets.lattice.columns > MAX_RASTER_VALUES:
        raise InputError(
            f"A GeoTIFF may hold {MAX_RASTER_VALUES:,} values in all its bands; write CSV.", code="limit"
        )


def require_within_limits(
    observations: Observations,
    options: FitOptions,
    targets: MapTargets,
    asked: PredictOptions,
    draws: int = 0,
) -> None:
    """Refuse what is too large. It takes no fit, so that it can come before all the work."""
    samples, points = len(observations.samples), len(targets.points)
    if points > MAX_MAP_POINTS:
        raise InputError(f"A map may have at most {MAX_MAP_POINTS:,} points, not {points:,}.", code="limit")
    by_draws = asked.error != "posterior" if options.open else bool(options.scale)
    if asked.block and by_draws and points > MAX_TRANSFORMED_BLOCKS:
        raise InputError(
            "Under a transform each block takes draws of its own, so a map may "
            f"have at most {MAX_TRANSFORMED_BLOCKS:,} blocks, not {points:,}.",
            code="limit",
        )
    if asked.error == "bootstrap" and samples > BOOTSTRAP_SAMPLES:
        raise InputError(
            f"The bootstrap takes at most {BOOTSTRAP_SAMPLES} samples: choose ",
            Option("error", "posterior"),
            ".",
            code="limit",
        )
    if draws:
        most_draws(draws, samples, points, LEAST_IN_BLOCK if asked.block else 1)
    rows_for(observations.covariates, targets.covariates, points)  # refuses a category that no sample has


def require_threshold(threshold: float | None) -> None:
    if threshold is not None and not (isinstance(threshold, Real) and abs(threshold) <= 1e15):
        raise InputError(Option("threshold"), f" must be a number, not {threshold!r}.", code="bad_option")


def predicted(
    fit: SurveyFit, targets: MapTargets, asked: PredictOptions, progress: Progress = silent
) -> Predictions:
    require_within_limits(fit.observations, fit.options, targets, asked)
    return fit.law.predict(targets.places(fit.observations), asked, progress)


def results(
    fit: SurveyFit,
    targets: MapTargets,
    asked: PredictOptions,
    *,
    threshold: float | None = None,
    draws: int = 0,
    progress: Progress = silent,
) -> Results:
    """Return the predictions, then any draws, and last the other columns of the targets' file."""
    observations, values = fit.observations, fit.observations.value_array
    require_within_limits(observations, fit.options, targets, asked, draws)
    places = targets.places(observations)
    made, (areas, on_area) = None, targets.areas(observations) if draws else (None, [])
    if draws:  # first, since how many a block allows is known only now
        made = drawn(fit, places, draws, asked, areas, part_of(progress, 0, 0.7))
    found = fit.law.predict(places, asked, part_of(progress, 0.7 if draws else 0, 1))
    columns = {"x": targets.points[:, 0], "y": targets.points[:, 1]} | found.columns(threshold)
    notes = [*found.notes]
    if asked.error != "plug_in":
        notes.append(found.beside_plug_in(asked.level))
    notes += (
        far_targets(observations.sample_array, places.points)
        or _beyond_the_data(values, columns["prediction"])
        or ([] if fit.transform and not fit.average else _negative_limits(fit, columns["lower"]))
    )
    if made:
        columns |= made.columns()
        notes += [*made.sentences(asked.level, threshold), *on_area]
    return Results(targets, beside(columns, targets.others, "target_"), tuple(notes), made)


@dataclass(frozen=True, eq=False)
class Mapmaking:
    """A map that is ready for a fit."""

    targets: MapTargets
    asked: PredictOptions
    threshold: float | None
    draws: int

    @classmethod
    def of(
        cls,
        survey: Loaded,
        options: FitOptions,
        asked: PredictOptions,
        keywords: Keywords,
        raster: bool = False,
    ) -> "Mapmaking":
        """Read where to predict, with `threshold` and `draws`, and refuse what cannot be done."""
        targets = targets_for(survey, options.trend, keywords, raster, asked.block)
        if not isinstance(draws := keywords.get("draws") or 0, Integral):
            raise InputError(Option("draws"), f" must be a whole number, not {draws!r}.", code="bad_option")
        draws = int(draws)
        require_within_limits(survey.observations, options, targets, asked, draws)
        require_threshold(threshold := keywords.get("threshold"))
        if raster:
            transformed = 3 * bool(options.scale)
            require_few_bands(targets, 5 + transformed + (threshold is not None) + draws)
        return cls(targets, asked, threshold, draws)

    @property
    def notes(self) -> tuple[str, ...]:
        return self.targets.notes

    def of_fit(self, fit: SurveyFit, progress: Progress = silent) -> Results:
        return results(
            fit, self.targets, self.asked, threshold=self.threshold, draws=self.draws, progress=progress
        )


def beside(columns: dict[str, Array], others: dict[str, Array], prefix: str) -> dict[str, Array]:
    """Return the columns and then the others, with `prefix` in front of a name that is taken."""
    columns = dict(columns)
    for name, column in others.items():
        while name.casefold() in map(str.casefold, columns):
            name = prefix + name
        columns[name] = column
    return columns


def _beyond_the_data(values: Array, prediction: Array) -> list[str]:
    low, high = values.min(), values.max()
    beyond = np.abs(prediction - np.clip(prediction, low, high))
    if not (count := int((beyond > 2 * (high - low)).sum())) or low == high:
        return []
    what = (
        f"{count:,} of the predictions go far beyond the data, to {prediction[beyond.argmax()]:.4g} for "
        f"values from {low:.4g} to {high:.4g}: the model is being extrapolated."
    )
    return [Note(what, " Try a lower ", Option("trend"), " or another ", Option("family"), ".", code="far")]


def _negative_limits(fit: SurveyFit, lower: Array) -> list[str]:
    if (least := fit.observations.value_array.min()) < 0 or (lower < 0).mean() < MANY_NEGATIVE:
        return []
    offer: list[str | Option] = (
        [] if fit.options.open else [Option("transform", "log" if least > 0 else "sqrt"), " or "]
    )
    what = f"{(lower < 0).sum():,} of {len(lower):,} lower limits are negative, though no value is."
    return [
        Note(what, " If none can be, try ", *offer, Option("bounds", (0, math.inf)), ".", code="negative")
    ]
