"""A survey's measurements, before any model."""

import os
from collections.abc import Sequence
from dataclasses import fields, replace
from typing import Any, Self

import pandas as pd
from threadpoolctl import threadpool_limits

from explorer.analysis.survey.description import described, variogram_of
from explorer.analysis.survey.fitting import fit_survey, given_fit
from explorer.analysis.survey.loading import Loaded, ReadingOptions, load
from explorer.analysis.survey.options import fit_options, idle_in_fit, predict_options
from explorer.api.calls import (
    call_text,
    cautions_among,
    opened,
    require_column_names,
    require_known,
    system_text,
    warn,
)
from explorer.api.fitted import FittedModel
from explorer.data.files import DataFile
from explorer.data.selection import one_or_several
from explorer.scenario.survey import FitOptions
from kernels import InputError, Model

READING = (*(one.name for one in fields(ReadingOptions)), "covariate")
OF_A_FIT = {*FitOptions.model_fields, *READING, "log", "information"}


def _reading(options: ReadingOptions, keywords: dict[str, Any]) -> ReadingOptions:
    """`covariate`, as the commands spell it, is another name for `covariates`."""
    changes = {name: one for name, one in keywords.items() if one is not None}
    if (terms := changes.pop("covariate", changes.get("covariates"))) is not None:
        changes["covariates"] = tuple(one_or_several(terms))
    for name in changes.keys() & {"value", "missing", "where"}:
        if hasattr(changes[name], "tolist"):  # an array, or a pandas Index
            changes[name] = changes[name].tolist()
    return replace(options, **changes)


