"""Table 1 of Thiart, Ngwenya and Haines (2014), as printed, and how we read it."""

FIELDS = {"weak": 1.5, "moderate": 2.5, "strong": 4.2}  # θ3
TARGETS = ("(3, 1)", "(13, 0)", "(8, 8)", "(3, 13)", "(15, 15)")
ESTIMATORS = ("plug_in", "kackar_harville", "prasad_rao", "bootstrap", "conditional_bootstrap")
READ_AS = {  # what each column is taken to be
    "plug_in": "plug_in",
    "kackar_harville": "kackar_harville_held",
    "prasad_rao": "prasad_rao_held",
    "bootstrap": "bootstrap",
    "conditional_bootstrap": "plug_in",
}
M2_REPLICATES, ESTIMATOR_REPLICATES = 250_000, 1000
ROUNDING = 0.0005

TABLE_1 = {  # a row a target: m2, then the relative bias of each estimator
    ("ml", "weak"): (
        (0.862, -0.030, 0.020, 0.070, -0.010, -0.029),
        (1.067, -0.031, -0.017, 0.004, -0.016, -0.030),
        (0.806, -0.026, 0.038, 0.103, -0.006, -0.025),
        (0.795, -0.011, 0.053, 0.117, 0.008, -0.011),
        (0.941, -0.023, 0.014, 0.003, -0.022, -0.022),
    ),
    ("ml", "moderate"): (
        (0.676, -0.049, -0.031, -0.012, -0.036, -0.049),
        (0.880, -0.040, -0.025, -0.011, -0.026, -0.041),
        (0.625, -0.048, -0.029, -0.008, -0.032, -0.046),
        (0.617, -0.036, -0.016, 0.005, -0.021, -0.034),
        (0.765, -0.044, -0.026, 0.008, -0.029, -0.042),
    ),
    ("ml", "strong"): (
        (0.544, -0.064, -0.048, -0.029, -0.051, -0.064),
        (0.708, -0.048, -0.032, -0.017, -0.032, -0.048),
        (0.502, -0.064, -0.046, -0.028, -0.048, -0.064),
        (0.495, -0.051, -0.032, -0.014, -0.036, -0.051),
        (0.623, -0.059, -0.042, -0.024, -0.043, -0.058),
    ),
    ("reml", "weak"): (
        (0.864, -0.039, -0.017, 0.003, -0.021, -0.038),
        (1.070, -0.037, 0.023, -0.009, -0.020, -0.036),
        (0.809, -0.040, 0.015, 0.010, -0.019, -0.040),
        (0.798, -0.025, 0.001, 0.023, -0.009, -0.026),
        (0.945, -0.029, -0.010, 0.011, -0.008, -0.029),
    ),
    ("reml", "moderate"): (
        (0.678, -0.044, -0.028, -0.012, -0.028, -0.046),
        (0.883, -0.035, -0.031, -0.006, -0.017, -0.034),
        (0.627, -0.045, -0.027, -0.010, -0.032, -0.045),
        (0.618, -0.031, -0.013, 0.005, -0.015, -0.032),
        (0.767, -0.034, -0.016, 0.001, -0.016, -0.035),
    ),
    ("reml", "strong"): (
        (0.545, -0.051, -0.035, -0.020, -0.037, -0.050),
        (0.708, -0.038, -0.023, -0.008, -0.021, -0.038),
        (0.503, -0.052, -0.036, -0.020, -0.034, -0.050),
        (0.496, -0.036, -0.022, -0.006, -0.022, -0.036),
        (0.624, -0.042, -0.024, -0.006, -0.022, -0.038),
    ),
}


def obeys_identity(biases: list[float]) -> bool:
    """PR = 2 KH − plug-in holds in every data set, so in the printed means up to their four roundings."""
    return abs(biases[2] - 2 * biases[1] + biases[0]) <= 4 * ROUNDING + 1e-9


def mended(biases: list[float]) -> list[float]:
    """A row's relative biases, with a minus sign given to KH or to PR if that alone restores the identity."""
    signed = ([-abs(bias) if i == at else bias for i, bias in enumerate(biases)] for at in (1, 2))
    return next((row for row in (biases, *signed) if obeys_identity(row)), biases)
