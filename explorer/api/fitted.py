"""A model that has been fitted to a survey, and all that follows from it."""

import os
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd
from markupsafe import Markup
from threadpoolctl import threadpool_limits

from explorer.analysis.design.sites import with_own_rows
from explorer.analysis.survey.fitting import SurveyFit
from explorer.analysis.survey.loading import Loaded
from explorer.analysis.survey.options import given, idle_in_prediction, predict_options
from explorer.analysis.survey.results import Mapmaking, require_report_file, require_threshold
from explorer.analysis.survey.saving import scenario_of
from explorer.analysis.validation.checking import Check
from explorer.api.calls import (
    call_text,
    cautions_among,
    require_column_names,
    require_kept,
    require_known,
    warn,
    with_files,
)
from explorer.api.frames import dataset_of, frame_like, with_axes
from explorer.data.whole_files import write_whole
from explorer.scenario import Scenario
from explorer.scenario.survey import PredictOptions
from kernels import InputError, Model
from kernels.base import Option

if TYPE_CHECKING:
    import xarray as xr

OF_A_MAP = {*PredictOptions.model_fields, "draws", "mask", "mask_layer", "targets_layer", "report"}


@dataclass(frozen=True, eq=False)
class ValidationResult:
    """Say how well values were predicted without themselves, in the data's units.

    Attributes
    ----------
    count : int
        The number of values that were predicted.
    mean_error, rmse : float
        The mean, and the root mean square, of observed less predicted.
    coverage : float
        The share of the values inside their interval.
    interval_score : float
        The mean of the interval's width plus a penalty for any miss. Lower is better.
    samples : pandas.DataFrame
        A row for each value, with `x`, `y`, `observed`, `prediction`, `error`, `lower`, `upper` and
        `covered`. It has the index of the frame that the value came from, or else its line in the file.
    notes : tuple of str
        What was left out, and anything else to know.
    coverage_by_part : dict or None
        The `count` and `coverage` in each part of the area, if there are enough values.
    rivals : dict or None
        The `rmse` of each simpler method, if they were asked for.
    """

    count: int
    mean_error: float
    rmse: float
    coverage: float
    interval_score: float
    samples: pd.DataFrame = field(repr=False)
    notes: tuple[str, ...] = field(repr=False)
    coverage_by_part: dict[str, dict[str, float]] | None = field(default=None, repr=False)
    rivals: dict[str, dict[str, float]] | None = None


