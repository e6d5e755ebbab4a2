"""Zimmerman and Cressie's (1992) Table 1: eight samples on a line, and the estimator behind it."""

from kernels import Model

CONFIGURATIONS, RATIOS = ("I", "II"), (0.25, 1.0, 4.0)  # the target is in the middle, or beyond the end
TABLE_1_METHODS = ("clipped_scoring", "reml")
TABLE_1 = {  # m1, m2, and the means of the plug-in, Kackar–Harville and Prasad–Rao, with standard errors
    ("I", 0.25): ((1.268, 0), (1.340, 0.028), (1.209, 0.012), (1.301, 0.012), (1.393, 0.014)),
    ("I", 1.0): ((1.560, 0), (1.658, 0.034), (1.506, 0.015), (1.680, 0.015), (1.854, 0.018)),
    ("I", 4.0): ((2.414, 0), (2.672, 0.056), (2.787, 0.026), (3.253, 0.028), (3.718, 0.029)),
    ("II", 0.25): ((1.641, 0), (1.828, 0.038), (1.582, 0.012), (2.251, 0.018), (2.919, 0.021)),
    ("II", 1.0): ((2.618, 0), (2.983, 0.062), (2.482, 0.023), (3.253, 0.026), (4.025, 0.030)),
    ("II", 4.0): ((5.828, 0), (6.262, 0.128), (6.027, 0.055), (7.467, 0.065), (8.907, 0.074)),
}


def line_model(ratio: float) -> Model:
    """Noise, and a Wiener process of variance `ratio` a unit step: its variogram has half that slope."""
    return Model("linear", 1.0, ratio / 2, 1.0)
