"""The covariance model, and the way that it is estimated."""

import math
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial.distance import cdist

from kernels.base import Array, InputError
from kernels.models.families import FAMILIES
from kernels.models.methods import INFORMATION, KNOWN_RANGE_ONLY, METHODS

SHAPE = ("anisotropy", "smoothness")  # what a fit takes as known unless it is asked to estimate it


def require_one_of(name: str, value: object, choices: Collection[str]) -> None:
    if value not in choices:
        raise InputError(f"{name} must be one of {', '.join(choices)}, not {value!r}.")


@dataclass(frozen=True)
class Model:
    """Describe a covariance: partial_sill × r(distance / range), plus the nugget on the diagonal.

    Parameters
    ----------
    family : {"exponential", "spherical", "gaussian", "matern", "linear", "thin_plate", "cubic"}
        The function r. The last three are generalized covariances, which have no sill.
    nugget, partial_sill : float
        Variances, in the values' units squared.
    range : float
        The practical range, in the units of the coordinates: r is e⁻³ there, or 0 for the spherical.
    smoothness : float, default 1.5
        The Matérn ν, from 0.1 to 10.
    azimuth : float, default 0
        The direction of the longest range, in degrees clockwise from north.
    ratio : float, default 1
        The shortest range over the longest.
    structures : sequence of Model, default ()
        Further terms, each with a nugget of 0. The covariance is the sum of this model and these.

    Examples
    --------
    >>> from kernels import Model
    >>> long = Model("spherical", nugget=0, partial_sill=2, range=100)
    >>> model = Model("spherical", nugget=0.5, partial_sill=1, range=10, structures=[long])
    >>> model.sill, model.variogram([10, 100]).round(3).tolist()
    (3.5, [1.799, 3.5])
    """

    family: str
    nugget: float
    partial_sill: float
    range: float
    smoothness: float = 1.5
    azimuth: float = 0.0
    ratio: float = 1.0
    structures: tuple["Model", ...] = ()

    def __post_init__(self) -> None:
        require_one_of("family", self.family, FAMILIES)
        for name, holds, rule in (
            ("nugget", 0 <= self.nugget < math.inf, "0 or more"),
            ("partial_sill", 0 <= self.partial_sill < math.inf, "0 or more"),
            ("range", 0 < self.range < math.inf, "more than 0"),
            ("smoothness", 0.1 <= self.smoothness <= 10, "from 0.1 to 10"),
            ("azimuth", math.isfinite(self.azimuth), "a number"),
            ("ratio", 0 < self.ratio <= 1, "more than 0 and at most 1"),
        ):
            if not holds:
                raise InputError(f"{name} must be {rule}, not {getattr(self, name)}.")
        object.__setattr__(self, "structures", tuple(self.structures))
        if any(not isinstance(one, Model) or one.nugget or one.structures for one in self.structures):
            raise InputError(
                "Each of the structures must be a Model with no nugget or structures of its own."
            )
        if self.sill == 0:
            raise InputError("The nugget and the partial sill are both 0, so nothing varies: raise one.")

    @property
    def sill(self) -> float:
        """The nugget plus every partial sill."""
        return self.nugget + self.partial_sill + sum(one.partial_sill for one in self.structures)

    @property
    def order(self) -> int | None:
        return _highest_order([FAMILIES[self.family].order, *(one.order for one in self.structures)])

    @property
    def intrinsic(self) -> bool:
        """Whether this is a generalized covariance, which only gives contrasts a variance."""
        return self.order is not None

    @property
    def shape(self) -> "Model":
        """The first structure without its three parameters: all that a fit of it takes as known."""
        return replace(self, nugget=0.0, partial_sill=1.0, range=1.0, structures=())

    @property
    def terms(self) -> tuple["Model", ...]:
        """Each structure that has a partial sill, as a model of its own with no nugget."""
        first = (replace(self, nugget=0.0, structures=()),) if self.partial_sill else ()
        return (*first, *self.structures)

    @property
    def blended(self) -> "Model":
        """The same covariance with one partial sill and one range, which is how the kernels take it."""
        if not self.structures:
            return self
        own = (self.smoothness, self.azimuth, self.ratio)
        terms = [(self.partial_sill, self), *((one.partial_sill, one) for one in self.structures)]
        total = sum(sill for sill, _ in terms)
        parts = tuple((sill / total, replace(one.shape, range=one.range / self.range)) for sill, one in terms)
        return Blend(self.family, self.nugget, total, self.range, *own, parts=parts)

    @property
    def separated(self) -> "Model":
        """The model of which this is the blend."""
        return self

    @property
    def families(self) -> tuple[str, ...]:
        """Each structure's."""
        return self.family, *(one.family for one in self.separated.structures)

    @property
    def correlation_key(self) -> tuple:
        """Equal for blended models that differ only in the nugget and the partial sill."""
        return self.family, self.range, self.smoothness, self.azimuth, self.ratio

    def with_variances(self, nugget: float, partial_sill: float) -> Self:
        """Return the model with other variances, which are not checked: a posterior makes thousands."""
        other = object.__new__(type(self))
        vars(other).update(vars(self), nugget=nugget, partial_sill=partial_sill)
        return other

    def correlation(self, s: Array) -> Array:
        """Return r(s), for s = distance / range."""
        self.require_single("This calculation")
        return FAMILIES[self.family].correlation(s, self.smoothness)

    def summed(self, lags: Callable[["Model"], Array]) -> Array:
        """Return the correlation. `lags(part)` gives distance / range under a structure's anisotropy."""
        return self.correlation(lags(self))

    def correlation_between(self, points: Array, others: Array) -> Array:
        """Return the correlation of each of the `points` with each of the `others`."""
        scale = 1 / self.range
        return self.summed(lambda part: cdist(part.stretch(points) * scale, part.stretch(others) * scale))

    def correlation_at(self, offsets: Sequence[Array]) -> Array:
        """Return the correlation across offsets, given as one array for each axis."""
        return self.summed(lambda part: part.lengths(offsets) * (1 / self.range))

    def lengths(self, offsets: Sequence[Array]) -> Array:
        """Return the lengths after anisotropy of offsets, given as one array for each axis."""
        if self.ratio != 1:
            turn = self.stretch(np.eye(len(offsets)))
            offsets = [offsets[0] * axis[0] + offsets[1] * axis[1] for axis in turn.T]
        return np.sqrt(sum((axis * axis for axis in offsets[1:]), offsets[0] * offsets[0]))

    def variogram(self, lags: ArrayLike, azimuth: float | None = None) -> Array:
        """Return γ(h) for h > 0 and its limit at 0, along `azimuth` or else the first structure's."""
        model = self.blended
        return model.nugget + model.partial_sill * model.rise(np.asarray(lags) / self.range, azimuth)

    def rise(self, s: Array, azimuth: float | None = None) -> Array:
        """Return r(0) − r(s), along `azimuth` or else the first structure's."""
        turn = math.radians(self.azimuth if azimuth is None else azimuth)
        step = list(np.array([math.sin(turn), math.cos(turn)]))
        at_zero = self.summed(lambda _: np.zeros(1))[0]
        return at_zero - self.summed(lambda part: s if part.ratio == 1 else s * part.lengths(step))

    def stretch(self, points: Array) -> Array:
        """Coordinates in which the model is isotropic."""
        if self.ratio == 1:
            return points
        if points.shape[-1] != 2:
            raise InputError("Anisotropy needs two coordinates: set the ratio to 1.")
        sine, cosine = math.sin(math.radians(self.azimuth)), math.cos(math.radians(self.azimuth))
        return points @ np.array([[sine, cosine / self.ratio], [cosine, -sine / self.ratio]])

    def require_sill(self, what: str) -> None:
        if self.intrinsic:
            family = next(name for name in self.families if FAMILIES[name].order is not None)
            raise InputError(
                f"{what} needs an ordinary covariance, and the {family} family is a generalized one: "
                "choose a family with a sill, such as the exponential."
            )

    def require_single(self, what: str) -> None:
        if self.structures:
            raise InputError(
                f"{what} takes a model of one structure, and this one has {len(self.structures) + 1}: "
                "remove the others.",
                code="nested_structures",
            )


