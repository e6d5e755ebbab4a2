"""The law of a member's mean over a block, in the data's units.

That mean is no linear function of the Gaussian field, but it nearly follows from the field's own mean Z over
the block, whose law kriging gives. Given Z, the field at each node of the block is normal, so the mean in the
data's units is a rising function of Z, as in Matheron's discrete Gaussian model. Z's variance is first raised
by what that function leaves out, to the second order, and the nodes' variances lowered by as much, which
keeps the block's mean equal to the mean of its points.
"""

import numpy as np

from kernels.averaging.mixture import SMOOTHING_SCORES, MemberLink, StudentMixture, normal_weights
from kernels.base import Array

KNOTS = np.linspace(-5.5, 5.5, 15)  # the normal scores of Z at which the function is worked out
OWN_OVERLAP = 0.25  # ∫ρ² over ∫ρ in the plane, for the exponential


def _variance_with_curvature(
    link: MemberLink,
    student: StudentMixture,
    centres: Array,
    variances: Array,
    weights: Array,
    block: Array,
    nugget: float,
) -> Array:
    """The variance for Z that makes up for slopes that vary over the block, and for their curvature."""
    spread, chances = np.sqrt(np.maximum(variances + nugget, 1e-300)), normal_weights(SMOOTHING_SCORES)
    slope, bend = np.zeros((2, *centres.shape))
    middle = link.back(centres)
    for score, chance in zip(SMOOTHING_SCORES, chances, strict=True):
        rise = link.back(centres + score * spread) - middle
        slope += chance * score * rise / spread  # Stein's identity
        bend += chance * (score**2 - 1) * rise / spread**2
    at_points, effects = variances @ weights, slope * np.sqrt(variances)
    effect = np.maximum(effects @ weights, 1e-150)
    local = np.clip(1 - block / np.maximum(at_points, 1e-300), 0, 1)
    uneven = np.clip(effects**2 @ weights / effect**2 - 1, 0, None)
    curved = OWN_OVERLAP / 2 * (bend * variances) ** 2 @ weights / effect**2
    found = block * (1 + local * (uneven + curved))
    if student.degrees is not None:  # the variance inside the block is itself uncertain, and moves the mean
        inside = (bend * (spread**2 - block[:, None])) @ weights / np.maximum(slope @ weights, 1e-150)
        found += inside**2 / 2 / student.degrees
    return np.minimum(found, np.maximum(at_points + nugget, block))


def block_values(
    link: MemberLink,
    student: StudentMixture,
    centres: Array,
    variances: Array,
    weights: Array,
    block: Array,
    nugget: float,
    scores: Array,
) -> Array:
    """Return the quantiles of the blocks' means at these normal scores: (blocks, scores).

    `centres` and `variances` are the signal's at the nodes, (blocks, nodes), and `weights` the nodes'.
    `block` is the variance of the signal's mean over each block. `nugget` averages out, but moves the mean.
    """
    from scipy.interpolate import CubicSpline  # slow to import, and points do not need it

    if link.linear:
        return (centres @ weights)[:, None] + np.sqrt(block)[:, None] * student.at_scores(scores)
    block = _variance_with_curvature(link, student, centres, variances, weights, block, nugget)
    spreads = np.sqrt(variances + 1e-300)
    moved = spreads * (np.sqrt(block) / (spreads @ weights))[:, None]
    left = np.maximum(variances + nugget - moved**2, 0)
    if student.degrees is not None and student.degrees > 4:
        left *= student.degrees / (student.degrees - 2)
    at_knots = np.array(
        [link.smoothed(centres + t * moved, left) @ weights for t in student.at_scores(KNOTS)]
    )
    return np.clip(CubicSpline(KNOTS, at_knots)(scores), at_knots[0], at_knots[-1]).T
