"""The solver that ties each point to a few others (Vecchia 1988), so that its cost grows only as n."""

from collections.abc import Iterable, Iterator, Sequence
from copy import copy
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from kernels.base import Array, InputError, Option, Progress, lazy, part_of, silent
from kernels.models.model import Model
from kernels.models.problem import Problem
from kernels.models.targets import Targets
from kernels.nearby.neighbours import nearest, nearest_earlier
from kernels.nearby.systems import Factor, Neighbourhoods, batches, most_telling
from kernels.solvers.protocol import (
    Folds,
    Kriged,
    LeftOut,
    TrendEstimate,
    as_rows,
    empty_kriged,
    paired,
    runs,
)
from kernels.solvers.sites import Columns, Sites
from kernels.solvers.whitened import AroundTrend, SequentialSolver, Whitened

NEIGHBOURS = 30  # of each conditional in the likelihood, unless a number is asked for
TILE_SITES = 250  # and twice as many for a very smooth field, whose near samples screen far ones least
MANY_TILES = 10_000  # sites, from which tiles take seconds, and a spot check for a quicker way pays
PROBES = 60
SCREENED = 0.01  # the share by which the nearest sites alone may raise m1, at every probe
GUIDE_NEIGHBOURS = 16
SPARE, SPARE_NEAREST = 120, 0.3  # candidates beyond the neighbours, and the share of them that are nearest
SKETCH_NEIGHBOURS = 15
SKETCH_FIRST = 500  # the first conditionals span the long distances, so a sketch keeps them all
SKETCH_REST = 2000
ALL_CONDITIONALS = 5000  # with more sites, a thinned sample of them gives the trend and the information
TREND_SITES = 1000  # that draws keep for the trend, however far they lie from the targets
KEPT_ELEMENTS = 5_000_000
MOST_AUTOMATIC = 2500  # samples, beyond which this solver is the automatic choice
MOST_EXACT = 5000  # samples, up to which whatever needs every pair of them gets it
FEW_FOLDS = 30  # up to this many, each fold gets a solver of its own
MOST_LEVERAGE = 0.9
ISOTROPIC = Model("exponential", 0, 1, 1)


def _tile_sites(model: Model) -> int:
    smooth = "gaussian" in model.families or (model.family == "matern" and model.smoothness > 2)
    return TILE_SITES * (2 if smooth else 1)


