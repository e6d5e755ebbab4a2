"""The part of the plane where samples may go."""

from dataclasses import dataclass

import numpy as np

from kernels.base import Array, InputError


@dataclass(frozen=True)
class Region:
    """A box (x_min, y_min, x_max, y_max), or the polygon with these corners if it has three or more."""

    box: tuple[float, ...]
    polygon: tuple[tuple[float, float], ...] = ()

    @property
    def corners(self) -> Array:
        x0, y0, x1, y1 = self.box
        return np.array(
            self.polygon if len(self.polygon) > 2 else [(x0, y0), (x1, y0), (x1, y1), (x0, y1)], float
        )

    @property
    def size(self) -> float:
        return float(np.ptp(self.corners, axis=0).max())

    def contains(self, points: Array) -> Array:
        """By the even–odd rule."""
        a, b = self.corners, np.roll(self.corners, -1, axis=0)
        x, y = points[:, :1], points[:, 1:]
        crosses = (a[:, 1] > y) != (b[:, 1] > y)
        rise = np.where(a[:, 1] == b[:, 1], 1, b[:, 1] - a[:, 1])
        return (crosses & (x < a[:, 0] + (y - a[:, 1]) * (b[:, 0] - a[:, 0]) / rise)).sum(axis=1) % 2 == 1

    def nearest(self, points: Array) -> Array:
        """Each point itself if it is inside, and otherwise the closest point of the edge."""
        if len(self.polygon) < 3:
            return np.clip(points, self.box[:2], self.box[2:])
        a = self.corners
        edge = np.roll(a, -1, axis=0) - a
        along = np.vecdot(points[:, None] - a, edge) / np.maximum(np.vecdot(edge, edge), 1e-300)
        foot = a + np.clip(along, 0, 1)[..., None] * edge
        closest = np.linalg.norm(foot - points[:, None], axis=2).argmin(axis=1)
        return np.where(self.contains(points)[:, None], points, foot[np.arange(len(points)), closest])

    def lattice(self, count: int) -> Array:
        """About `count` evenly spread points inside."""
        corners = self.corners
        low, sides = corners.min(axis=0), np.ptp(corners, axis=0)
        if sides.all() and np.linalg.matrix_rank((corners - corners[0]) / sides, tol=1e-9) == 2:
            trial = cell_centres((*low, *(low + sides)), 40, 40)
            if share := self.contains(trial).mean():
                columns = int(np.clip(round(np.sqrt(count / share * sides[0] / sides[1])), 1, count / share))
                points = cell_centres((*low, *(low + sides)), columns, max(1, round(count / share / columns)))
                return (
                    points[inside] if (inside := self.contains(points)).any() else trial[self.contains(trial)]
                )
        raise InputError("The region has no area: draw a wider polygon.")


def cell_centres(box: tuple[float, ...], columns: int, rows: int) -> Array:
    """Row by row from the south-west corner."""
    x = box[0] + (np.arange(columns) + 0.5) * (box[2] - box[0]) / columns
    y = box[1] + (np.arange(rows) + 0.5) * (box[3] - box[1]) / rows
    return np.column_stack([np.tile(x, rows), np.repeat(y, columns)])
