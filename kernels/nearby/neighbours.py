"""Which sites a point is tied to.

The nearest ones alone can all lie on one side of it, as they do beside a survey line or a cluster. So some of
the neighbours come from ever coarser thinnings of the sites, each spread evenly over the area. Those reach
further, and so to all sides.
"""

from collections.abc import Callable, Iterator

import numpy as np
from scipy.spatial import KDTree

from kernels.base import Array, Progress, lazy, silent

GROWTH = 1.25  # each tree in the search for earlier neighbours holds this many times the last one's points
SEARCHED_AT_ONCE = 1000  # points, each of which takes 3 kB meanwhile
THINNING = 3  # each scale holds at most this fraction of the sites of the one before it
COARSEST = 4  # sites
LEAST_MIXED = 16  # fewer neighbours than this are all the nearest
NEAREST_SHARE = 0.6
TILE_SIDE = 1.0  # at most, in radii of the circle around a tile's centre that holds its nearest sites
# Sites that surround a point have their centre within OFF_CENTRE of it, and a variance above FLAT in every
# direction, in units of the distance to the furthest. Sites spread evenly in the plane give 0 and 0.25.
OFF_CENTRE, FLAT = 0.3, 0.1
BLOCK_SITES = 3000  # spread over a block that is too large for a tile
MOST_ASKED = 512  # of one scale, in a search for sites that are not barred

Barred = Callable[[Array, Array], Array]
"""From the numbers of some points, and a row of sites for each, to whether each site may not be used."""


def nearest(tree: KDTree, points: Array, count: int) -> Array:
    """One row a point: the `count` nearest of the tree's points, or all of them, nearest first."""
    return tree.query(points, min(count, tree.n))[1].reshape(len(points), -1)


def nearest_earlier(points: Array, count: int, rows: Array, progress: Progress = silent) -> Array:
    """For each of the sorted `rows`, the `count` nearest points before it. Places left over hold −1."""
    found = np.full((len(rows), count), -1, dtype=np.int32)
    done, end = 0, 0
    while done < len(rows):
        progress(done / len(rows))
        end = min(len(points), int(max(end, rows[done]) * GROWTH) + count + 1)
        tree, stop = KDTree(points[:end], balanced_tree=False), int(np.searchsorted(rows, end))
        for start in range(done, stop, SEARCHED_AT_ONCE):
            wanting, asked = np.arange(start, min(start + SEARCHED_AT_ONCE, stop)), int(GROWTH * count) + 4
            while len(wanting):
                near = nearest(tree, points[rows[wanting]], asked)
                earlier = near < rows[wanting, None]
                place = earlier.cumsum(axis=1)
                i, j = np.nonzero(earlier & (place <= count))
                found[wanting[i], place[i, j] - 1] = near[i, j]
                wanting, asked = wanting[place[:, -1] < np.minimum(count, rows[wanting])], 2 * asked
        done = stop
    return found


def _cell_numbers(cells: Array) -> tuple[Array, Array]:
    """For rows of whole numbers: the first row of each distinct cell, and each row's cell."""
    order = np.lexsort(cells.T)
    starts = np.r_[True, np.diff(cells[order], axis=0).any(axis=1)]
    number = np.empty(len(cells), dtype=np.intp)
    number[order] = np.cumsum(starts) - 1
    return order[starts], number


