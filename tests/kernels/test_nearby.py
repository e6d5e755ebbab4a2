"""Neighbourhoods against the dense kernels, and against Vecchia's formulas written out."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.distance import cdist
from scipy.stats import multivariate_normal

from kernels import Estimator, InputError, Model, Problem, fit, krige, predict
from kernels.inference.draws import conditioned, draws_for
from kernels.known.kriging import error_of_weights, full_covariances
from kernels.nearby.growing import growing
from kernels.nearby.neighbours import NeighbourScales, nearest_earlier
from kernels.solvers.vecchia import VecchiaSolver

MODEL = Model("exponential", 0.2, 1, 0.4, azimuth=30, ratio=0.6)


def survey(n, model=MODEL, repeats=0, covariate=False, k=40, seed=0, **options):
    """The first two targets lie on samples."""
    random = np.random.default_rng(seed)
    samples = random.uniform(0, 1, (n, 2))
    samples[n - repeats :] = samples[:repeats]
    targets = np.vstack([samples[[0, 20]], random.uniform(0, 1, (k - 2, 2))])
    if covariate:
        X, X0 = (np.c_[np.ones(count), random.standard_normal(count)] for count in (n, k))
        X0[1], options["trend"] = X[20], (X, X0)
    problem = Problem(samples, targets, **options)
    root = np.linalg.cholesky(full_covariances(problem, model)[0])
    return problem, 10 + problem.X.sum(axis=1) + root @ random.standard_normal(n)


def test_each_point_gets_its_nearest_earlier_ones():
    points = np.random.default_rng(0).uniform(0, 1, (300, 2))
    found = nearest_earlier(points, 7, np.arange(300))
    for i, row in enumerate(cdist(points, points)):
        assert found[i][found[i] >= 0].tolist() == np.argsort(row[:i])[:7].tolist()


@pytest.mark.parametrize("neighbours", [3, 55])
def test_the_likelihood_is_the_product_of_conditionals(neighbours):
    problem, y = survey(70, trend="linear")
    solver = VecchiaSolver(problem, neighbours, shape=MODEL)
    order, total = np.argsort(solver.sites.site), 0
    residual = (y - problem.basis @ solver.trend(MODEL, y).beta[0])[order]
    K = full_covariances(problem, MODEL)[0][np.ix_(order, order)]
    for i in range(70):
        near = np.argsort(-K[i, :i])[:neighbours]
        for sign, rows in ((1, [*near, i]), (-1, near)):
            if len(rows):
                total += sign * multivariate_normal(cov=K[np.ix_(rows, rows)]).logpdf(residual[rows])
    assert solver.likelihoods([MODEL], y, restricted=False).deviance()[0, 0] == pytest.approx(
        -2 * total, rel=1e-9
    )


SETTINGS = [
    {},
    {"repeats": 9, "trend": "quadratic"},
    {"covariate": True},
    {"repeats": 5, "predict": "signal"},
    {"block": (0.2, 0.1), "block_nodes": 3, "trend": "quadratic"},
]


def test_a_target_uses_its_nearest_samples_around_the_common_trend():
    problem, y = survey(60)
    fitted = fit(problem, y, MODEL, neighbours=4)
    found, mean = predict(problem, y, fitted, error="plug_in", neighbours=4), fitted.coefficients[0]
    K, k, k0 = full_covariances(problem, fitted.model)
    for j in range(2, problem.k):
        near = np.argsort(-k[:, j])[:4]
        w = np.linalg.solve(K[np.ix_(near, near)], k[near, j])
        assert found.prediction[j] == pytest.approx(mean.estimate + w @ (y[near] - mean.estimate))
        assert found.plug_in[j] == pytest.approx(
            k0[j] - w @ k[near, j] + ((1 - w.sum()) * mean.standard_error) ** 2
        )
    assert "tied to 4 of" in found.notes[0]


@pytest.mark.parametrize(
    ("model", "estimator", "options"),
    [
        (MODEL, Estimator(), {"repeats": 12}),
        (MODEL, Estimator("ml"), {"covariate": True}),
        (MODEL, Estimator(nugget_known=True), {}),
        (MODEL, Estimator(partial_sill_known=True), {}),
        (MODEL, Estimator(range_known=True), {"trend": "linear"}),
        (MODEL, Estimator(nugget_known=True, partial_sill_known=True, range_known=True), {}),
        (replace(MODEL, nugget=0), Estimator(nugget_known=True), {}),
        (replace(MODEL, ratio=0.3), Estimator(estimate=("anisotropy",)), {}),
        (Model("matern", 0.02, 1, 0.4), Estimator(estimate=("smoothness",)), {}),
        (Model("gaussian", 0.1, 1, 0.3), Estimator(), {}),
        (Model("spherical", 0.1, 1, 0.3), Estimator(), {}),
    ],
)
def test_many_neighbours_give_the_dense_fit_and_intervals(model, estimator, options):
    problem, y = survey(110, model, k=15, **options)
    dense, ours = (fit(problem, y, model, estimator, neighbours=k) for k in ("all", 50))
    assert ours.log_likelihood == pytest.approx(dense.log_likelihood, abs=0.3)
    for name, error in dense.standard_errors.items():
        assert getattr(ours.model, name) == pytest.approx(getattr(dense.model, name), abs=0.3 * (error or 0))
        assert ours.standard_errors[name] == (error and pytest.approx(error, rel=0.4))
    for one, other in zip(ours.coefficients, dense.coefficients, strict=True):
        assert one.estimate == pytest.approx(other.estimate, abs=0.2 * other.standard_error)
    wanted, found = predict(problem, y, dense), predict(problem, y, ours, neighbours=109)
    assert (np.abs(found.prediction - wanted.prediction) <= 0.05 * wanted.mspe**0.5 + 1e-9).all()
    assert found.upper - found.lower == pytest.approx(wanted.upper - wanted.lower, rel=0.03)


@pytest.mark.parametrize("saved", [False, True])
def test_the_quick_default_keeps_to_the_dense_answer(saved, monkeypatch):
    problem, y = survey(320, k=1000)
    dense = fit(problem, y, MODEL, neighbours="all")
    wanted = predict(problem, y, dense, neighbours="all")
    for name in (
        "inference.searches.FEW_SITES",
        "inference.prediction.FEW_SITES",
        "solvers.cholesky.QUICK_M1",
    ):
        monkeypatch.setattr(f"kernels.{name}", 0)  # as for thousands
    ours = fit(problem, y, MODEL, neighbours=None)
    found = predict(problem, y, ours.model if saved else ours, neighbours=None)
    assert ours.log_likelihood == pytest.approx(dense.log_likelihood, abs=0.02)
    assert (np.abs(found.prediction - wanted.prediction) <= 0.02 * wanted.mspe**0.5 + 1e-9).all()
    assert found.upper - found.lower == pytest.approx(wanted.upper - wanted.lower, rel=0.03)
    assert found.mspe[2:].mean() > found.plug_in[2:].mean()
    assert found.notes == ours.notes == ()
    assert (dense.solver, wanted.solver, ours.solver, found.solver) == ("spectral",) * 2 + ("cholesky",) * 2


def test_a_fit_that_the_neighbours_mislead_is_finished_exactly(monkeypatch):
    problem, y = survey(150)
    for name in ("inference.searches.CLEAR", "inference.searches.FEW_SITES", "solvers.choice.MOST_SPECTRAL"):
        monkeypatch.setattr(f"kernels.{name}", 0)
    monkeypatch.setattr("kernels.solvers.vecchia.NEIGHBOURS", 2)
    dense, ours, misled = (fit(problem, y, MODEL, neighbours=k) for k in ("all", None, 2))
    assert ours.log_likelihood == pytest.approx(dense.log_likelihood, abs=0.02)
    assert abs(ours.model.range - dense.model.range) < abs(misled.model.range - dense.model.range) / 3


def test_the_default_turns_to_the_dense_kernels_where_neighbours_would_not_do(monkeypatch):
    monkeypatch.setattr("kernels.solvers.choice.MOST_SPECTRAL", 0)
    monkeypatch.setattr("kernels.solvers.cholesky.QUICK_M1", 0)
    monkeypatch.setattr("kernels.solvers.vecchia.TILE_SITES", 30)
    noisy = Model("exponential", 4, 1, 1)
    problem, y = survey(120, noisy, k=1000, predict="signal")
    for error in ("plug_in", "posterior", "prasad_rao"):
        found, wanted = (predict(problem, y, noisy, error=error, neighbours=k) for k in (None, "all"))
        assert found.mspe == pytest.approx(wanted.mspe, rel=1e-8)
    assert fit(problem, y, noisy, neighbours=None).model == fit(problem, y, noisy, neighbours="all").model
    assert fit(problem, y, "spherical").solver == "spectral"


def test_thousands_of_samples_are_fitted_and_covered():
    """A separable sum of many waves has a Gaussian covariance, and owes nothing to Vecchia's method."""
    random = np.random.default_rng(1)
    points, waves = random.uniform(0, 1, (7000, 2)), random.standard_normal((2, 1500)) * 6**0.5 / 0.06
    y = np.cos(points @ waves + random.uniform(0, 2 * np.pi, 1500)).sum(axis=1) * (2 / 1500) ** 0.5
    y += 0.5 * random.standard_normal(7000)
    problem = Problem(points[:5500], points[:1], most_dense=5000)
    fitted = fit(problem, y[:5500], "gaussian", neighbours=None)
    for name, true in (("nugget", 0.25), ("partial_sill", 1), ("range", 0.06)):
        assert getattr(fitted.model, name) == pytest.approx(true, abs=3 * fitted.standard_errors[name])
    found = predict(problem, y[:5500], fitted, targets=points[5500:], neighbours=None)
    assert np.mean((found.lower < y[5500:]) & (y[5500:] < found.upper)) == pytest.approx(0.95, abs=0.017)
    assert "more than 2,500 samples the result is approximate" in found.notes[0]
    for what, attempt in {
        "at most 5,000: choose REML": lambda: fit(
            problem, y[:5500], estimator=Estimator("wls"), neighbours=None
        ),
        "family with a sill": lambda: fit(problem, y[:5500], "linear", neighbours=None),
        "posterior or plug_in": lambda: predict(
            problem, y[:5500], fitted, error="bootstrap", neighbours=None
        ),
        "number of neighbours": lambda: fit(problem, y[:5500], neighbours="all"),
        "whole number": lambda: fit(problem, y[:5500], neighbours=0),
    }.items():
        with pytest.raises(InputError, match=what):
            attempt()


