"""The ways of estimating θ, and of judging how sure the estimate is."""

METHODS = {"reml": "REML", "ml": "ML", "wls": "Weighted least squares", "minque": "MINQUE"}
KNOWN_RANGE_ONLY = ("minque",)
INFORMATION = ("expected", "observed")