def _highest_order(orders: list[int | None]) -> int | None:
    return max((order for order in orders if order is not None), default=None)


@dataclass(frozen=True)
class Blend(Model):
    """Nested structures as one: `partial_sill` is their total, and `range` is the first one's.

    Each of the `parts` is a structure's share of that total, and its shape with a range relative to `range`.
    So a change of the partial sill or of the range scales every structure alike.
    """

    parts: tuple[tuple[float, Model], ...] = ()

    @property
    def order(self) -> int | None:
        return _highest_order([part.order for _, part in self.parts])

    @property
    def terms(self) -> tuple[Model, ...]:
        return self.separated.terms

    @property
    def separated(self) -> Model:
        (share, first), *others = self.parts
        structures = tuple(
            replace(part, partial_sill=weight * self.partial_sill, range=part.range * self.range)
            for weight, part in others
            if weight * self.partial_sill > 0
        )
        sill = share * self.partial_sill
        return replace(first, nugget=self.nugget, partial_sill=sill, range=self.range, structures=structures)

    @property
    def correlation_key(self) -> tuple:
        return self.range, self.parts

    def correlation(self, s: Array) -> Array:
        if len({(part.azimuth, part.ratio) for _, part in self.parts}) > 1:
            self.separated.require_single("With anisotropies that differ, this calculation")
        return self.summed(lambda _: s)

    def summed(self, lags: Callable[[Model], Array]) -> Array:
        return np.asarray(
            sum(share * part.correlation(lags(part) / part.range) for share, part in self.parts)
        )