def test_what_needs_every_pair_gets_it_beyond_the_automatic_choice(monkeypatch):
    monkeypatch.setattr("kernels.solvers.choice.MOST_AUTOMATIC", 30)
    problem, y = survey(40, k=3)
    fitted = fit(problem, y)
    assert fitted.solver == predict(problem, y, fitted).solver == "vecchia"
    for options in ({"model": "linear"}, {"estimator": Estimator("wls")}):
        assert fit(problem, y, **options).model == fit(problem, y, **options, neighbours="all").model
    ours, dense = (predict(problem, y, fitted, error="prasad_rao", neighbours=k) for k in (None, "all"))
    assert ours.mspe == pytest.approx(dense.mspe) and not ours.notes


def test_values_with_no_correlation_get_no_partial_sill():
    lattice = np.argwhere(np.ones((9, 10)))
    fitted = fit(Problem(lattice, [(0.5, 0.5)]), (-1.0) ** lattice.sum(axis=1), neighbours=10)
    assert fitted.model.partial_sill == 0
    assert "no spatial correlation" in fitted.warnings[0]


def test_the_order_of_the_rows_does_not_matter():
    problem, y = survey(80, repeats=4)
    order = np.random.default_rng(0).permutation(80)
    one, other = fit(problem, y, neighbours=5), fit(problem.subset(order), y[order], neighbours=5)
    assert one.log_likelihood == pytest.approx(other.log_likelihood, abs=1e-6)


