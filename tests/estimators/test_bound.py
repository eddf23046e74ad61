import math

import numpy as np
import pytest
from scipy import stats

import dmc
from dmc.estimators.bound.inequality import Bound, gain_sequence
from dmc.estimators.bound.moments import local_p
from dmc.models import RCM, SBM, Beta, Disc, Generated, Points, Uniform

BLOCKS = SBM([10, 25, 15], [[0.3, 0.01, 0.01], [0.01, 0.5, 0.01], [0.01, 0.01, 0.3]])
BETA = RCM(Beta(2, 5), Disc(0.01), origin=2 / 7, n=100)


def test_every_term_is_exact_on_a_graph_without_chance():
    # A star with the origin as a leaf: degrees 1, 4 and 1 at distances 0, 1 and 2.
    star = SBM([4, 1], [[0, 1], [1, 0]])
    found = dmc.oracle_bound(star, [0.5, 0.25, 0.1], k=[1, 2], k0=1, replicates=2)
    first = 1 / 4 + 0.5 * (1 - 1 / 4)
    second = first + 0.25 * (1 / 4 - first)
    variance, total = 0.4 * 0.6, np.array([0.25, 0.35])
    expected = {
        "start": (first - 1 / 4) ** 2 * np.exp(-2 * total),
        "noise": [0.0625, 0.0725],
        "drift": total**2 * ((3 + 4 * variance * math.log(4)) / 4 + (1 - 1 / 4) ** 2),
        "mse": (second - 1 / 4) ** 2,
        "variance": variance,
    }
    expected["bound"] = expected["start"] + expected["noise"] + expected["drift"]
    for name, value in expected.items():
        np.testing.assert_allclose(found[name], value, err_msg=name)
        assert not found[f"{name}_mcse"].any()


@pytest.mark.parametrize(
    ("model", "variance"),
    [(BLOCKS, (9 * 0.21 + 40 * 0.0099) / 49**2), (BETA, BETA.p * (1 - BETA.p) / 100)],
)
def test_without_gains_the_bound_is_the_variance_of_the_empirical_estimator(model, variance):
    found = dmc.oracle_bound(model, 0, k=0, replicates=1000)
    assert float(found["bound"]) == pytest.approx(variance)
    assert abs(found["mse"] - variance) < 4 * found["mse_mcse"]


@pytest.mark.parametrize("model", [BLOCKS, BETA])
@pytest.mark.parametrize("weights", ["shell", "geometric"])
def test_the_gains_give_the_estimator_by_distance(model, weights):
    rng = np.random.default_rng(1)
    bound, gains = Bound(model, rng), gain_sequence(weights, model.n, 6)[None]
    for _ in range(10):
        graph = model.sample(rng)
        curve = dmc.curves(graph, 0, by="distance").sel(weights=weights).values
        errors = (curve[np.minimum(np.arange(1, 7), len(curve) - 1)] - model.p) ** 2
        np.testing.assert_allclose(
            bound.statistics(graph, gains, 0, rng)["mse"][0], errors, atol=1e-15
        )


def test_the_moments_of_the_links_match_a_sum_over_points():
    shares = np.array([0.8, 0.2])
    model = RCM(Points([0, 5], shares), Disc(1), origin=0, n=30)
    # Given X, a link is a Bernoulli variable whose mean is X's own share.
    second = shares @ (shares * (1 - shares))
    third = shares @ (shares * (1 - shares) * (1 - 2 * shares))
    exact = {"variance": 0.68 * 0.32, "moment_ratio": third**2 / (30 * second**3)}
    found = dmc.oracle_bound(model, 0.1, k=0, replicates=50)
    for name, value in exact.items():
        assert abs(found[name] - value) < 4 * found[f"{name}_mcse"] < 0.3 * value, name


def test_each_vertex_has_its_own_p():
    rng = np.random.default_rng(1)
    vertices = BETA.sample(rng).vs
    x, cdf = np.ravel(vertices["position"]), stats.beta(2, 5).cdf
    # The table comes from 2^20 points and lies between knots, which the last term allows for.
    tolerance = 4 * math.sqrt(0.05 / 2**20) + 2e-4
    assert np.abs(local_p(BETA, rng)(vertices) - (cdf(x + 0.01) - cdf(x - 0.01))).max() < tolerance

    square = RCM(Uniform(0, [1, 1]), Disc(0.3), origin=(0, 0), n=5)
    vertices = square.sample(rng).vs
    exact = [RCM(square.features, Disc(0.3), origin=x, n=5).p for x in vertices["position"]]
    assert np.abs(local_p(square, rng)(vertices) - exact).max() < 4 * math.sqrt(0.25 / 4096)


def test_gains_may_be_a_name_a_function_or_a_sequence():
    forms = "shell", lambda step: 1 / (step + 2), [1 / 2, 1 / 3, 1 / 4, 1 / 5]
    first, *others = (dmc.oracle_bound(BLOCKS, gains, range(3), replicates=5) for gains in forms)
    assert all(first.identical(other) for other in others)
    assert "moment_ratio" not in first


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"model": Generated(lambda: None)}, "needs an RCM or an SBM"),
        ({"gains": "vertex"}, "whose gains are random"),
        ({"gains": 1.5}, "from 0 to 1 for each step 0 to 2"),
        ({"gains": [0.1, 0.1]}, "from 0 to 1 for each step 0 to 2"),
        ({"k0": 3}, "k is 2; give a whole number of 3 or more"),
        ({"k": 50}, "to n = 49"),
        ({"k": []}, "one or more steps"),
        ({"replicates": 1}, "replicates is 1"),
    ],
)
def test_bad_input_is_named(arguments, message):
    with pytest.raises(dmc.DmcError, match=message):
        dmc.oracle_bound(**{"model": BLOCKS, "gains": 0.1, "k": 2, **arguments})
