"""A grid of square cells."""

from dataclasses import dataclass

import numpy as np

from kernels.base import Array


@dataclass(frozen=True)
class Raster:
    """Square cells in the user's coordinates, row by row from the south-west."""

    west: float
    south: float
    cell: float
    columns: int
    rows: int

    @classmethod
    def over(cls, points: Array, cells: int) -> "Raster":
        """`cells` along the longer side of the points' bounding box."""
        low, sides = points.min(axis=0), np.ptp(points, axis=0)
        cell = float(sides.max() or 1) / cells
        columns, rows = np.maximum(np.ceil(sides / cell - 1e-9), 1).astype(int).tolist()
        west, south = (low + (sides - cell * np.array([columns, rows])) / 2).tolist()
        return cls(west, south, cell, columns, rows)

    @property
    def box(self) -> tuple[float, float, float, float]:
        return self.west, self.south, self.west + self.cell * self.columns, self.south + self.cell * self.rows
