"""Every control as a Param parameter, with its label, its choices and its line of help."""

from typing import Any

import param

from explorer.analysis.laboratory.atlas import PARAMETERS
from explorer.app.controls.demos import DemoControls
from explorer.scenario.scenes import SCENES
from explorer.views.style.quantities import QUANTITIES
from kernels.design.criteria import CRITERIA
from kernels.inference.prediction import INTERVALS
from kernels.models.families import FAMILIES
from kernels.models.layouts import LAYOUTS
from kernels.models.methods import METHODS
from kernels.models.trend import TRENDS

UNSET = "unset"  # stands for None, which a Panel Select shows as a blank
MEANS = {UNSET: "All targets", "region": "The whole region"}
FIRST_TARGET = "Automatic"
ATLAS_AXES = {key: parameter.label for key, parameter in PARAMETERS.items()}
FAMILY_NAMES = {key: family.label for key, family in FAMILIES.items()}
TRANSFORM_NAMES = {UNSET: "Values", "sqrt": "Square roots", "log": "Logarithms"}
TREND_NAMES = {key: key.capitalize() for key in TRENDS}
NEIGHBOUR_NAMES = {UNSET: "Automatic", "all": "All"} | {count: str(count) for count in (8, 15, 30, 60)}
LAYOUT_NAMES = {"custom": "Your own"} | {key: label for key, (label, _) in LAYOUTS.items()} | SCENES


def _choice(label: str, names: dict[Any, str], doc: str) -> param.Selector:
    return param.Selector(objects={name: key for key, name in names.items()}, label=label, doc=doc)


def _number(label: str, doc: str, kind: type[param.Number] = param.Number) -> param.Number:
    return kind(None, allow_None=True, label=label, doc=doc)


def _numbers(label: str, doc: str) -> param.Parameter:
    return param.ClassSelector(class_=tuple, label=label, doc=doc)


