"""Kriging, its true error and its rivals, on numpy and scipy alone. Only the names below are public."""

from kernels.base import InputError
from kernels.design import optimise
from kernels.kriging import krige
from kernels.model import Estimator, Model
from kernels.nearby.routes import cross_validate, fit, predict
from kernels.problem import Problem
from kernels.region import Region
from kernels.shrinkage import Shrinkage, Tuning
from kernels.simulation import simulate

__all__ = [
    "Estimator",
    "InputError",
    "Model",
    "Problem",
    "Region",
    "Shrinkage",
    "Tuning",
    "cross_validate",
    "fit",
    "krige",
    "optimise",
    "predict",
    "simulate",
]
