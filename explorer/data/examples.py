"""Two simulated data sets, for those who have no file at hand."""

import numpy as np

from explorer.data.exports import csv_text
from explorer.data.files import DataFile
from kernels import Model, Problem
from kernels.kriging import full_covariances
from kernels.layouts import layout


def _field(samples: np.ndarray, model: Model, seed: int) -> np.ndarray:
    K = full_covariances(Problem(samples, samples[:1]), model)[0]
    return np.linalg.cholesky(K) @ np.random.default_rng(seed).standard_normal(len(samples))


def wells() -> DataFile:
    """Heads in 45 wells, in UTM-like metres."""
    samples = layout("random", 45, (510_000, 4_210_000, 522_000, 4_220_000), seed=3).round()
    head = 112 + _field(samples, Model("exponential", 0.8, 9, 6000), seed=5)
    columns = {"easting": samples[:, 0], "northing": samples[:, 1], "head_m": head.round(2)}
    return DataFile("Simulated wells", csv_text(columns).encode())


def soil() -> DataFile:
    """Lognormal concentrations at 90 sites, some in close pairs."""
    samples = layout("close_pairs", 90, (0, 0, 900, 700), seed=1).round(1)
    zinc = np.exp(5 + _field(samples, Model("exponential", 0.1, 0.6, 400), seed=2))
    columns = {"x": samples[:, 0], "y": samples[:, 1], "zinc_ppm": zinc.round()}
    return DataFile("Simulated soil zinc", csv_text(columns).encode())


EXAMPLES = {"wells": (wells, None), "soil": (soil, "log")}