@pytest.mark.parametrize("options", SETTINGS[:4])
@pytest.mark.parametrize("neighbours", [6, 60])
def test_draws_have_the_errors_that_their_predictor_really_makes(options, neighbours):
    """The prediction is linear in the values, so unit vectors give its weights, and those its true errors."""
    problem, y = survey(40, k=5, **options)
    solver, targets = (
        VecchiaSolver(problem, neighbours, shape=MODEL),
        problem.targets_at(problem.targets, problem.target_covariates),
    )
    weights = solver.krige([MODEL], np.eye(40), targets).prediction
    problem = problem.measuring_anew(np.ones(40, dtype=bool))
    K, k, k0 = full_covariances(problem, MODEL)
    among = full_covariances(Problem(problem.targets, problem.targets), MODEL)[0]
    np.fill_diagonal(among, k0)
    wanted = among - weights.T @ k - k.T @ weights + weights.T @ K @ weights
    draws = conditioned(solver, [MODEL] * 20_000, y, targets, np.random.default_rng(0))
    assert draws.mean(axis=0) == pytest.approx(y @ weights, abs=0.025)
    assert np.cov(draws.T) == pytest.approx(wanted, abs=0.025)


def test_posterior_draws_have_the_posterior_s_error():
    problem, y = survey(100, k=8)
    fitted = fit(problem, y, MODEL, neighbours=30)
    found = predict(problem, y, fitted, neighbours=30)
    draws = draws_for(problem, y, fitted, 20_000, neighbours=30).at(problem.targets)
    assert ((draws - found.prediction) ** 2).mean(axis=0) == pytest.approx(found.mspe, rel=0.06, abs=1e-20)


