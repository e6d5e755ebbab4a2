"""The scenario: one immutable document that holds everything that the app shows."""

import json
from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, Strict, model_validator

from explorer.limits import (
    MAX_PAIRS,
    MAX_REPLICATES,
    MAX_SAMPLES,
    MAX_SIMULATED_SAMPLES,
    MAX_TARGETS,
    MAX_WORK,
    most_simulated_pairs,
)
from explorer.scenario.design import DesignPart
from explorer.scenario.fields import (
    Coefficients,
    FamilyName,
    Flag,
    Index,
    Length,
    Name,
    Number,
    Part,
    Point,
    Samples,
    TrendName,
    Variance,
    checked,
    entries,
    one_of,
)
from explorer.scenario.view import ViewPart
from kernels import Estimator, InputError, Model, Problem, Region, Tuning
from kernels.methods import INFORMATION, METHODS
from kernels.trend import TRENDS, terms

FORMAT = 1


class ModelPart(Part):
    family: FamilyName
    nugget: Variance
    partial_sill: Variance
    range: Length
    smoothness: Annotated[Number, Field(ge=0.1, le=10)] = 1.5
    azimuth: Number = 0.0
    ratio: Annotated[Number, Field(ge=0.001, le=1)] = 1.0


class EstimatorPart(Part):
    method: Annotated[str, one_of(*METHODS)] = "reml"
    range_known: Flag = False
    range_bounds: tuple[Length, Length] | None = None
    information: Annotated[str, one_of(*INFORMATION)] = "expected"
    family: FamilyName | None = None
    trend: TrendName | None = None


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


class FitPart(Part):
    """What `fit` found. It is a record: nothing is computed from it."""

    log_likelihood: Annotated[float, Strict(), Field(allow_inf_nan=False)]
    standard_errors: dict[
        Literal["nugget", "partial_sill", "range"], Annotated[float, Field(allow_inf_nan=False)] | None
    ]
    warnings: Annotated[tuple[Name, ...], entries(10)] = ()


