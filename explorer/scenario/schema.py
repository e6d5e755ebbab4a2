"""The smaller objects nested in a scenario file: their fields, defaults and checks."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, Strict, model_validator

from explorer.limits import (
    MAX_COLUMNS,
    MAX_REGION_CORNERS,
    MAX_SAMPLES,
    MAX_STRUCTURES,
    MAX_TARGETS,
    MAX_TREND_TERMS,
    MAX_ZONES,
)
from explorer.scenario.average import AveragePart
from explorer.scenario.design import Rings, SiteColumn
from explorer.scenario.fields import (
    Coefficients,
    FamilyName,
    Flag,
    Length,
    Name,
    Number,
    Part,
    Point,
    TrendName,
    Variance,
    entries,
    one_of,
)
from explorer.scenario.survey import CHOICES, Ratio, Shapes, Smoothness
from kernels import InputError, Model
from kernels.models.methods import INFORMATION, METHODS


class StructurePart(Part):
    """A further term of the covariance."""

    family: FamilyName
    partial_sill: Variance
    range: Length
    smoothness: Smoothness = 1.5
    azimuth: Number = 0.0
    ratio: Ratio = 1.0

    @model_validator(mode="before")
    @classmethod
    def _from_a_model(cls, given: Any) -> Any:
        """Take the fields of a `kernels.Model` too, if its nugget is 0 and it has no structures."""
        if not isinstance(given, dict):
            return given
        return {name: value for name, value in given.items() if value or name not in ("nugget", "structures")}


class ModelPart(Part):
    family: FamilyName
    nugget: Variance
    partial_sill: Variance
    range: Length
    smoothness: Smoothness = 1.5
    azimuth: Number = 0.0
    ratio: Ratio = 1.0
    structures: Annotated[tuple[StructurePart, ...], entries(MAX_STRUCTURES)] = ()

    def covariance(self) -> Model:
        """A structure with a partial sill of 0 adds nothing, and is left out."""
        structures = tuple(Model(nugget=0.0, **vars(one)) for one in self.structures if one.partial_sill)
        fields: dict[str, Any] = vars(self) | {"structures": structures}
        return Model(**fields)


class EstimatorPart(Part):
    method: Annotated[str, one_of(*METHODS)] = "reml"
    range_known: Flag = False
    range_bounds: tuple[Length, Length] | None = None
    information: Annotated[str, one_of(*INFORMATION)] = "bounded"
    family: FamilyName | None = None
    trend: TrendName | None = None
    nugget_known: Flag = False
    partial_sill_known: Flag = False
    estimate: Shapes = ()


class ShrinkagePart(Part):
    beta: Coefficients | None = None
    ridge: Variance = 50.0
    a: Annotated[Number, Field(ge=0, le=1000)] | None = None
    prior_mean: Coefficients | None = None
    prior_variance: Length = 1.0
    power: Annotated[Number, Field(ge=0, le=1)] = 1.0
    c: Annotated[Number, Field(ge=0, le=1000)] | None = None


class ProjectionPart(Part):
    longitude: Annotated[Number, Field(ge=-360, le=360)]
    latitude: Annotated[Number, Field(ge=-90, le=90)]
    to_360: Flag = False


class ColumnsPart(Part):
    """The names in the user's file, where a transect has no y. Points within `rounding` of the samples' line,
    if they have one, are put on it."""

    x: Name | None = None
    y: Name | None = None
    value: Name | None = None
    y_first: Flag = False
    rounding: Annotated[Number, Field(ge=0)] = 0.0


class CoefficientPart(Part):
    term: Annotated[str, Field(max_length=700)]
    estimate: Annotated[float, Field(allow_inf_nan=False)] | None
    standard_error: Annotated[float, Field(allow_inf_nan=False)] | None


class FitPart(Part):
    """What `fit` found. `own_bounds` marks range bounds that it chose itself, as the next fit will. `open`
    names what was left to the data, and `average` is the posterior over that. If a file has `open` but
    no `average`, the average is computed when it is needed.
    """

    log_likelihood: Annotated[float, Strict(), Field(allow_inf_nan=False)]
    standard_errors: dict[
        Literal["nugget", "partial_sill", "range"], Annotated[float, Field(allow_inf_nan=False)] | None
    ]
    warnings: Annotated[tuple[Name, ...], entries(10)] = ()
    notes: Annotated[tuple[Name, ...], entries(10)] = ()
    coefficients: Annotated[tuple[CoefficientPart, ...], entries(MAX_TREND_TERMS)] = ()
    own_bounds: Flag = False
    open: Annotated[tuple[Annotated[str, one_of(*CHOICES)], ...], entries(len(CHOICES))] = ()
    average: AveragePart | None = None


class KeptScene(Part):
    """A scene that is kept for comparison. What it leaves out is as in the scenario that holds it.

    `block`, `t_degrees` and `beta` go with `model`. Without `samples`, a `layout` that has a rule lays them
    out. `from_data` marks a scene that came from the user's measurements, and so is as private as they are.
    """

    name: Name = ""
    samples: Annotated[tuple[Point, ...], entries(MAX_SAMPLES, 1)] | None = None
    layout: Name = "custom"
    targets: Annotated[tuple[Point, ...], entries(MAX_TARGETS, 1)] | None = None
    region: tuple[Number, Number, Number, Number] | None = None
    model: ModelPart | None = None
    trend: TrendName | None = None
    estimator: EstimatorPart | None = None
    predict: Literal["value", "signal"] | None = None
    block: tuple[Length, Length] | None = None
    t_degrees: Annotated[Number, Field(gt=2)] | None = None
    beta: Coefficients | None = None
    from_data: Flag = False

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.model:
            self.model.covariance()
        elif self.block or self.t_degrees or self.beta:
            raise InputError("needs its own model, if it has a block, t_degrees or beta")
        return self


class ZonesPart(Part):
    """Each of the `shapes` is a list of parts, in the user's coordinates. `columns` are the zones' own."""

    shapes: Annotated[
        tuple[Annotated[tuple[Rings, ...], entries(MAX_REGION_CORNERS, 1)], ...], entries(MAX_ZONES, 1)
    ]
    columns: Annotated[tuple[SiteColumn, ...], entries(MAX_COLUMNS)] = ()

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        corners = [len(ring) for shape in self.shapes for part in shape for ring in part]
        if min(corners) < 3:
            raise ValueError("needs at least 3 corners in each outline and hole")
        if sum(corners) > MAX_REGION_CORNERS:
            raise ValueError(
                f"has {sum(corners):,} corners, and the limit is {MAX_REGION_CORNERS:,}: simplify them, "
                "or use the krige command"
            )
        if any(len(column.cells) != len(self.shapes) for column in self.columns):
            raise ValueError("needs a cell for each of its shapes in every column")
        return self
