"""The scenario: one immutable document that holds everything that the app shows."""

import difflib
import json
from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self, TypeVar, get_args

import numpy as np
from pydantic import AfterValidator, BaseModel, ConfigDict, Field, Strict, ValidationError, model_validator

from kernels import Estimator, InputError, Model, Problem, Region, Tuning
from kernels.criteria import CRITERIA
from kernels.families import FAMILIES
from kernels.model import METHODS
from kernels.prediction import INTERVALS
from kernels.trend import TRENDS, terms

FORMAT = 1
MAX_BYTES = 4_000_000
MAX_SAMPLES = 5000
MAX_TARGETS = 5000
MAX_REPLICATES = 10_000_000
MAX_PAIRS = 25_000_000  # samples × targets × quadrature nodes of a block
MAX_WORK = 5e10  # replicates × samples × (samples + targets)
MAX_SIMULATED_SAMPLES = 600
MAX_SIMULATED_PAIRS = 250_000
MAX_SIMULATED_NODES = 1_000_000  # samples × targets × quadrature nodes of a block
MAX_KEPT_DESIGNS = 6
MAX_DRAWS = 2000
MAX_FIELDS = 100  # in one JSON object


def most_simulated_pairs(nodes: int) -> int:
    """Of a sample and a target, when `nodes` points stand for each target."""
    return min(MAX_SIMULATED_PAIRS, MAX_SIMULATED_NODES // nodes)


def one_of(*choices: str) -> AfterValidator:
    def check(value: str) -> str:
        if value not in choices:
            raise ValueError(f"must be one of {', '.join(choices)}, not {value[:40]!r}")
        return value

    return AfterValidator(check)


def entries(most: int, least: int = 0) -> Any:
    """A list's size. Checking stops at its first wrong entry: a million faults would take gigabytes."""
    return Field(min_length=least, max_length=most, fail_fast=True)


def _zero_or_measurable(value: float) -> float:
    if 0 < value < 1e-30:
        raise ValueError("must be 0 or at least 1e-30")
    return value


Number = Annotated[float, Strict(), Field(ge=-1e15, le=1e15, allow_inf_nan=False)]
Length = Annotated[float, Strict(), Field(ge=1e-15, le=1e16, allow_inf_nan=False)]
Variance = Annotated[
    float, Strict(), Field(ge=0, le=1e30, allow_inf_nan=False), AfterValidator(_zero_or_measurable)
]
Index = Annotated[int, Strict(), Field(ge=0)]
Flag = Annotated[bool, Strict()]
Name = Annotated[str, Field(max_length=300)]
Point = tuple[Number, Number]
Samples = Annotated[tuple[Point, ...], entries(MAX_SAMPLES, 1)]
Coefficients = Annotated[tuple[Number, ...], entries(100)]
FamilyName = Annotated[str, one_of(*FAMILIES)]
TrendName = Annotated[str, one_of(*TRENDS)]


class Part(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid")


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
    information: Literal["expected", "observed"] = "expected"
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


class KeptDesign(Part):
    name: Name
    samples: Samples


class DesignPart(Part):
    criterion: Annotated[str, one_of(*CRITERIA)] = "m_star"
    over: Literal["targets", "region"] = "region"
    locked: Annotated[tuple[Index, ...], entries(MAX_SAMPLES)] = ()
    polygon: Annotated[tuple[Point, ...], entries(200)] = ()
    wanted_error: Variance | None = None
    kept: Annotated[tuple[KeptDesign, ...], entries(MAX_KEPT_DESIGNS)] = ()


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


class ViewPart(Part):
    tab: Name = "explore"
    layout: Name = "custom"
    target: Index | None = None
    sweep: Literal["ratio", "range", "nugget", "samples"] = "ratio"
    relative: Flag = False
    m_star: Flag = False
    risk: Literal["beta_part", "total"] = "beta_part"
    direction: Literal["intercept", "x_slope", "y_slope", "equal", "best", "worst"] = "intercept"
    surface: Literal["m1", "m2", "bias", "coverage", "gain"] = "m1"
    draws: Annotated[Index, Field(ge=1, le=MAX_DRAWS)] = 1
    error_bar: Annotated[str, one_of(*INTERVALS)] = "posterior"
    level: Annotated[Number, Field(ge=0.5, le=0.999)] = 0.95
    threshold: Number | None = None
    robust: Flag = False
    by_direction: Flag = False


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


SomePart = TypeVar("SomePart", bound=BaseModel)


def checked(kind: type[SomePart], document: Any) -> SomePart:
    """`document` as a `kind`, or an InputError that names the first wrong field."""
    try:
        return kind.model_validate(document)
    except ValidationError as error:
        faults = sorted(error.errors(), key=lambda fault: fault["type"] != "extra_forbidden")
        raise InputError(_sentence(kind, faults[0])) from None


def _fields_at(kind: Any, place: tuple) -> list[str]:
    for name in place:
        if isinstance(name, str):
            kind = kind.model_fields[name].annotation
            kind = next((inner for inner in get_args(kind) if hasattr(inner, "model_fields")), kind)
    return list(kind.model_fields)


def _sentence(kind: type[BaseModel], fault: Any) -> str:
    place, context = fault["loc"], fault.get("ctx", {})
    parts = (f"[{part}]" if isinstance(part, int) else f".{json.dumps(part[:60])[1:-1]}" for part in place)
    name = "".join(parts).lstrip(".")
    match fault["type"]:
        case "extra_forbidden":
            known = _fields_at(kind, place[:-1])
            close = difflib.get_close_matches(str(place[-1]).lower(), known, 1)
            hint = f"did you mean {close[0]}?" if close else f"the fields here are {', '.join(known)}."
            return f"{name} is not a known field: {hint}"
        case "missing":
            return f"{name} is missing."
        case "value_error":
            return f"{name} {context['error']}." if name else str(context["error"])
        case "too_long":
            return f"{name} has too many entries: the limit is {context['max_length']}."
        case "too_short":
            return f"{name} is empty: it needs at least {context['min_length']} entry."
    rule = {"tuple_type": "must be a list", "model_type": "must be an object with named fields"}.get(
        fault["type"]
    )
    rule = rule or fault["msg"].replace("Input should", "must").replace("String should", "must")
    return f"{name or 'The document'} {rule}, not {repr(fault['input'])[:40]}."


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    if len(pairs) > MAX_FIELDS:
        raise InputError(f"This is not a scenario: one of its objects has {len(pairs):,} fields.")
    seen: dict[str, Any] = {}
    for key, value in pairs:
        if key in seen:
            raise InputError(f"{json.dumps(key[:60])} is given twice.")
        seen[key] = value
    return seen


def parse_scenario(content: str | bytes) -> Scenario:
    """Read a scenario from JSON. Raises InputError, naming the field, if anything is wrong."""
    if len(content) > MAX_BYTES:
        raise InputError(f"A scenario may have at most {MAX_BYTES // 10**6} MB.")
    try:
        document = json.loads(content, object_pairs_hook=_without_repeats)
    except json.JSONDecodeError as error:
        raise InputError(
            f"This is not a scenario: JSON breaks at line {error.lineno}, column {error.colno}."
        ) from None
    except InputError:
        raise
    except (ValueError, RecursionError):
        raise InputError("This is not a scenario: it is not readable as JSON text.") from None
    version = document.get("format") if isinstance(document, dict) else None
    if type(version) is int and version != FORMAT:
        advice = "upgrade Kriging Explorer to open it" if version > FORMAT else "it should be 1"
        raise InputError(f"format is {version}, and this release reads format {FORMAT}: {advice}.")
    return checked(Scenario, document)
