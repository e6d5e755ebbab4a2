"""The law of one covariance model on one scale."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from explorer.analysis.survey.blocks import DRAWS, block_means, drawn_blocks
from explorer.analysis.survey.law import Fold, Places, Predictions
from explorer.scenario.parts import nodes_along_block
from explorer.scenario.survey import FitOptions, Observations, PredictOptions
from kernels import Estimator, Model, Problem
from kernels.base import Array, Progress, lazy, part_of, silent
from kernels.inference.blocks import BlockPoints
from kernels.inference.draws import FieldSampler, draws_for
from kernels.inference.fitted import shape_notes
from kernels.inference.fitting import Fit
from kernels.inference.prediction import Prediction, kriged, predict
from kernels.inference.validation import cross_validate
from kernels.models.transforms import TRANSFORMS


def require_way_back(model: Model, transform: str | None) -> None:
    if transform == "log":
        model.require_sill("Taking logarithms")


def drawn_error(asked: PredictOptions) -> tuple[str, tuple[str, ...]]:
    """Return where draws take θ from, and a note if that is not the estimator that was asked for."""
    if asked.error in ("plug_in", "posterior"):
        return asked.error, ()
    return "posterior", (f"Draws take θ from the posterior, since {asked.error} gives it no distribution.",)


@dataclass(frozen=True, eq=False)
class _Sampler:
    """`averaged` is the nugget of each draw that is averaged out, if the draws are smooth."""

    kernel: FieldSampler
    transform: str | None
    averaged: Array | None
    heavy: bool
    remarks: tuple[str, ...]

    def at(self, places: Places, progress: Progress = silent) -> Array:
        scale, modelled = TRANSFORMS[self.transform], self.kernel.at(places.points, places.rows, progress)
        return scale.back(modelled) if self.averaged is None else scale.mean(modelled, self.averaged[:, None])

    def over(self, blocks: BlockPoints) -> Array:
        """Return smooth draws of each block's mean, which are not joint between blocks."""
        mean, averaged = TRANSFORMS[self.transform].mean, self.averaged
        assert averaged is not None
        return self.kernel.over(blocks, lambda signal, rows: mean(signal, averaged[rows, None]))

    def notes(self, points: int) -> tuple[str, ...]:
        return (*self.remarks, *self.kernel.notes(points))


@dataclass(frozen=True, eq=False)
class SingleLaw:
    """`estimator` says how `model` was found. A `fresh` fit brings work that need not be done again."""

    observations: Observations
    options: FitOptions
    model: Model
    transform: str | None
    estimator: Estimator
    fresh: Fit | None = None

    def __post_init__(self) -> None:
        require_way_back(self.model, self.transform)

    @lazy
    def y(self) -> Array:
        """The values on the model's scale."""
        return TRANSFORMS[self.transform].forward(self.observations.value_array)

    def problem(self, asked: PredictOptions) -> Problem:
        nodes = nodes_along_block(asked.block, self.model)
        return self.observations.problem(
            self.options.trend, asked.predict, block=asked.block, block_nodes=nodes
        )

    def _kriged(self, problem: Problem, y: Array, places: Places) -> Prediction:
        neighbours = self.options.neighbours
        return kriged(problem, y, self.model, places.points, places.rows, neighbours=neighbours)

    def _how_fitted(self, asked: PredictOptions) -> tuple[Fit | Model, Estimator]:
        estimator = replace(self.estimator, information=asked.information)
        return replace(self.fresh, estimator=estimator) if self.fresh else self.model, estimator

    def means(self, places: Places, asked: PredictOptions) -> Array:
        problem = self.problem(asked)

        def at_points(problem: Problem, places: Places) -> Array:
            return self._kriged(problem, self.y, places).taken_back(self.transform).prediction

        if self.transform and asked.block:
            unblocked = problem.at_points()
            return block_means(problem, places, lambda inside: at_points(unblocked, inside))
        return at_points(problem, places)

    def predict(self, places: Places, asked: PredictOptions, progress: Progress = silent) -> Predictions:
        problem, (fitted, estimator) = self.problem(asked), self._how_fitted(asked)
        by_draws = bool(self.transform and asked.block)
        modelled = predict(
            problem,
            self.y,
            fitted,
            targets=places.points,
            covariates=places.rows,
            error=asked.error,
            level=asked.level,
            estimator=estimator,
            seed=asked.seed,
            progress=part_of(progress, 0, 0.1 if by_draws else 1),
            neighbours=self.options.neighbours,
        )
        if not by_draws:
            return Predictions(modelled, self.transform)
        modelled = replace(modelled, notes=(*modelled.notes, *drawn_error(asked)[1]))
        samplers = [
            self.sampler(DRAWS, asked.model_copy(update={"error": error}), smooth=True).over
            for error in dict.fromkeys(["plug_in", asked.error])
        ]
        means, progress = self.means(places, asked), part_of(progress, 0.1, 1)
        blocks = drawn_blocks(samplers, problem, self.model, places, means, asked.level, modelled, progress)
        return Predictions(modelled, self.transform, blocks)

    def sampler(
        self, count: int, asked: PredictOptions, progress: Progress = silent, *, smooth: bool = False
    ) -> _Sampler:
        (error, notes), (fitted, estimator) = drawn_error(asked), self._how_fitted(asked)
        kernel = draws_for(
            self.observations.problem(self.options.trend, "signal" if smooth else asked.predict),
            self.y,
            fitted,
            count,
            error=error,
            estimator=estimator,
            seed=asked.seed,
            progress=progress,
            neighbours=self.options.neighbours,
        )
        averaged = kernel.nugget * (asked.predict == "value") if smooth else None
        heavy = self.transform == "log" and error == "posterior"
        return _Sampler(kernel, self.transform, averaged, heavy, (*notes, *shape_notes(estimator)))

    def left_out(self, folds: Sequence[Fold] | None, level: float) -> Predictions:
        problem = self.observations.problem(self.options.trend)
        found = cross_validate(problem, self.model, self.y, neighbours=self.options.neighbours, folds=folds)
        modelled = Prediction.normal(self.y - found.error, found.variance, found.log_factor)
        return Predictions(modelled.at_level(level), self.transform)