class Survey:
    """Hold the measurements of one variable at points. A survey cannot be changed.

    Parameters
    ----------
    frame : pandas.DataFrame or geopandas.GeoDataFrame, or array of shape (n, 3)
        A row for each sample. A GeoDataFrame brings its own points and coordinate system, and an array has
        the columns x, y and value. Rows that lack a coordinate, the value or a covariate are left out with
        a warning, as a file's are.
    value, x, y : str, optional
        The columns. By default they are guessed from their names. With ``y=""`` the data are a transect.
    crs : str, int or pyproj.CRS, optional
        What the coordinates are, such as ``"EPSG:28992"``, or ``"planar"``. It converts nothing. Longitude
        and latitude are projected, and lengths are then in km.
    covariates : sequence of str, optional
        Terms of the trend: ``"COL"``, ``"sqrt(COL)"``, ``"log(COL)"`` or ``"category(COL)"``.
    **options
        The commands' other options for reading, such as `where`, `missing` and `as_is`.

    Attributes
    ----------
    notes : tuple of str
        How the data were understood.

    Raises
    ------
    InputError
        If the data have no usable reading, or two. The message names the keyword that settles it.

    Examples
    --------
    >>> import pandas as pd
    >>> from explorer import Survey
    >>> wells = pd.DataFrame({"x": [0, 4, 8, 1, 5, 9], "y": [0, 1, 0, 4, 5, 4], "head": [5, 6, 8, 4, 7, 9]})
    >>> Survey(wells, value="head")
    Survey of "head": 6 samples
    """

    _source: Any
    _options: ReadingOptions
    _loaded: Loaded

    def __init__(
        self,
        frame: Any,
        *,
        value: str | None = None,
        x: str | None = None,
        y: str | None = None,
        crs: Any = None,
        covariates: Sequence[str] | None = None,
        **options: Any,
    ) -> None:
        require_known(options, READING)
        named = {"value": value, "x": x, "y": y, "crs": system_text(crs), "covariates": covariates}
        require_column_names(named | options, "value", "x", "y", "covariates", "censored", "sd")
        source = frame.copy() if hasattr(frame, "iloc") else opened(frame)
        reading = _reading(ReadingOptions(), named | options)
        vars(self).update(_source=source, _options=reading, _loaded=load(source, reading))
        warn(cautions_among(self._loaded.notes))

    @classmethod
    def read(cls, path: str | os.PathLike[str], **options: Any) -> Self:
        """Read a survey from any file that the commands read, a saved scenario included.

        Parameters
        ----------
        path : str or path-like
            A table, a workbook, a GIS file or a scenario.
        **options
            Those of `Survey`, and `sheet`, `encoding` and `decimal`.

        Returns
        -------
        Survey

        Examples
        --------
        >>> import pathlib, tempfile
        >>> from explorer import Survey
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     path = pathlib.Path(folder, "pits.csv")
        ...     _ = path.write_text("x;y;depth\\n0;0;1,5\\n3;1;2\\n1;4;2,5")
        ...     Survey.read(path, value="depth")
        Survey of "depth": 3 samples
        """
        return cls(os.fspath(path), **options)

    def __setattr__(self, name: str, value: Any) -> None:
        raise AttributeError("A Survey cannot be changed: make another.")

    def __delattr__(self, name: str) -> None:
        raise AttributeError("A Survey cannot be changed: make another.")

    def __len__(self) -> int:
        return len(self._loaded.observations.samples)

    def __repr__(self) -> str:
        return self._loaded.heading()

    @property
    def notes(self) -> tuple[str, ...]:
        return tuple(map(str, self._loaded.notes))

    def summary(self) -> pd.Series:
        """Describe the values and their sites.

        Returns
        -------
        pandas.Series
            The `count` of samples and of distinct `sites`; the values' `mean`, `std`, `min`, quartiles, `max`
            and `skewness`; the extent, from `x_min` to `y_max`; and `spacing`, the median distance from a
            site to the nearest other.

        Examples
        --------
        >>> from explorer import Survey
        >>> survey = Survey([[0, 0, 5], [4, 1, 6], [8, 0, 8], [1, 4, 4], [5, 5, 7], [9, 4, 9]])
        >>> survey.summary()[["count", "min", "max"]].tolist()
        [6.0, 4.0, 9.0]
        """
        return pd.Series(described(self._loaded), name=self._loaded.value)

    def variogram(
        self,
        *,
        lag: float | str | None = None,
        cutoff: float | str | None = None,
        azimuth: float | None = None,
    ) -> pd.DataFrame:
        """Compute the empirical variogram of the values, less their least-squares fit on any covariates.

        Parameters
        ----------
        lag : float or str, optional
            The width of a class of distances, such as 100 or "100m". By default there are ten classes.
        cutoff : float or str, optional
            The longest distance. By default it is half the longest between two samples.
        azimuth : float, optional
            Use only the pairs within 22.5° of this direction, in degrees clockwise from north.

        Returns
        -------
        pandas.DataFrame
            A row for each class that has a pair: their mean `distance`, `gamma`, which is half their mean
            squared difference, and the number of `pairs`. Replicates have a row at distance 0.

        Examples
        --------
        >>> from explorer import Survey
        >>> survey = Survey([[0, 0, 5], [4, 1, 6], [8, 0, 8], [1, 4, 4], [5, 5, 7], [9, 4, 9]])
        >>> survey.variogram(lag=5, cutoff=10).round(2)
           distance  gamma  pairs
        0      4.14   1.56      8
        1      7.52   5.71      7
        """
        bins, gamma = variogram_of(self._loaded, lag, cutoff, azimuth)
        return pd.DataFrame({"distance": bins.lags, "gamma": gamma, "pairs": bins.counts})

    def plot(self, name: str = "map") -> Any:
        """Draw a panel that needs no model.

        Parameters
        ----------
        name : {"map", "variogram", "histogram"}, default "map"
            The page's other panels need a fit: see `FittedModel.plot`.

        Returns
        -------
        holoviews.Overlay

        Examples
        --------
        >>> from explorer import Survey
        >>> survey = Survey([[0, 0, 5], [4, 1, 6], [8, 0, 8], [1, 4, 4], [5, 5, 7], [9, 4, 9]])
        >>> type(survey.plot("variogram")).__name__
        'Overlay'
        """
        from explorer.figures.panels import drawn, load_backend
        from explorer.views.survey.unfitted import CHARTS

        if name not in CHARTS:
            raise InputError(
                f"A survey alone has the plots {', '.join(CHARTS)}. For {name!r}, fit a model and plot that.",
                code="needs_a_fit",
            )
        load_backend()
        return drawn(CHARTS[name](self._loaded))

    def fit(
        self,
        *,
        family: str | None = None,
        transform: str | None = None,
        trend: str | None = None,
        nugget: float | None = None,
        partial_sill: float | None = None,
        range: float | str | None = None,
        model: Model | None = None,
        **options: Any,
    ) -> FittedModel:
        """Fit a model. With nothing of the covariance named, the result is an average over models.

        Parameters
        ----------
        family : str, optional
            "exponential", "spherical", "gaussian", "matern", "linear", "thin_plate" or "cubic". It is the
            exponential if only something else of the covariance is named.
        transform : {"none", "sqrt", "log"}, optional
            The scale on which the values are modelled. Results come back in the data's units.
        trend : {"constant", "linear", "quadratic"}, default "constant"
            The polynomial in the coordinates, beside any covariates.
        nugget, partial_sill, range : float, optional
            Hold any of these fixed. The variances are on the transform's scale.
        model : kernels.Model, optional
            Take this covariance as the estimate, without fitting, as `krige` takes a scenario's.
        **options
            The other options of the `fit` command: `auto`, `bounds`, `log`, `smoothness`, `azimuth`, `ratio`,
            `estimate`, `structures`, `method`, `neighbours` and `information`. An option of `Survey`, such
            as `covariates`, reads the data again with that change.

        Returns
        -------
        FittedModel

        Warns
        -----
        UserWarning
            Of rows that look mistyped, an estimate on its bound, or an option that has no effect.

        Examples
        --------
        >>> from explorer import Survey
        >>> survey = Survey([[0, 0, 5], [4, 1, 6], [8, 0, 8], [1, 4, 4], [5, 5, 7], [9, 4, 9]])
        >>> fit = survey.fit(family="spherical", nugget=0.1, range=8)
        >>> fit.model.family, round(fit.model.partial_sill, 2)
        ('spherical', 2.78)
        """
        require_known(options, OF_A_FIT)
        named = {"family": family, "transform": transform, "trend": trend}
        keywords = options | named | {"nugget": nugget, "partial_sill": partial_sill, "range": range}
        survey = self._loaded
        if rereading := {name: one for name, one in options.items() if name in READING}:
            survey = load(self._source, _reading(self._options, rereading))
            warn(cautions_among(note for note in survey.notes if note not in self._loaded.notes))
        wanted, asked = fit_options(survey, keywords), predict_options(survey, keywords)
        with threadpool_limits(1):
            observations = survey.observations
            fit = given_fit(observations, wanted, model) if model else fit_survey(observations, wanted)
        doubts = (*survey.slips(fit.transform), *idle_in_fit(keywords, fit), *fit.cautions)
        warn(doubts)
        notes = (*survey.notes, *fit.summary(), *doubts, *fit.notes)
        index = self._source.index if hasattr(self._source, "iloc") else None
        labels = pd.Index(survey.lines, name=survey.row_noun) if index is None else index[survey.lines - 1]
        reading = {name: one for name, one in vars(self._options).items() if one}
        source = self._source.name if isinstance(self._source, DataFile) else self._source
        opening = call_text(
            "Survey.read" if isinstance(source, str) else "Survey", {"data": source} | reading
        )
        calls = f"survey = {opening}\nfit = survey.{call_text('fit', keywords | {'model': model})}"
        return FittedModel(survey, fit, asked, tuple(dict.fromkeys(map(str, notes))), labels, calls)
