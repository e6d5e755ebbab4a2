"""The user's values as the page shows them: which cells are mapped, and what is found there."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import numpy as np
from scipy.spatial import KDTree

from explorer.analysis.scene.surfaces import cells, extent, side_for
from explorer.analysis.study import Study
from explorer.analysis.survey.draws import LEAST_DRAWS, Draws, drawn
from explorer.analysis.survey.fitting import SurveyFit, fit_of
from explorer.analysis.survey.ground import Ground, hull_of
from explorer.analysis.survey.law import Places, Predictions
from explorer.analysis.validation.checking import Validation, left_out, scheme_for
from explorer.analysis.validation.groups import groups_in
from explorer.data.geo.lattice import Lattice
from explorer.memo import Memoised, memoised
from explorer.scenario import Scenario
from explorer.scenario.fields import array_of
from explorer.scenario.parts import Points
from explorer.scenario.survey import Observations, PredictOptions
from kernels import InputError, Region
from kernels.base import Array, Progress, silent
from kernels.solvers.vecchia import MOST_AUTOMATIC, NEIGHBOURS

FADE = (1.0, 3.0)  # the map fades between these distances from the nearest sample, in spacings
FAINTEST = 0.85
RIM = 0.4  # spacings, by which the map reaches beyond the samples' hull
VEIL_SIDE = 80
LATTICE_ALLOWANCE = 1.5  # the user's own cells are shown if they are at most this many times the usual number
MOVING_MAP, MOVING_CHECK = 1000, 500  # with more samples, these wait for the scene to come to rest
RIVALLED = 5000  # samples, up to which the check scores simpler methods too
EXACT_DRAWS = 1000  # with more samples the page draws from neighbours, in seconds and not in minutes

Box = tuple[float, ...]
Result = TypeVar("Result")


def at_rest(study: Study, compute: Memoised[..., Result], *arguments: Any, most: int = 0) -> Result:
    """Return a memoised result, which follows the pointer only with at most `most` samples."""
    if study.rough and len(study.scenario.samples) > most and compute.recalled(*arguments) is None:
        raise InputError("This is drawn when the scene comes to rest.")
    return compute(*arguments, progress=study.progress)


@dataclass(frozen=True)
class MapGrid:
    """The cells of a box, of which `points` are the `shown` ones. `veil` fades those far from the samples."""

    box: tuple[float, ...]
    shown: Array
    points: Array
    veil: Array | None = None
    notes: tuple[str, ...] = ()

    def filled(self, values: Array) -> Array:
        """Rows from the south, with NaN where nothing is shown."""
        image = np.full(self.shown.shape, np.nan)
        image[self.shown] = values
        return image

    def kept(self, which: Array, *notes: str) -> "MapGrid":
        if not which.any():
            raise InputError(notes[0] if notes else "No cell of the map lies inside the outline: widen it.")
        shown = self.filled(which) == 1
        return replace(self, shown=shown, points=self.points[which], notes=(*self.notes, *notes))


def _even(box: Sequence[float], side: float) -> MapGrid:
    points, shape = cells(tuple(box), side)
    return MapGrid(tuple(box), np.ones(shape, dtype=bool), points)


def _over_cells(given: Array, side: float) -> MapGrid:
    """The user's cells themselves if they are few and on a lattice, and otherwise the ground they cover."""
    lattice = Lattice.through(given) if len(given) <= LATTICE_ALLOWANCE * side**2 else None
    if lattice and lattice.rows * lattice.columns <= 10 * side**2:
        place, shown = lattice.cells_of(given), np.zeros((lattice.rows, lattice.columns), dtype=bool)
        shown.flat[place] = True
        return MapGrid(lattice.box, shown, given[np.argsort(place)])
    tree = KDTree(given, balanced_tree=False)
    # On a square lattice the fourth neighbour is one step away, and a cell's corner 0.71 of that.
    step = np.median(tree.query(given[:: len(given) // 2000 + 1], [min(5, len(given))])[0]) or 1.0
    grid = _even((*(given.min(axis=0) - step / 2), *(given.max(axis=0) + step / 2)), side)
    apart = tree.query(grid.points)[0]
    return grid.kept(apart <= max(0.71 * step, apart.min()))


def _veil(samples: Array, grid: MapGrid) -> Array:
    """The spacing is that of an even spread over the samples' hull, or more where they are uneven."""
    tree, hull = KDTree(samples, balanced_tree=False), hull_of(samples)
    gaps = tree.query(samples[:: len(samples) // 2000 + 1], [min(2, len(samples))])[0]
    cell = (grid.box[2] - grid.box[0]) / grid.shown.shape[1]
    spacing = max(np.quantile(gaps, 0.9), (hull.volume / len(samples)) ** 0.5 if hull else 0, cell)
    return grid.filled(np.interp(tree.query(grid.points)[0] / spacing, FADE, (0, FAINTEST)))


def _near_the_hull(samples: Array, grid: MapGrid) -> MapGrid:
    """Return the cells within the samples' convex hull, and a rim for the outer samples to stand on."""
    if (hull := hull_of(samples)) is None:
        return grid
    normals, offsets = hull.equations[:, :2], hull.equations[:, 2]
    outside = ((grid.points - samples.mean(axis=0)) @ normals.T + offsets).max(axis=1)
    cell = (grid.box[2] - grid.box[0]) / grid.shown.shape[1]
    return grid.kept(outside <= max(RIM * (hull.volume / len(samples)) ** 0.5, cell))


@memoised
def _veil_over(observations: Observations, area: Region, box: Box) -> Array:
    grid = _even(box, VEIL_SIDE)
    if area.is_box:
        return _veil(observations.sample_array, grid)
    return grid.filled(FAINTEST * ~area.contains(grid.points))


def veil_over_map(study: Study) -> Array:
    """For a picture of the whole map: it fades outside the polygons, or else away from the samples."""
    return _veil_over(study.scenario.observations, study.scenario.area(), extent(study.scenario))


def _grid(
    fit: SurveyFit, ground: Ground, box: Box, side: float, asked: PredictOptions, within_hull: bool = False
) -> tuple[MapGrid, Places]:
    """About side² cells, masked to the user's cells and polygons. With neither the map ends at the samples'
    convex hull: exactly if `within_hull`, and otherwise with a rim, and fading in the gaps.
    """
    samples, area = fit.observations.sample_array, ground.area
    if within_hull and not ground.is_masked and (hull := hull_of(samples)):
        area = Region(area.box, tuple(map(tuple, samples[hull.vertices])))
    if ground.cells:
        grid = _over_cells(array_of(ground.cells), side)
    else:
        grid = _even(box if area.is_box else area.bounds, side)
    if not area.is_box:
        grid = grid.kept(area.contains(grid.points))
    elif not ground.cells:
        grid = _near_the_hull(samples, replace(grid, veil=_veil(samples, grid)))
    known, places, why_not = ground.places(fit, grid.points, asked.block)
    if why_not:
        grid = grid.kept(known, why_not)
    if ground.covariates and not ground.cells:
        note = "Each cell takes the nearest sample's covariates: open a file of cells that has their own."
        grid = replace(grid, notes=(*grid.notes, note))
    return grid, places


def _side(study: Study, points: int, blocks: int) -> float:
    """Cells along a side at rest. From neighbours, a cell costs the same however many samples there are."""
    if study.scenario.block:
        return blocks
    resting = side_for(Study(study.scenario) if study.rough else study, points)
    return points if not study.scenario.dense else max(resting, min(points, 56))


def _mapped(scenario: Scenario) -> tuple[SurveyFit, Ground, Box]:
    if not scenario.observations.values:
        raise InputError("There are no values, so there is no prediction.")
    return fit_of(scenario), Ground.of(scenario), extent(scenario)


def _kriged(
    fit: SurveyFit, ground: Ground, box: Box, side: float, asked: PredictOptions, progress: Progress = silent
) -> tuple[MapGrid, Array]:
    grid, places = _grid(fit, ground, box, side, asked)
    return grid, fit.law.means(places, asked)


_kriged_at_rest = memoised(_kriged)


def kriged_cells(study: Study) -> tuple[MapGrid, Array]:
    """Predictions alone, in the user's units, which are quick enough to follow the sliders."""
    scenario = study.scenario
    mapped, asked = _mapped(scenario), PredictOptions(predict=scenario.predict, block=scenario.block)
    sharp = *mapped, _side(study, 100, 24), asked
    if study.rough and len(scenario.samples) <= MOVING_MAP:
        return _kriged_at_rest.recalled(*sharp) or _kriged(*mapped, side_for(study, 100), asked)
    return at_rest(study, _kriged_at_rest, *sharp)


@memoised
def _with_intervals(
    fit: SurveyFit,
    ground: Ground,
    box: Box,
    side: float,
    asked: PredictOptions,
    targets: Points,
    progress: Progress = silent,
) -> tuple[MapGrid, Array, Predictions]:
    grid = _grid(fit, ground, box, side, asked)[0]
    known, places, _ = ground.places(fit, np.vstack([grid.points, np.reshape(targets, (-1, 2))]), asked.block)
    return grid, np.flatnonzero(known[len(grid.points) :]), fit.law.predict(places, asked, progress)


def mapped_cells(study: Study) -> tuple[MapGrid, Array, Predictions]:
    """With intervals: the grid, the numbers of the targets that can be predicted, and cells then targets."""
    scenario = study.scenario
    asked = _side(study, 64, 16), scenario.predict_options, scenario.own_targets
    return at_rest(study, _with_intervals, *_mapped(scenario), *asked)


@memoised
def _drawn(
    fit: SurveyFit, ground: Ground, box: Box, asked: PredictOptions, progress: Progress = silent
) -> tuple[MapGrid, Draws]:
    grid, places = _grid(fit, ground, box, 10 if asked.block else 48, asked, within_hull=True)
    options, many = fit.options, EXACT_DRAWS < len(fit.observations.samples) <= MOST_AUTOMATIC
    if many and options.neighbours is None and not fit.model.intrinsic:
        fit = replace(fit, options=options.model_copy(update={"neighbours": NEIGHBOURS}))
    return grid, drawn(fit, places, LEAST_DRAWS, asked, progress=progress)


def drawn_cells(study: Study) -> tuple[MapGrid, Draws]:
    asked = study.scenario.predict_options.model_copy(update={"level": 0.95})  # draws have no level
    return at_rest(study, _drawn, *_mapped(study.scenario), asked)


@memoised
def _left_out(
    fit: SurveyFit,
    asked: PredictOptions,
    group: str | None,
    labels: Array | None,
    side: float | None,
    progress: Progress = silent,
) -> Validation:
    samples = fit.observations.sample_array
    return left_out(fit, asked, scheme_for(samples, group, labels, side), rivals=len(samples) <= RIVALLED)


def checked_samples(study: Study) -> Validation:
    scenario, view = study.scenario, study.scenario.view
    how = view.group, groups_in(scenario).get(view.group or ""), view.blocks
    return at_rest(study, _left_out, _mapped(scenario)[0], scenario.predict_options, *how, most=MOVING_CHECK)


def threshold_of(scenario: Scenario) -> float:
    """The user's, or else the median value."""
    given = scenario.view.threshold
    return float(np.nanmedian(scenario.value_array)) if given is None else given