@pytest.mark.parametrize("options", [SETTINGS[0], {"trend": "linear", "repeats": 3}, SETTINGS[4]])
def test_growing_neighbourhoods_are_kriging_from_subsets(options):
    problem = survey(25, **options)[0].aimed_at([(0.4, 0.5)])
    found, (K, k, k0) = growing(problem, MODEL), full_covariances(problem, MODEL)
    inverse_X = np.linalg.solve(K, problem.X)
    to_beta = np.linalg.solve(problem.X.T @ inverse_X, inverse_X.T)
    for count in range(1, 26):
        near = found.order[:count]
        alone = krige(problem.subset(near), MODEL)
        assert found.m1[count - 1] == pytest.approx(alone.m1[0], nan_ok=True, rel=1e-5)
        assert found.weights[count - 1, :count] == pytest.approx(alone.weights[0], nan_ok=True, abs=1e-5)
        a = np.zeros(25)
        a[near] = np.linalg.solve(K[np.ix_(near, near)], k[near, 0])
        a += (problem.X0[0] - a @ problem.X) @ to_beta
        assert found.shared_m1[count - 1] == pytest.approx(k0[0] - 2 * a @ k[:, 0] + a @ K @ a)


def on_lines(count):
    """Four survey lines across the unit square."""
    return np.array([(x, y) for y in np.linspace(0, 1, 4) for x in np.linspace(0, 1, count // 4)])


def in_clusters(count):
    """Nearly all in five tight clusters, with a few between them."""
    random = np.random.default_rng(3)
    tight = random.uniform(0, 1, (5, 2))[np.arange(count - 40) % 5] + random.normal(0, 0.015, (count - 40, 2))
    return np.vstack([tight, random.uniform(0, 1, (40, 2))])


@pytest.mark.parametrize("model", [Model("matern", 0.005, 1, 0.8), Model("exponential", 0.2, 1, 0.6)])
@pytest.mark.parametrize("layout", [on_lines, in_clusters, lambda n: np.random.default_rng(0).random((n, 2))])
def test_neighbours_from_all_sides_predict_nearly_as_well_as_all_the_samples(layout, model):
    """The weights give the true error, with no simulation."""
    problem = Problem(layout(1200), np.random.default_rng(1).uniform(0, 1, (40, 2)))
    least = krige(problem, model).m1
    for solver in (VecchiaSolver(problem), VecchiaSolver(problem, 30)):
        found = solver.krige([model], np.eye(1200), problem.targets_at(problem.targets))
        true = error_of_weights(problem, model, found.prediction.T)
        assert 1 - 1e-9 < (true.mean() / least.mean()) ** 0.5 < 1.02
        assert found.m1[0] == pytest.approx(true, rel=0.05)


def test_a_solver_with_other_errors_answers_as_a_new_one(monkeypatch):
    for name, sites in (("ALL_CONDITIONALS", 50), ("SKETCH_FIRST", 20), ("SKETCH_REST", 20)):
        monkeypatch.setattr(f"kernels.solvers.vecchia.{name}", sites)
    (problem, y), rows = survey(80), np.arange(0, 80, 3)
    before, after = np.random.default_rng(0).random((2, 80))
    used = VecchiaSolver(problem, 20, before)
    used.each_left_out(MODEL, y, rows)
    wanted = VecchiaSolver(problem, 20, after).leave_out(MODEL, y)
    for some in (rows, rows + 1):
        found = used.with_errors(after).each_left_out(MODEL, y, some)
        assert found.error[0, some] == pytest.approx(wanted.error[0, some])
        assert found.variance[some] == pytest.approx(wanted.variance[some])


def test_a_number_of_neighbours_reaches_the_lines_on_both_sides():
    points = np.random.default_rng(0).permutation(on_lines(4000))
    near = NeighbourScales(points).around(np.array([(0.7, 0.49), (0.2, 0.45)]), 30)
    assert all(len(set(row)) == 30 and {1 / 3, 2 / 3} <= set(points[row, 1]) for row in near)


def test_a_prediction_does_not_depend_on_the_other_targets():
    problem, y = survey(400)
    solver, targets = VecchiaSolver(problem), problem.targets_at(problem.targets)
    together, alone = (solver.krige([MODEL], y, some).prediction[0] for some in (targets, targets[7:8]))
    assert alone[0] == pytest.approx(together[7], rel=1e-12)


def test_draws_at_a_few_targets_leave_out_the_far_samples(monkeypatch):
    monkeypatch.setattr("kernels.solvers.vecchia.TREND_SITES", 100)
    problem, y = survey(500, k=3, trend="linear")
    solver, targets = VecchiaSolver(problem, 20, shape=MODEL), problem.targets_at([(0.3, 0.4), (0.9, 0.1)])
    assert len(solver.narrowed(MODEL, targets)[1]) < 150
    draws, kriged = (
        conditioned(solver, [MODEL] * 4000, y, targets, np.random.default_rng(0)),
        solver.krige([MODEL], y, targets),
    )
    assert draws.mean(axis=0) == pytest.approx(kriged.prediction[0], abs=0.05)
    assert draws.var(axis=0) == pytest.approx(kriged.m1[0], rel=0.08)


@pytest.mark.parametrize("block", [(0.7, 0.7), (1, 0.02)])
def test_a_large_block_takes_the_samples_all_over_it(block):
    problem = Problem(np.random.default_rng(0).random((1200, 2)), [(0.5, 0.45)], block=block)
    found = VecchiaSolver(problem).krige([MODEL], np.zeros(1200), problem.targets_at(problem.targets))
    assert found.m1[0] == pytest.approx(krige(problem, MODEL).m1, rel=0.02)


@pytest.mark.parametrize(("nugget", "screened"), [(0.01, True), (30, False)])
def test_surrounded_targets_skip_the_tiles_only_where_near_samples_screen(nugget, screened, monkeypatch):
    problem, model = (
        Problem(np.random.default_rng(0).random((900, 2)), [(0, 0)], predict="signal"),
        replace(MODEL, nugget=nugget),
    )
    targets = problem.targets_at(np.random.default_rng(1).uniform(-0.2, 1.2, (40, 2)))
    tiled = VecchiaSolver(problem).krige([model], np.zeros(900), targets).m1
    monkeypatch.setattr("kernels.solvers.vecchia.MANY_TILES", 0)
    quick = VecchiaSolver(problem).krige([model], np.zeros(900), targets).m1
    assert quick == pytest.approx(tiled, rel=0.01)
    assert (quick != tiled).any() == screened