class Scenario(Part):
    format: Index
    title: Name = ""
    samples: Samples
    targets: Annotated[tuple[Point, ...], entries(MAX_TARGETS, 1)]
    model: ModelPart
    values: Annotated[tuple[Number | None, ...], entries(MAX_SAMPLES)] | None = None
    transform: Literal["log"] | None = None
    trend: TrendName = "constant"
    estimator: EstimatorPart = EstimatorPart()
    predict: Literal["value", "signal"] = "value"
    block: tuple[Length, Length] | None = None
    t_degrees: Annotated[Number, Field(gt=2)] | None = None
    shrinkage: ShrinkagePart = ShrinkagePart()
    region: tuple[Number, Number, Number, Number] | None = None
    replicates: Annotated[Index, Field(ge=2, le=MAX_REPLICATES)] = 2000
    seed: Annotated[Index, Field(lt=2**63)] = 0
    design: DesignPart = DesignPart()
    projection: ProjectionPart | None = None
    fit: FitPart | None = None
    view: ViewPart = ViewPart()

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        n, k = len(self.samples), len(self.targets)
        self.covariance(), self.fitting()
        if self.values is not None and len(self.values) != n:
            raise InputError(f"values has {len(self.values)} entries, and there are {n} samples.")
        if self.transform == "log" and any(v is not None and v <= 0 for v in self.values or ()):
            raise InputError("values must all be above 0 when transform is log.")
        for name in ("beta", "prior_mean"):
            if (given := getattr(self.shrinkage, name)) is not None and len(given) != self.trend_terms:
                raise InputError(
                    f"shrinkage.{name} has {len(given)} entries, and a {self.trend} trend has "
                    f"{self.trend_terms}."
                )
        if self.region and not min(self.region[2] - self.region[0], self.region[3] - self.region[1]) > 1e-15:
            raise InputError("region must be [x_min, y_min, x_max, y_max], each minimum below its maximum.")
        if any(i >= n for i in self.design.locked):
            raise InputError(f"design.locked counts samples from 0, so its entries must be below {n}.")
        if self.view.target is not None and self.view.target >= k:
            raise InputError(f"view.target counts targets from 0, so it must be below {k}.")
        if n * k * self.block_nodes**2 > MAX_PAIRS:
            most = MAX_PAIRS // (n * self.block_nodes**2)
            raise InputError(f"targets: with {n} samples and this block the limit is {most}, not {k}.")
        if self.simulable and self.replicates * n * (n + k) > MAX_WORK:
            most = int(MAX_WORK / (n * (n + k)))
            raise InputError(f"replicates: with {n} samples and {k} targets the limit is {most:,}.")
        return self

    @property
    def simulable(self) -> bool:
        n, k = len(self.samples), len(self.targets)
        return n <= MAX_SIMULATED_SAMPLES and n * k <= most_simulated_pairs(self.block_nodes**2)

    @property
    def trend_terms(self) -> int:
        return len(terms(2, TRENDS[self.trend]))

    @property
    def block_nodes(self) -> int:
        """Quadrature nodes along a side of a block: more when the block is wide for the range."""
        if self.block is None:
            return 1
        return int(np.clip(8 * max(self.block) / (self.model.range * self.model.ratio), 12, 24))

    @property
    def box(self) -> tuple[float, float, float, float]:
        """The region, or by default the box around the points with a margin of 5%."""
        if self.region is not None:
            return self.region
        points = np.array(self.samples + self.targets)
        low, high = points.min(axis=0), points.max(axis=0)
        size = max((high - low).max() or 1.0, 1e-9 * np.abs(points).max(), 1e-14)
        margin = np.maximum(0.05 * size, (0.3 * size - (high - low)) / 2)
        x0, y0, x1, y1 = np.clip(np.r_[low - margin, high + margin], -1e15, 1e15).tolist()
        return x0, y0, x1, y1

    def area(self) -> Region:
        return Region(self.box, self.design.polygon)

    def covariance(self) -> Model:
        return Model(**vars(self.model))

    def fitting(self) -> Estimator:
        """The estimator, with a fitted family or trend only where it is not the true one."""
        given = dict(vars(self.estimator))
        given["family"] = None if given["family"] == self.model.family else given["family"]
        given["trend"] = None if given["trend"] == self.trend else given["trend"]
        return Estimator(**given)

    def tuning(self) -> Tuning:
        return Tuning(**{name: value for name, value in vars(self.shrinkage).items() if name != "beta"})

    def problem(self, samples: Any = None) -> Problem:
        points = self.samples if samples is None else samples
        return Problem(
            points, self.targets, self.trend, self.predict, self.block, block_nodes=self.block_nodes
        )

    def get(self, path: str) -> Any:
        value: Any = self
        for name in path.split("."):
            value = getattr(value, name)
        return value

    def changed(self, changes: Mapping[str, Any]) -> "Scenario":
        """A checked copy with new values at dotted paths such as "model.nugget"."""
        document = dict(vars(self))
        for path, value in changes.items():
            head, _, tail = path.partition(".")
            value = value.tolist() if isinstance(value, np.ndarray) else value
            part = document.get(head)
            if tail and not isinstance(part, dict):
                part = dict(vars(part)) if isinstance(part, Part) else {}
            document[head] = {**(part or {}), tail: value} if tail else value
        return checked(Scenario, document)

    def document(self) -> dict[str, Any]:
        """Plain data, without the keys that hold their defaults."""
        return self.model_dump(mode="json", exclude_defaults=True)

    def text(self) -> str:
        """JSON with one key a line."""
        lines = (f"  {json.dumps(key)}: {json.dumps(value)}" for key, value in self.document().items())
        return "{\n" + ",\n".join(lines) + "\n}\n"