class ControlParameters(DemoControls):
    layout = _choice("Layout", LAYOUT_NAMES, "A pattern for the samples, or a whole scene from a paper.")
    nugget = _number(
        "Nugget", "Variance that no neighbour shares: measurement error and tiny-scale variation."
    )
    partial_sill = _number(
        "Partial sill", "The variance that is spatially correlated. The total sill adds the nugget."
    )
    range = _number(
        "Range", "The practical range: where the correlation has fallen to 5%, or to 0 if spherical."
    )
    family = _choice("Family", FAMILY_NAMES, "The shape of the covariance against distance.")
    smoothness = _number("Smoothness ν", "The Matérn ν: 0.5 is the exponential, and larger is smoother.")
    count = _number(
        "Samples", "The number of samples. Your own layout is thinned, or its gaps are filled.", param.Integer
    )
    trend = _choice("Trend", TREND_NAMES, "The mean of the field, whose coefficients β are unknown.")
    method = _choice("Estimator", METHODS, "How θ, that is the nugget, partial sill and range, is estimated.")
    range_known = param.Boolean(label="Range known")
    seed = _number("Seed", "Picks the simulated data sets, and a random layout.", param.Integer)
    replicates = _number(
        "Data sets", "How many data sets are simulated once the scene is at rest.", param.Integer
    )
    predict = _choice(
        "Predict",
        {"value": "The value", "signal": "The signal"},
        "The signal is the field without its nugget.",
    )
    ratio = _number(
        "Anisotropy ratio", "The shortest range over the longest. 1 is the same in every direction."
    )
    azimuth = _number("Azimuth", "The direction of the longest range, in degrees clockwise from north.")
    block = _numbers(
        "Block", "Width and height, such as 2 2: predict the mean over this rectangle at each target."
    )
    range_bounds = _numbers(
        "Range search", "The lowest and the highest range that a fit may find, such as 0.5 30."
    )
    surface = _choice(
        "Surface",
        {
            "m1": "m1",
            "m2": "m2",
            "bias": "Bias of the plug-in",
            "coverage": "Coverage",
            "gain": "Where next?",
        },
        "What is drawn beneath the points.",
    )
    target = _choice(
        "For",
        MEANS,
        "A mean over the targets or the region, or one target. You can also click one on the map.",
    )
    one_target = _choice(
        "Target",
        {UNSET: FIRST_TARGET},
        "This tab shows one target, by default the first that is not on a sample. You can also click it.",
    )
    measure = _choice(
        "Show",
        {"bias": "Bias", "coverage": "Coverage", "excess": "m2 ÷ m1", "m2": "Error"},
        "The reported error's bias, the usual interval's coverage, what estimating θ costs, or the error "
        "itself.",
    )
    against = _choice(
        "Against",
        {"scene": "Scene", "ratio": "Sill ÷ nugget", "range": "Range", "nugget": "Nugget"},
        "A row for each scene, or a curve for each along one of its parameters.",
    )
    planning = param.Boolean(label="Widths, and other true models")
    across = _choice("Across", ATLAS_AXES, "The parameter that runs across the atlas.")
    up = _choice("Up", ATLAS_AXES, "The parameter that runs up the atlas.")
    sweep = _choice(
        "Against",
        {"ratio": "Sill ÷ nugget", "range": "Range", "nugget": "Nugget"},
        "What changes along the curves. The rest stays as you set it.",
    )
    relative = param.Boolean(label="Relative to m2")
    m_star = param.Boolean(label="Add m*")
    risk = _choice(
        "Risk",
        {"beta_part": "Due to β", "total": "Total"},
        "Shrinkage can only lower the part of the risk that comes from not knowing β.",
    )
    direction = _choice(
        "Direction of β",
        {
            "intercept": "Intercept",
            "x_slope": "Slope in x",
            "y_slope": "Slope in y",
            "equal": "All equal",
            "best": "Best case",
            "worst": "Worst case",
            "own": "As β is now",
        },
        "Which of the true trend coefficients grow along the curves.",
    )
    beta_size = _number("|β|", "The size of the true trend coefficients.")
    ridge = _number("Ridge κ", "The ridge predictor's penalty. 0 gives the BLUP.")
    a = _number(
        "Stein's a",
        "How hard James–Stein shrinks. Leave it empty for the largest that never loses to kriging.",
    )
    prior_mean = _numbers("Prior mean", "The Bayes predictor's guess at β: one number a coefficient.")
    prior_variance = _number("Prior variance", "How unsure the Bayes predictor's guess at β is.")
    power = _number(
        "J–B power",
        "Picks the member of the Judge–Bock family. 0 is James–Stein; 1 stays minimax more often.",
    )
    c = _number("J–B c", "How far Judge–Bock shrinks. Leave it empty for the default within its bound.")
    information = _choice(
        "Information",
        {"bounded": "Bounded", "expected": "Expected", "observed": "Observed"},
        "How unsure θ̂ is taken to be. Bounded allows for its limits; the two plain forms do not, and can "
        "blow up.",
    )
    fitted_family = _choice(
        "Fitted family", {UNSET: "The true one"} | FAMILY_NAMES, "The family that the analyst assumes."
    )
    fitted_trend = _choice(
        "Fitted trend", {UNSET: "The true one"} | TREND_NAMES, "The trend that the analyst assumes."
    )
    t_degrees = _number("t degrees", "Draw multivariate t errors with this many degrees of freedom, above 2.")
    transform = _choice(
        "Model the",
        TRANSFORM_NAMES,
        "For skewed values. Predictions and intervals come back in your units.",
    )
    nugget_known = param.Boolean(label="Nugget known")
    partial_sill_known = param.Boolean(label="Partial sill known")
    find_anisotropy = param.Boolean(label="Estimate anisotropy")
    find_smoothness = param.Boolean(label="Estimate smoothness")
    show_reported_band = param.Boolean(label="Band that software reports")
    show_posterior_band = param.Boolean(label="Posterior band")
    show_draws = param.Boolean(label="Possible truths")
    show_mean = param.Boolean(label="Mean")
    show_cloud = param.Boolean(label="Every pair")
    show_fitted = param.Boolean(label="Compare with the computer's fit")
    draws = _number("Data set", "Which of the simulated data sets is shown.", param.Integer)
    bin = _number("Bin", "The class of distances whose pairs are lit.", param.Integer)
    lag_width = _number("Lag width", "The width of each bin. Empty gives ten bins.")
    cutoff = _number("Cutoff", "The longest distance that is binned. Empty gives half the largest.")
    bearing = _number("Direction", "Bin only pairs within 22.5° of this, in degrees clockwise from north.")
    second_sill = _number("Second sill", "The partial sill of a second structure, added to the first.")
    second_range = _number("Second range", "The range of the second structure.")
    robust = param.Boolean(label="Cressie–Hawkins")
    by_direction = param.Boolean(label="By direction")
    neighbourhood = _number("Neighbours", "How many of the nearest samples the target uses.", param.Integer)
    neighbours = _choice(
        "Neighbours",
        NEIGHBOUR_NAMES,
        "Use this many samples around each point. Automatic gives the answer of all, up to 2,500 samples.",
    )
    error_bar = _choice(
        "Error estimate",
        {key: QUANTITIES[key].label for key in INTERVALS},
        "The estimator behind mspe and the interval.",
    )
    level = _number("Level", "The share of the time that the interval should hold the truth, such as 0.95.")
    threshold = _number("Threshold", "The value whose chance of being exceeded is mapped.")
    group = _choice(
        "Leave out by",
        {UNSET: "No column"},
        "Hide each group of this column whole, such as a farm or a line.",
    )
    blocks = _number("Leave out squares of", "Hide each square of this side whole, for a sterner check.")
    criterion = _choice(
        "Criterion", {key: known.label for key, known in CRITERIA.items()}, "What the search improves."
    )
    over = _choice(
        "Over", {"targets": "The targets", "region": "The whole region"}, "Where the error is averaged."
    )
    robust_design = param.Boolean(
        label="Robust", doc="Also allow for a range or a nugget that is half or twice the one that you set."
    )
    wanted_error = _number("Wanted error", "The root mean squared error to reach, in the values' own units.")
    new_samples = _number("New samples", "How many samples you can take, beside any in place.", param.Integer)
    to_remove = _number("Samples to remove", "How many of the network's samples are given up.", param.Integer)
    range_guess = param.String(label="Range, your guess", doc="A length, such as 200 m or 1.5 km.")
    crs = param.String(label="Coordinate system", doc="What the coordinates are, such as EPSG:28992.")
