"""`python -m benchmarks.rival DATA TARGETS`: GPBoost's Vecchia fit with its defaults, and its predictions."""

import sys

import gpboost  # type: ignore[import-untyped]
import numpy as np

if __name__ == "__main__":
    data, targets = (np.loadtxt(path, delimiter=",", skiprows=1) for path in sys.argv[1:])
    model = gpboost.GPModel(gp_coords=data[:, :2], cov_function="exponential", gp_approx="vecchia")
    model.fit(y=data[:, 2].copy(), X=np.ones((len(data), 1)))  # it misreads a column of a wider array
    found = model.predict(gp_coords_pred=targets, X_pred=np.ones((len(targets), 1)), predict_var=True)
    table = np.column_stack([targets, found["mu"], found["var"]])
    np.savetxt(sys.stdout, table, "%.10g", ",", header="x,y,prediction,variance", comments="")