class VecchiaSolver(SequentialSolver):
    """A `Solver` for any number of samples, and for families with a sill.

    The likelihood takes each site given its nearest earlier ones, in a random order. `shape` says which are
    near, for every model. With `thinned`, a weighted sample of those conditionals stands for them all.

    With a number of `neighbours`, each target is kriged from that many. With None, near targets share a tile
    of a few hundred sites, which comes much nearer to the dense answer. In a large survey, a target that its
    nearest sites surround takes only those, if a spot check shows that they screen the others.
    """

    name = "vecchia"
    exact = False

    def __init__(
        self,
        samples: Problem | Sites,
        neighbours: int | None = None,
        error_variances: ArrayLike | None = None,
        *,
        shape: Model | None = None,
        thinned: bool = False,
    ) -> None:
        super().__init__(samples if isinstance(samples, Sites) else Sites(samples, error_variances))
        self.neighbours, self.shape, count = neighbours, shape or ISOTROPIC, len(self.sites)
        self.size = min(neighbours or NEIGHBOURS, count)
        self.chosen, self.weights = np.arange(count), np.ones(count)
        if thinned and count > SKETCH_FIRST + SKETCH_REST:
            rest = np.linspace(SKETCH_FIRST, count - 1, SKETCH_REST).round().astype(np.intp)
            self.chosen, share = np.r_[:SKETCH_FIRST, rest], (count - SKETCH_FIRST) / SKETCH_REST
            self.weights = np.r_[np.ones(SKETCH_FIRST), np.full(SKETCH_REST, share)]
        self.notes: tuple[str, ...] = (
            f"The result is approximate: each point is tied to {neighbours} of the samples around it."
            if neighbours
            else f"With more than {MOST_AUTOMATIC:,} samples the result is approximate: each point is tied "
            "to up to a few hundred of the samples around it.",
        )
        self._earlier: Array | None = None
        self._keeps = len(self.chosen) * self.size**2 <= KEPT_ELEMENTS
        self._systems: list[tuple[slice, Neighbourhoods]] = []
        self._picks: tuple[Model, dict[bytes, Array]] | None = None
        self._others: dict[tuple, list[tuple[slice, Array]]] = {}

    def require_all(self, what: str, instead: str) -> None:
        if self.problem.n <= MOST_EXACT:
            every = Option("neighbours", "all")
            raise InputError(
                f"{what} cannot work from neighbours: {instead}, or use all the samples with ",
                every,
                ".",
                code="needs_all_samples",
            )
        raise InputError(
            f"{what} needs every pair of samples, so it takes at most {MOST_EXACT:,}: {instead}.",
            code="needs_all_samples",
        )

    def with_errors(self, error_variances: Array) -> "VecchiaSolver":
        """Return a solver that has error variances with other ones, and the neighbours that it has found."""
        other = copy(self)
        other.sites, other.error_variances = self.sites.with_errors(error_variances), error_variances
        vars(other)["_thinned"] = self._thinned and self._thinned.with_errors(error_variances)
        return other

    def forget(self) -> None:
        """Free the conditionals' neighbours after a climb, unless the trend needs them again."""
        if self._for_trend is not self:
            self._earlier, self._systems = None, []

    def guide(self) -> "VecchiaSolver":
        return (
            self
            if self.size <= GUIDE_NEIGHBOURS
            else VecchiaSolver(self.sites, GUIDE_NEIGHBOURS, shape=self.shape)
        )

    def sketch(self) -> "VecchiaSolver":
        """Return a solver whose likelihood costs milliseconds at any size, and peaks near this one's."""
        return VecchiaSolver(self.sites, min(self.size, SKETCH_NEIGHBOURS), shape=self.shape, thinned=True)

    @lazy
    def _thinned(self) -> "VecchiaSolver | None":
        """It gives the trend and the information, which take too few passes to keep anything for."""
        if len(self.chosen) <= ALL_CONDITIONALS:
            return None
        thinned = VecchiaSolver(self.sites, self.size, shape=self.shape, thinned=True)
        thinned._keeps = False
        return thinned

    @property
    def _for_trend(self) -> "VecchiaSolver":
        """The first conditionals say nearly all about a polynomial. Any one may matter to a covariate."""
        return self if self.problem.covariates.size else self._thinned or self

    def information(
        self, model: Model, beside: Sequence[Model], values: ArrayLike, restricted: bool = True
    ) -> Array:
        return SequentialSolver.information(self._for_trend, model, beside, values, restricted)

    def trend(self, model: Model, values: ArrayLike) -> TrendEstimate:
        return SequentialSolver.trend(self._for_trend, model, values)

    def _conditionals(self, progress: Progress) -> Iterable[tuple[slice, Neighbourhoods]]:
        """Batches of sites with their earlier neighbours. Few enough are kept, with their distances."""
        points = self.sites.points
        if (near := self._earlier) is None:
            self._earlier = near = nearest_earlier(
                self.shape.stretch(points), self.size, self.chosen, progress
            )
        made = (
            (rows, Neighbourhoods(points, near[rows], points[self.chosen[rows]], self.problem.layout))
            for rows in batches(len(self.chosen), self.size)
        )
        if not self._keeps:
            return made
        self._systems = self._systems or list(made)
        return self._systems

    def whitened(
        self, models: Sequence[Model], columns: Columns, progress: Progress = silent
    ) -> list[Whitened]:
        for model in models:
            model.require_sill("Kriging from neighbours")
        sites, errors = self.sites, np.empty((len(models), len(self.chosen), columns.means.shape[1]))
        variances = np.empty(errors.shape[:2])
        for batch, systems in self._conditionals(lambda _: progress(0)):
            progress(batch.start / len(self.chosen))
            own, around = self.chosen[batch], columns.means[systems.near]
            for i, model in enumerate(models):
                weights, variance = systems.kriged(model, sites.noise(model, systems.near))
                errors[i, batch] = columns.means[own] - (weights[:, None] @ around)[:, 0]
                variances[i, batch] = variance + sites.noise(model, own)
        if not (variances > 0).all():
            raise self.problem.layout.singular(models[0])
        errors *= np.sqrt(self.weights / variances)[:, :, None]
        logs = np.log(variances * sites.count[self.chosen])
        return [
            Whitened.of(sites, columns, *each, self.weights)
            for each in zip(models, errors, logs, strict=True)
        ]

    def _plan(self, model: Model, targets: Targets) -> tuple[int, bool]:
        """The sites of a tile, and whether a surrounded target can do with its nearest ones instead."""
        count = _tile_sites(model)
        if self.neighbours or targets.block or len(self.sites) < MANY_TILES:
            return count, False
        sites, scales, layout = self.sites, self.sites.scales(model), self.problem.layout
        beside = nearest(scales.tree, scales.points[:PROBES], 4)[:, -1]
        points = (sites.points[:PROBES] + sites.points[beside]) / 2
        near, surrounded = scales.surrounding(model.stretch(points), NEIGHBOURS)
        if not surrounded.any():
            return count, False
        near, probes = near[surrounded], replace(targets, points=points[surrounded], rows=points[surrounded])
        few = Neighbourhoods(sites.points, near, probes.points, layout).kriged(
            model, sites.noise(model, near)
        )[1]
        many = [
            Factor(model, sites.points[own], sites.noise(model, own), layout).kriged(
                sites.points[own], probes[j : j + 1]
            )[1][0]
            for j, own in enumerate(scales.around(model.stretch(probes.points), TILE_SITES))
        ]
        return count, bool((few - many <= SCREENED * (np.array(many) + model.nugget * targets.nugget)).all())

    def _own_sites(self, model: Model, points: Array) -> Array:
        """A row of sites for each point. Beside a line or a cluster, the model picks those that tell most."""
        model, kept = self._picks or (model, {})
        if (near := kept.get(key := points.tobytes())) is not None:
            return near
        scales, aims = self.sites.scales(model), model.stretch(points)
        kept[key] = near = scales.around(aims, self.size)
        if GUIDE_NEIGHBOURS < self.size < len(self.sites) and model.partial_sill:
            beside = np.flatnonzero(~scales.surrounding(aims, self.size)[1])
            for some in (beside[batch] for batch in batches(len(beside), 2 * self.size)):
                pool = scales.around(aims[some], self.size + SPARE, share=SPARE_NEAREST)
                offsets, noise = self.sites.points[pool] - points[some, None], self.sites.noise(model, pool)
                near[some] = np.take_along_axis(pool, most_telling(model, offsets, noise, self.size), axis=1)
        return near

    def _groups(
        self, model: Model, targets: Targets, plan: tuple[int, bool]
    ) -> Iterator[tuple[Array, Array]]:
        """Groups of targets with their sites: a row of sites for each target, or one list for a tile."""
        scales, aims, (count, screened) = self.sites.scales(model), model.stretch(targets.points), plan
        tiled = np.full(len(aims), not self.neighbours)
        for batch in batches(len(aims), self.size) if self.neighbours or screened else ():
            members = np.arange(batch.start, batch.stop)
            if self.neighbours:
                yield members, self._own_sites(model, targets.points[batch])
            elif (found := scales.surrounding(aims[batch], self.size))[1].any():
                tiled[batch] = ~found[1]
                yield members[found[1]], found[0][found[1]]
        sides, rest = (
            np.diag(targets.block.sides if targets.block else np.zeros(aims.shape[1])),
            np.flatnonzero(tiled),
        )
        for members, near in scales.tiles(aims[rest], count, np.abs(model.stretch(sides)).sum(axis=0)):
            yield rest[members], near

    def narrowed(self, model: Model, targets: Targets) -> tuple["VecchiaSolver", Array]:
        """The first sites span the whole survey, so a polynomial loses little. A covariate needs them all.

        Each target keeps the neighbours that `model` picks for it, under any other model too.
        """
        used, pinned = np.arange(len(self.sites)) < TREND_SITES, copy(self)
        pinned._picks = model, {}
        if not (used.all() or self.problem.covariates.size):
            for _, near in pinned._groups(model, targets, self._plan(model.blended, targets)):
                used[near] = True
            if used.mean() < 0.5:
                rows, errors = np.flatnonzero(used[self.sites.site]), self.error_variances
                problem = self.problem.without_targets().subset(rows)
                errors = None if errors is None else errors[rows]
                pinned = VecchiaSolver(problem, self.neighbours, errors, shape=self.shape)
                pinned._picks = model, {}
                return pinned, rows
        return pinned, np.arange(self.problem.n)

    def krige(
        self,
        models: Sequence[Model],
        values: ArrayLike,
        targets: Targets,
        with_m1: bool = True,
        progress: Progress = silent,
    ) -> Kriged:
        models, y, sites = [model.blended for model in models], as_rows(values), self.sites
        found, shared = empty_kriged(len(models), len(y), len(targets)), len(y) == 1
        distinct = list(runs(models))
        pairs = [paired(run, len(models), len(y)) for run in distinct]
        each = [models[run.start] for run in distinct]
        if shared:
            columns = [sites.columns(y)] * len(each)
            whitened = self._for_trend.whitened(each, columns[0], lambda _: progress(0))
        else:
            columns = [sites.columns(y[sets]) for sets, _ in pairs]
            whitened = [
                self._for_trend.whitened([one], own)[0] for one, own in zip(each, columns, strict=True)
            ]
        trends = list(map(AroundTrend.of, each, columns, whitened))
        plans = [self._plan(model, targets) for model in each]
        for alike in runs([(one.azimuth, one.ratio, plan) for one, plan in zip(each, plans, strict=True)]):
            stage, done = part_of(progress, alike.start / len(each), alike.stop / len(each)), 0
            for members, near in self._groups(each[alike.start], targets, plans[alike.start]):
                stage(done / len(targets))
                some, done, layout = targets[members], done + len(members), self.problem.layout
                systems = (
                    Neighbourhoods(sites.points, near, some.points, layout, some.block)
                    if near.ndim == 2
                    else None
                )
                for j in range(alike.start, alike.stop):
                    model, around, noise = each[j], columns[j].means[near], sites.noise(each[j], near)
                    if systems:
                        weights, variance = systems.kriged(model, noise)
                        weighted = (weights[:, None] @ around)[:, 0]
                    else:
                        weighted, variance = Factor(model, sites.points[near], noise, layout).kriged(
                            around, some, with_m1
                        )
                    prediction, m1, log_factor = trends[j].kriged(some, weighted, variance)
                    found.prediction[pairs[j][1], members] = prediction
                    found.m1[distinct[j], members], found.log_factor[distinct[j], members] = m1, log_factor
        return found

    def in_groups(
        self, models: Sequence[Model], values: Array, targets: Targets, size: int
    ) -> Iterator[tuple[Array, Array]]:
        """A group takes the tile that a block of its size would, whatever number of neighbours was chosen."""
        sites, columns, rows = (
            self.sites,
            self.sites.columns(values),
            np.arange(len(targets)).reshape(-1, size),
        )
        centres, sides = targets.points[rows].mean(axis=1), np.diag(np.ptp(targets.points[:size], axis=0))
        for model, whitened in zip(models, self._for_trend.whitened(models, columns), strict=True):
            around, box = AroundTrend.of(model, columns, whitened), np.abs(model.stretch(sides)).sum(axis=0)
            predictions, covariances = np.empty(rows.shape), np.empty((*rows.shape, size))
            for some, near in sites.scales(model).tiles(model.stretch(centres), _tile_sites(model), box):
                factor = Factor(model, sites.points[near], sites.noise(model, near), self.problem.layout)
                predictions[some], covariances[some] = around.in_groups(
                    factor, columns.means[near], targets[rows[some].ravel()], size
                )
            yield predictions, covariances

    def leave_out(self, model: Model, values: ArrayLike, folds: Folds | None = None) -> LeftOut:
        y, n = as_rows(values), self.problem.n
        if folds is None:
            return self.each_left_out(model, y, np.arange(n))
        found = LeftOut(np.full(y.shape, np.nan), *np.full((2, n), np.nan))
        if len(folds) <= FEW_FOLDS:
            for tested, hidden in folds:
                self._from_the_rest(model, y, np.asarray(tested), np.union1d(tested, hidden), found)
        else:
            fold = np.repeat(np.arange(len(folds)), [len(tested) for tested, _ in folds])
            keys = np.concatenate([j * n + np.concatenate(pair) for j, pair in enumerate(folds)])
            self._from_neighbours(
                model.blended, y, np.concatenate([tested for tested, _ in folds]), fold, np.sort(keys), found
            )
        return found

    def each_left_out(self, model: Model, values: ArrayLike, rows: Array) -> LeftOut:
        """Predict each of these sorted rows from all the other samples."""
        y, n = as_rows(values), self.problem.n
        found = LeftOut(np.full(y.shape, np.nan), *np.full((2, n), np.nan))
        self._from_neighbours(model.blended, y, rows, rows, rows * (n + 1), found)
        return found

    def _from_the_rest(self, model: Model, y: Array, tested: Array, hidden: Array, found: LeftOut) -> None:
        """Fill in one fold, with a solver of the samples that it leaves."""
        problem, errors = self.problem, self.error_variances
        if not len(kept := np.setdiff1d(np.arange(problem.n), hidden)):
            return
        rest = problem.without_targets().subset(kept).at_points("value")
        tested = tested[rest.estimable_at(rest.trend_at(problem.samples[tested], problem.covariates[tested]))]
        solver = VecchiaSolver(
            rest, self.neighbours, None if errors is None else errors[kept], shape=self.shape
        )
        kriged = solver.krige(
            [model], y[:, kept], rest.targets_at(problem.samples[tested], problem.covariates[tested])
        )
        own = 0 if errors is None else errors[tested]
        found.error[:, tested], found.variance[tested] = y[:, tested] - kriged.prediction, kriged.m1[0] + own
        found.log_factor[tested] = kriged.log_factor[0] + own / 2

    def _others_of(
        self, samples: Sites, model: Model, tested: Array, fold: Array, hidden: Array
    ) -> Iterable[tuple[slice, Array]]:
        """Batches of tested rows, with neighbours that their folds do not hide. `with_errors` reuses them."""
        n, scales = len(samples), samples.scales(model)
        size = min(self.neighbours or 2 * NEIGHBOURS, n)

        def around(batch: slice) -> tuple[slice, Array]:
            def barred(points: Array, near: Array) -> Array:
                keys = n * fold[batch][points, None] + samples.first[near]
                return hidden[np.minimum(np.searchsorted(hidden, keys), len(hidden) - 1)] == keys

            return batch, scales.around(scales.points[samples.site[tested[batch]]], size, barred)

        made = map(around, batches(len(tested), size))
        if self.error_variances is None:
            return made
        key = model.azimuth, model.ratio, tested.tobytes(), fold.tobytes(), hidden.tobytes()
        self._others = {key: self._others.get(key) or list(made)}
        return self._others[key]

    def _from_neighbours(
        self, model: Model, y: Array, tested: Array, fold: Array, hidden: Array, found: LeftOut
    ) -> None:
        """Fill in the `tested` rows. `hidden` lists, in order, each fold's number × n + its hidden rows.

        The trend has each sample's own part taken out. With the error e and variance v of simple kriging, and
        the leverage h = u′ cov(β̂) u / v, the error is e / (1 − h) and its variance v / (1 − h). That is exact
        when the neighbours are all the others.
        """
        problem = self.problem
        trend = self._for_trend.whitened([model], self.sites.columns(y))[0]
        samples = Sites(problem, merge=False) if self.sites.replicates else self.sites
        rows = samples.columns(y).means
        errors, variance = np.empty((len(tested), rows.shape[1])), np.empty(len(tested))
        for batch, near in self._others_of(samples, model, tested, fold, hidden):
            own = samples.site[tested[batch]]
            systems = Neighbourhoods(samples.points, near, samples.points[own], problem.layout)
            weights, signal = systems.kriged(model, samples.noise(model, near))
            errors[batch] = rows[own] - (weights[:, None] @ rows[near])[:, 0]
            variance[batch] = signal + samples.noise(model, own)
        u, Q = errors[:, : trend.rank], problem.basis[tested]
        share, plain = u @ trend.trend_root, np.vecdot(Q, Q)
        leverage = np.minimum(np.vecdot(share, share) / variance, np.maximum(MOST_LEVERAGE, plain))
        left = np.where(plain < 1 - 1e-9, 1 - leverage, np.nan)
        found.error[:, tested] = (errors[:, trend.rank :] - u @ trend.beta).T / left
        found.variance[tested] = variance / left
        found.log_factor[tested] = (variance / 2 - np.vecdot(share, Q @ trend.trend_root)) / left
