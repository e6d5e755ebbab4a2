"""A scenario as a Python program."""

from explorer.analysis.measurements import data_estimator
from explorer.scenario import Scenario


def python_script(scenario: Scenario) -> str:
    """Lines that repeat the scenario's numbers with `kernels`. No text of the user's goes into them."""
    block = f", block={scenario.block!r}, block_nodes={scenario.block_nodes}" if scenario.block else ""
    setting = f"{scenario.trend!r}, {scenario.predict!r}{block}"
    lines = [
        "import numpy as np",
        "from kernels import Estimator, Model, Problem, krige, predict, simulate",
        "",
        f"samples = np.array({[list(point) for point in scenario.samples]!r})",
        f"targets = np.array({[list(point) for point in scenario.targets]!r})",
        f"model = {scenario.covariance()!r}",
        f"estimator = {scenario.fitting()!r}",
        f"problem = Problem(samples, targets, {setting})",
        'print("m1", krige(problem, model).m1)',
    ]
    if scenario.simulable:
        lines += [
            f"errors = simulate(problem, model, estimator, replicates={scenario.replicates},",
            f"                  seed={scenario.seed}, beta={scenario.shrinkage.beta!r}, "
            f"t_degrees={scenario.t_degrees!r})",
            'print("m2", errors.m2, "plug-in", errors.plug_in, "coverage", errors.coverage, sep="\\n")',
        ]
    if scenario.values is not None:
        values, back = (
            ("np.log(values[known])", ".exponentiated()") if scenario.transform else ("values[known]", "")
        )
        lines += [
            "",
            f"values = np.array({list(scenario.values)!r}, dtype=float)",
            "known = ~np.isnan(values)",
            f"measured = Problem(samples[known], targets, {setting})",
            f"result = predict(measured, {values}, model, seed={scenario.seed},",
            f"                 estimator={data_estimator(scenario)!r},",
            f"                 error={scenario.view.error_bar!r}, level={scenario.view.level!r}){back}",
            'print("prediction", result.prediction, "lower", result.lower, "upper", result.upper, sep="\\n")',
        ]
    return "\n".join(lines) + "\n"