@dataclass(frozen=True, eq=False, repr=False)
class FittedModel:
    """Predict from a survey. `Survey.fit` makes one, and it cannot be changed.

    Attributes
    ----------
    model : kernels.Model
        The covariance, on the scale of `transform`. Of an average, it is the most probable plain member.
    transform : {None, "sqrt", "log"}
        The scale of `model`.
    weights : pandas.DataFrame
        Of an average: the `prior` and the posterior `weight` of each transform, family and anisotropy.
    notes : tuple of str
        All that the `fit` command would say: how the data were read, the estimates and any warnings.

    Examples
    --------
    >>> from explorer import Survey
    >>> survey = Survey([[0, 0, 5], [4, 1, 6], [8, 0, 8], [1, 4, 4], [5, 5, 7], [9, 4, 9]])
    >>> fit = survey.fit(nugget=0.1, range=8)
    >>> fit
    Survey of "column 3": 6 samples
    Fitted exponential: nugget 0.1, partial sill 3.1099, range 8.
    """

    _survey: Loaded
    _fit: SurveyFit
    _asked: PredictOptions
    notes: tuple[str, ...]
    _labels: pd.Index  # of the samples
    _calls: str  # that made it, for a report

    @property
    def model(self) -> Model:
        return self._fit.model

    @property
    def transform(self) -> str | None:
        return self._fit.transform

    @property
    def weights(self) -> pd.DataFrame:
        shares = self._fit.average.shares if self._fit.average else ()
        return pd.DataFrame([vars(share) for share in shares], columns=["part", "name", "prior", "weight"])

    def __repr__(self) -> str:
        return "\n".join([self._survey.heading(), *self._fit.summary(), *self._fit.cautions])

    def _repr_html_(self) -> str:
        heading, *sentences = repr(self).splitlines()
        return str(Markup("<p><b>{}</b></p><p>{}</p>").format(heading, Markup("<br>").join(sentences)))

    def _scenario(self) -> Scenario:
        return scenario_of(self._survey, self._fit, self._asked)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the data and the fit as a scenario, which the commands, the page and `Survey.read` open.

        Parameters
        ----------
        path : str or path-like
            The file, usually ending in .json. A failure leaves any old file whole. The table that the survey
            was read from is refused.

        Examples
        --------
        >>> from explorer import Survey
        >>> survey = Survey([[0, 0, 5], [4, 1, 6], [8, 0, 8], [1, 4, 4], [5, 5, 7], [9, 4, 9]])
        >>> fit = survey.fit(nugget=0.1, range=8)
        >>> import os, tempfile
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     fit.save(path := os.path.join(folder, "wells.json"))
        ...     len(Survey.read(path))
        6
        """
        if not self._survey.saved:
            require_kept("path", path, self._survey.path)
        write_whole(Path(path), with_own_rows(self._scenario(), self._survey, names_only=True).text())

    def _results(self, method: str, keywords: dict[str, Any], prepare: Callable[..., Any]) -> Any:
        """Return what `prepare` makes of the keywords, and its results, and write any report."""
        if (report := keywords.get("report")) is not None:
            require_report_file(report)
        read = with_files(keywords, "targets", "mask", "zones")
        asked = predict_options(self._survey, read, self._asked)
        work = prepare(self._survey, self._fit.options, asked, read)
        with threadpool_limits(1):
            found = work.of_fit(self._fit)
            if report is not None:
                from explorer.report.survey import survey_report

                made = self._survey, self._fit, asked, keywords["threshold"], found
                calls = f"{self._calls}\nfit.{call_text(method, keywords)}"
                write_whole(Path(report), survey_report(*made, (*self._survey.notes, *work.notes), calls))
        self._warn(read, asked, *work.notes, *found.notes)
        return work, found

    def _warn(
        self, keywords: dict[str, Any], asked: PredictOptions, *notes: str, left_out: bool = False
    ) -> None:
        warn([*idle_in_prediction(keywords, self._fit, asked, left_out), *cautions_among(notes)])

    def predict(self, points: Any, *, threshold: float | None = None, **options: Any) -> pd.DataFrame:
        """Predict at points, with intervals that allow for the model being estimated.

        Parameters
        ----------
        points : pandas.DataFrame, geopandas.GeoDataFrame, array of shape (k, 2), or path
            In the survey's coordinates, with a column for each covariate. A GeoDataFrame in another system
            is converted.
        threshold : float, optional
            Add `exceedance`, the chance that the truth is above this value.
        **options
            The other options of the `krige` command: `level` (0.95), `error` ("posterior"), `predict`
            ("value"), `block`, `draws`, `seed` (0), `mask`, and `report`, an HTML file to write.

        Returns
        -------
        pandas.DataFrame or geopandas.GeoDataFrame
            The columns of `krige`: `x`, `y`, `prediction`, `plug_in`, `mspe`, `lower`, `upper` and so on,
            and then those of `points`, whose index and geometry it has. A row that lacks a coordinate or a
            covariate has NaN. ``attrs["notes"]`` holds what `krige` would say.

        Examples
        --------
        >>> from explorer import Survey
        >>> survey = Survey([[0, 0, 5], [4, 1, 6], [8, 0, 8], [1, 4, 4], [5, 5, 7], [9, 4, 9]])
        >>> fit = survey.fit(nugget=0.1, range=8)
        >>> fit.predict([[6, 3], [2, 2]], threshold=6)[["prediction", "exceedance"]].round(2)
           prediction  exceedance
        0        7.16        0.72
        1        5.31        0.36
        """
        require_known(options, OF_A_MAP)
        if points is None:
            raise InputError("Give the points to predict at, or use grid() for a map.", code="not_a_table")
        keywords = {"targets": with_axes(points, self._survey.frame), "threshold": threshold} | options
        work, found = self._results("predict", keywords, Mapmaking.of)
        notes = (*work.notes, *found.notes)
        return frame_like(points, found.table, found.targets.table_rows(), found.targets.others, notes)

    def grid(
        self,
        *,
        cell: float | str | None = None,
        mask: Any = None,
        threshold: float | None = None,
        **options: Any,
    ) -> "xr.Dataset":
        """Predict on a grid.

        Parameters
        ----------
        cell : float or str, optional
            The side of square cells, in the data's units or as "50m". Their edges are multiples of it. By
            default there are about 100 along the longer side.
        mask : path, shapely shape or geopandas.GeoDataFrame, optional
            The grid spans this outline, and is NaN outside it. With none, it spans the samples.
        threshold : float, optional
            Add `exceedance`, the chance that the truth is above this value.
        **options
            Those of `predict`. In place of `cell`, `grid` gives N × N points, and `targets` gives points on
            a lattice, which may bring covariates.

        Returns
        -------
        xarray.Dataset
            A variable for each column of `predict`, over `y`, from the north, and `x`. A known coordinate
            system is in `spatial_ref`, where rioxarray reads it.

        Examples
        --------
        >>> from explorer import Survey
        >>> survey = Survey([[0, 0, 5], [4, 1, 6], [8, 0, 8], [1, 4, 4], [5, 5, 7], [9, 4, 9]])
        >>> fit = survey.fit(nugget=0.1, range=8)
        >>> dict(fit.grid(cell=0.5)["prediction"].sizes)
        {'y': 10, 'x': 18}
        """
        require_known(options, {*OF_A_MAP, "grid", "targets"})
        keywords = options | {"cell": cell, "mask": mask, "threshold": threshold}
        if len(ways := list(given(keywords, "cell", "grid", "targets"))) > 1:
            raise InputError("Give ", Option(ways[0]), " or ", Option(ways[1]), ", not both.")
        return dataset_of(self._results("grid", keywords, partial(Mapmaking.of, raster=True))[1])

    def validate(self, *, against: Any = None, **options: Any) -> ValidationResult:
        """Judge the model by predicting values that it is not given.

        By default each site is left out in turn, with all its rows. Where samples are far nearer each other
        than a map's cells are to them, its surroundings are left out too.

        Parameters
        ----------
        against : pandas.DataFrame, geopandas.GeoDataFrame or path, optional
            Predict these other measurements, and leave nothing out.
        **options
            The other options of the `validate` command: `group`, a column whose groups are left out in
            turn; `blocks`, the side of squares that are; `rivals`, to score simpler methods in the same
            way; `level` (0.95); and `error`.

        Returns
        -------
        ValidationResult

        Examples
        --------
        >>> from explorer import Survey
        >>> survey = Survey([[0, 0, 5], [4, 1, 6], [8, 0, 8], [1, 4, 4], [5, 5, 7], [9, 4, 9]])
        >>> fit = survey.fit(nugget=0.1, range=8)
        >>> check = fit.validate(rivals=True)
        >>> check.count, check.rmse < check.rivals["mean"]["rmse"]
        (6, True)
        """
        require_known(options, {"group", "blocks", "rivals", "level", "error", "information"})
        require_column_names(options, "group")
        keywords = with_files(options | {"against": against}, "against")
        asked = predict_options(self._survey, keywords, self._asked)
        check = Check.of(self._survey, self._fit.options, asked, keywords)
        with threadpool_limits(1):
            found = check.of_fit(self._fit)
        self._warn(keywords, asked, *check.notes, *found.notes, left_out=check.truth is None)
        columns = found.columns(self._survey.frame)
        if check.truth is None:
            samples = pd.DataFrame(columns, index=self._labels[found.rows])
        else:
            assert check.truth.sites is not None
            samples = frame_like(against, columns, check.truth.sites.rows, (), ())
        notes = tuple(map(str, (*check.notes, *found.notes)))
        return ValidationResult(**found.summary(), samples=samples, notes=notes)

    def zones(self, polygons: Any, *, threshold: float | None = None, **options: Any) -> pd.DataFrame:
        """Predict the mean over each of some polygons, such as fields, and its area above a threshold.

        Parameters
        ----------
        polygons : geopandas.GeoDataFrame, shapely shape, a list of shapes, or path
            A zone for each feature.
        threshold : float, optional
            Add the `exceedance` of the mean, and `area_above` with its interval.
        **options
            `level`, `error`, `predict`, `seed` and `report`, as in `predict`; `mask`, which clips the
            zones; and `targets`, cells that bring the covariates.

        Returns
        -------
        pandas.DataFrame or geopandas.GeoDataFrame
            A row for each zone, with `area`, and the `prediction`, `lower` and `upper` of its mean. With a
            threshold, `exceedance`, `area_above`, `area_above_lower` and `area_above_upper` follow, and
            then the polygons' own columns. Areas are in the coordinates' units squared, or km² for degrees.

        Examples
        --------
        >>> from explorer import Survey
        >>> survey = Survey([[0, 0, 5], [4, 1, 6], [8, 0, 8], [1, 4, 4], [5, 5, 7], [9, 4, 9]])
        >>> fit = survey.fit(nugget=0.1, range=8)
        >>> import shapely
        >>> halves = [shapely.box(0, 0, 5, 5), shapely.box(5, 0, 10, 5)]
        >>> fit.zones(halves)[["area", "prediction"]].round(1)
           area  prediction
        0  25.0         5.6
        1  25.0         7.6
        """
        from explorer.analysis.survey.zones import Zoning

        require_known(options, {*OF_A_MAP, "targets", "zones_layer"})
        work, found = self._results("zones", {"zones": polygons, "threshold": threshold} | options, Zoning.of)
        notes = (*work.notes, *found.notes)
        return frame_like(polygons, found.table, work.zones.rows, work.zones.columns, notes)

    def design(
        self,
        *,
        add: int = 0,
        remove: int = 0,
        criterion: str | None = None,
        region: Any = None,
        **options: Any,
    ) -> pd.DataFrame:
        """Plan further samples, or choose those that can be given up.

        Parameters
        ----------
        add, remove : int, default 0
            The number of samples to add, and to remove. No measured sample moves.
        criterion : str, optional
            By default "m2", the true error. "decision" needs a `threshold`.
        region : path, shapely shape or geopandas.GeoDataFrame, optional
            New samples stay inside it, and the error is averaged over it. By default it is the samples' hull.
        **options
            The other options of the `design` command: `threshold`, `candidates`, `robust`, `seed`, and `out`,
            a .csv, .geojson, .gpx or .kml file to write.

        Returns
        -------
        pandas.DataFrame
            As `explorer.design` returns it.

        Examples
        --------
        >>> from explorer import Survey
        >>> survey = Survey([[0, 0, 5], [4, 1, 6], [8, 0, 8], [1, 4, 4], [5, 5, 7], [9, 4, 9]])
        >>> fit = survey.fit(nugget=0.1, range=8)
        >>> sites = fit.design(add=2, criterion="m1")
        >>> int(sites["new"].sum())
        2
        """
        from explorer.api.designs import design_of_fit

        keywords = options | {"add": add, "remove": remove, "criterion": criterion, "region": region}
        return design_of_fit(self._scenario(), self._survey, keywords)

    def plot(self, name: str = "map", *, threshold: float | None = None, **options: Any) -> Any:
        """Draw one of the page's panels.

        Parameters
        ----------
        name : str, default "map"
            Such as "map", "standard_error", "chance", "variogram", "observed" or "likelihood".
        threshold : float, optional
            The value whose chance of being exceeded is shown. By default it is the median.
        **options
            `level`, `error`, `predict`, `block` and `seed`, as in `predict`.

        Returns
        -------
        holoviews.Overlay or holoviews.Div
            A plot, or words. Maps of longitude and latitude are in km on the survey's projection.

        Examples
        --------
        >>> from explorer import Survey
        >>> survey = Survey([[0, 0, 5], [4, 1, 6], [8, 0, 8], [1, 4, 4], [5, 5, 7], [9, 4, 9]])
        >>> fit = survey.fit(nugget=0.1, range=8)
        >>> type(fit.plot("chance", threshold=6)).__name__
        'Overlay'
        """
        from explorer.figures.panels import figure_of, load_backend

        require_known(options, PredictOptions.model_fields)
        require_threshold(threshold)
        scenario = scenario_of(self._survey, self._fit, predict_options(self._survey, options, self._asked))
        view = {"view.tab": "maps"} | ({} if threshold is None else {"view.threshold": float(threshold)})
        load_backend()
        with threadpool_limits(1):
            return figure_of(scenario.changed(view), name, handles=False)