@dataclass(frozen=True)
class Estimator:
    """Say how θ is estimated.

    Parameters
    ----------
    method : {"reml", "ml", "wls", "minque", "clipped_scoring"}, default "reml"
        The last two need a known range.
    range_known : bool, default False
        Keep the model's range, and that of each of its structures.
    range_bounds : pair of floats, optional
        Where the range is sought: by default from about D / 100 to 10 D, for samples at most D apart.
    information : {"expected", "observed", "bounded"}, default "expected"
        The form of the information behind the Kackar–Harville and Prasad–Rao corrections.
    family, trend : str, optional
        Fitted in place of the true ones.
    nugget_known, partial_sill_known : bool, default False
        Keep the model's values. Only for a fit to data.
    estimate : sequence of {"anisotropy", "smoothness"}, default ()
        The parts of the model's shape that are estimated too. Only for a fit to data.

    Examples
    --------
    >>> from kernels import Estimator, Model
    >>> Estimator("ml", range_known=True).free(Model("exponential", 0.1, 1, 5))
    (True, True, False)
    """

    method: str = "reml"
    range_known: bool = False
    range_bounds: tuple[float, float] | None = None
    information: str = "expected"
    family: str | None = None
    trend: str | None = None
    nugget_known: bool = False
    partial_sill_known: bool = False
    estimate: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        require_one_of("method", self.method, METHODS)
        require_one_of("information", self.information, INFORMATION)
        object.__setattr__(self, "estimate", tuple(self.estimate))
        for name in self.estimate:
            require_one_of("estimate", name, SHAPE)
        if self.range_bounds is not None:
            object.__setattr__(self, "range_bounds", bounds := tuple(self.range_bounds))
            if len(bounds) != 2 or not 0 < bounds[0] < bounds[1] < math.inf:
                raise InputError("range_bounds must be two positive numbers, the smaller first.")

    def assumed(self, model: Model) -> Model:
        """The model that a simulation fits when `model` is true, if this method can fit it."""
        if self.nugget_known or self.partial_sill_known or self.estimate:
            raise InputError(
                "A simulation always estimates the nugget and the partial sill, and never the anisotropy or "
                "the smoothness: leave those choices to a fit to data."
            )
        if model.structures:  # the simulation's estimator has one structure, so it is a wrong model
            model = replace(model, partial_sill=model.sill - model.nugget, structures=())
        return self.require_able(model)

    def require_able(self, model: Model) -> Model:
        """The model that is fitted to data in place of `model`, if this method can fit it."""
        if self.family is not None:
            model = replace(model, family=self.family)
        if self.method == "ml":
            model.require_sill("ML, unlike REML,")
        if self.method == "wls" and model.order:
            raise InputError(f"The {model.family} family has no variogram to fit by least squares: use REML.")
        if self.method in KNOWN_RANGE_ONLY and self.estimates_range(model):
            raise InputError(
                f"{METHODS[self.method]} estimates only the nugget and the partial sill: take the range as "
                "known, or use REML."
            )
        if self.method in KNOWN_RANGE_ONLY and (self.nugget_known or self.partial_sill_known):
            raise InputError(
                f"{METHODS[self.method]} estimates both the nugget and the partial sill: hold neither, "
                "or use REML."
            )
        if self.estimate:
            model.require_single(f"Estimating the {self.estimate[0]}")
        if self.method in ("wls", "clipped_scoring"):
            model.require_single(f"Unlike REML, {METHODS[self.method].lower()}")
        if self.estimate and self.method not in ("reml", "ml"):
            raise InputError(f"Estimating the {self.estimate[0]} needs a likelihood: use REML or ML.")
        if "smoothness" in self.estimate and model.family != "matern":
            raise InputError(f"The {model.family} family has no smoothness to estimate: choose the matern.")
        return model

    def free(self, model: Model) -> tuple[bool, bool, bool]:
        """Whether the nugget, the partial sill and the range are estimated."""
        return not self.nugget_known, not self.partial_sill_known, self.estimates_range(model)

    def estimates_range(self, model: Model) -> bool:
        terms = (model.shape, *model.structures) if model.structures else (model,)
        return not (self.range_known or all(one.intrinsic for one in terms))
