"""The default estimator's training: true answers to learn from, and the rule that comes out."""

import json
import sys

import numpy as np
import pytest

from dmc.estimators.blended.rule import _network, network_weights
from experiments.training import examples, fit
from experiments.training.cases import ORIGINS, case_of
from experiments.training.evaluate import pairs_in_order
from experiments.training.families import TRAINED_ON
from experiments.training.families.groups import certain, odd_one_out
from experiments.training.families.places import fading
from experiments.training.families.populations import quota
from experiments.training.untouched import UNTOUCHED


@pytest.mark.slow
@pytest.mark.parametrize("family", [*TRAINED_ON, *UNTOUCHED])
def test_the_origins_and_the_crowd_have_the_expected_degrees(family):
    case, rng = case_of(family, 1), np.random.default_rng(1)
    graphs = [case.draw(rng) for _ in range(150)]
    degrees = np.array([drawn.adjacency.degrees[:ORIGINS] for drawn in graphs])
    # The expected degrees are themselves means over 150 draws.
    error = np.sqrt(degrees.var(axis=0) * 2 / 150)
    assert (abs(degrees.mean(axis=0) - case.expected_degrees) < 4 * error).all()
    gaps = [(adjacency.degrees[crowd] - new).mean() for adjacency, crowd, new in graphs]
    # The origins are no random sample, and a crowd's degrees count links to them too. Where the
    # blocks are fixed, the new vertices hold a copy of each old one: in a clique, one more link.
    error, copy = 4 * np.std(gaps) / 150**0.5 + 0.1 * ORIGINS, family is certain
    assert -error - copy < np.mean(gaps) < error


def test_the_gradient_is_the_slope_of_the_loss():
    drawn = examples.stacked(
        [examples.examples_of((each, 1)) for each in (fading, odd_one_out, quota)]
    )
    batch, rng = examples.Examples(*(x.astype(float) for x in drawn)), np.random.default_rng(1)
    # At a limit the fit follows another slope on purpose.
    batch.least[:], batch.most[:] = -np.inf, np.inf
    layers = [(rng.normal(0, 0.1, m.shape), rng.normal(0, 0.1, o.shape)) for m, o in _network()]
    _, slopes = fit.loss_and_gradient(layers, batch)
    for values, slope in zip([x for layer in layers for x in layer], slopes, strict=True):
        step = rng.normal(0, 1e-8, values.shape)
        values += step
        above = fit.loss_and_gradient(layers, batch)[0]
        values -= 2 * step
        below = fit.loss_and_gradient(layers, batch)[0]
        values += step
        assert (above - below) / 2 == pytest.approx((slope * step).sum(), rel=1e-3)


@pytest.mark.slow
def test_training_writes_a_usable_rule_and_draws_anew_only_for_changed_code(tmp_path, monkeypatch):
    models = examples.MODELS[:: len(examples.MODELS) // 12]
    fit.train(tmp_path, rule := tmp_path / "rule.json", models, steps=300)
    layers = [tuple(map(np.array, layer)) for layer in json.loads(rule.read_text())]
    assert [matrix.shape for matrix, _ in layers] == [matrix.shape for matrix, _ in _network()]
    (file,) = tmp_path.glob("*.npz")
    drawn, written = examples.load(file), file.stat().st_mtime_ns
    inputs, gaps = (x.reshape(drawn.noise.size, -1) for x in (drawn.inputs, drawn.gaps))
    shifts = (network_weights(layers, inputs, gaps) * gaps).sum(axis=1).reshape(drawn.noise.shape)
    errors = drawn.errors + shifts.clip(drawn.least, drawn.most) * drawn.noise
    ratios = (errors**2).mean(axis=1) / (drawn.errors**2).mean(axis=1)
    assert np.exp(np.log(ratios[:, :ORIGINS]).mean()) < 0.6

    assert examples.kept_in(tmp_path, models).stat().st_mtime_ns == written
    (edited := tmp_path / "pools.py").write_text("# Other code")
    monkeypatch.setattr(sys.modules["dmc.estimators.pools.walks"], "__file__", str(edited))
    assert [examples.kept_in(tmp_path, models)] == list(tmp_path.glob("*.npz")) != [file]


def test_pairs_in_order_counts_a_tie_as_half():
    predicted, links = np.random.default_rng(1).integers(5, size=(2, 40))
    more = np.greater.outer(links, links)
    expected = (1 + np.sign(np.subtract.outer(predicted, predicted))[more].mean()) / 2
    assert pairs_in_order(predicted, links) == pytest.approx(expected)