class NeighbourScales:
    """Sites in a random order, in coordinates where the model is isotropic, and their thinnings."""

    def __init__(self, points: Array) -> None:
        self.points, self.tree = points, KDTree(points, balanced_tree=False)
        self._corner, self._size = points.min(axis=0), 1.000001 * float(np.ptp(points, axis=0).max()) or 1.0

    @lazy
    def _thinnings(self) -> list[tuple[Array, KDTree]]:
        """From fine to coarse: the first site in each cell of ever coarser grids, with their tree."""
        cells = ((self.points - self._corner) / self._size * 2**30).astype(np.int64)
        spacing = np.median(self.tree.query(self.points[:200], [min(2, len(cells))])[0])
        cells >>= int(np.log2(max(spacing / self._size * 2**30, 1)))  # finer grids would thin nothing
        sites, last, found = np.arange(len(cells)), len(cells), []
        while len(sites) > COARSEST and cells.any():
            cells >>= 1
            kept = np.sort(_cell_numbers(cells)[0])
            sites, cells = sites[kept], cells[kept]
            if COARSEST <= len(sites) <= last / THINNING:
                found.append((sites, KDTree(self.points[sites], balanced_tree=False)))
                last = len(sites)
        return found

    def around(
        self, points: Array, count: int, barred: Barred | None = None, share: float = NEAREST_SHARE
    ) -> Array:
        """Return `count` sites for each point, a `share` of them its nearest. Bars may leave some −1."""
        count, everything = min(count, len(self.points)), np.arange(len(self.points))
        found = np.full((len(points), 0), -1)
        closest = _further(everything, self.tree, points, found, count, count, barred)
        if count < LEAST_MIXED or count == len(self.points):
            return closest
        found = closest[:, : round(share * count)]
        left = count - found.shape[1]
        shares = np.diff(np.ceil(np.linspace(0, left, len(self._thinnings) + 1) - 1e-9)).astype(int)
        for (sites, tree), wanted in zip(self._thinnings, shares, strict=True):
            if wanted:
                asked = wanted + found.shape[1] // 2
                found = np.hstack([found, _further(sites, tree, points, found, wanted, asked, barred)])
        spare = np.where(_among(closest, found), -1, closest)
        return _first(np.hstack([found, spare]), count)

    def surrounding(self, points: Array, count: int) -> tuple[Array, Array]:
        """Return each point's nearest sites, and whether they lie all around it and not along a line."""
        near = nearest(self.tree, points, count)
        offsets = self.points[near] - points[:, None]
        offsets /= np.linalg.norm(offsets[:, -1], axis=1)[:, None, None] + 1e-300
        centre = offsets.mean(axis=1)
        spread = offsets.swapaxes(1, 2) @ offsets / near.shape[1] - centre[:, :, None] * centre[:, None]
        return near, (np.linalg.norm(centre, axis=1) < OFF_CENTRE) & (np.linalg.eigvalsh(spread)[:, 0] > FLAT)

    def tiles(self, points: Array, count: int, box: Array) -> Iterator[tuple[Array, Array]]:
        """Yield the points in each tile, and its `count` sites. `box` holds a block, if there is one.

        A tile is a cell of a grid that is halved until it lies well within its centre's nearest sites. Tiles
        depend on the sites alone, so a point's prediction does not depend on the other points.
        """
        rank, waiting, side = (
            min(round(NEAREST_SHARE * count), len(self.points)),
            np.arange(len(points)),
            self._size,
        )
        while len(waiting):
            cells = np.floor((points[waiting] - self._corner) / side)
            first, cell = _cell_numbers(cells)
            centres = self._corner + (cells[first] + 0.5) * side
            radius = self.tree.query(centres, [rank])[0][:, 0]
            done = (side <= np.maximum(TILE_SIDE * radius, box.max() / 4)) | (side < 1e-9 * self._size)
            members = np.split(waiting[np.argsort(cell, kind="stable")], np.cumsum(np.bincount(cell))[:-1])
            finished = np.flatnonzero(done)
            for some in (finished[start : start + 100] for start in range(0, len(finished), 100)):
                for j, near in zip(some, self.around(centres[some], count), strict=True):
                    if box.max() > radius[j] / 2:
                        near = np.union1d(near, self._over(centres[j], (box + side + radius[j]) / 2))
                    yield members[j], near
            waiting, side = waiting[~done[cell]], side / 2

    def _over(self, centre: Array, reach: Array) -> Array:
        """The sites in a box, or BLOCK_SITES of them: first the coarse scales', then any at random."""
        inside = np.array(self.tree.query_ball_point(centre, reach.max(), p=np.inf), dtype=np.intp)
        inside = np.sort(inside[(np.abs(self.points[inside] - centre) <= reach).all(axis=1)])
        coarseness = np.zeros(len(inside))
        for sites, _ in self._thinnings:
            coarseness += np.isin(inside, sites)
        return inside[np.argsort(-coarseness, kind="stable")[:BLOCK_SITES]]


def _among(sites: Array, found: Array) -> Array:
    """Whether each site is in the same row of `found`."""
    if not found.size:
        return np.zeros(sites.shape, dtype=bool)
    shift = np.arange(len(sites))[:, None] * (int(max(sites.max(), found.max())) + 2)
    listed, keys = (np.sort(found, axis=1) + shift).ravel(), sites + shift
    return listed[np.minimum(np.searchsorted(listed, keys), len(listed) - 1)] == keys


def _first(sites: Array, count: int) -> Array:
    """The first `count` entries of each row that are not −1, and then −1."""
    sites = np.hstack([sites, np.full((len(sites), max(0, count - sites.shape[1])), -1)])
    return np.take_along_axis(sites, np.argsort(sites < 0, axis=1, kind="stable")[:, :count], axis=1)


def _further(
    sites: Array, tree: KDTree, points: Array, found: Array, wanted: int, asked: int, barred: Barred | None
) -> Array:
    """For each point, the `wanted` nearest `sites` that are neither `found` already nor barred."""
    chosen, rows, asked = (
        np.empty((len(points), wanted), dtype=np.intp),
        np.arange(len(points)),
        asked + 4 * bool(barred),
    )
    while len(rows):
        near = sites[nearest(tree, points[rows], asked)]
        blocked = barred(rows, near) if barred else np.zeros(near.shape, dtype=bool)
        chosen[rows] = _first(np.where(blocked | _among(near, found[rows]), -1, near), wanted)
        again = (chosen[rows, -1] < 0) & blocked.any(axis=1) & (asked < min(MOST_ASKED, tree.n))
        rows, asked = rows[again], 3 * asked
    return chosen
