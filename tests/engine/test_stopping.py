import numpy as np
import pytest

import dmc
from tests.engine.support import assert_same_bits


def noisy(rng, sd):
    return {"x": rng.normal(0, sd)}


def precise(mcse, block_size=None, **rule):
    until = dmc.Precision("x", mcse, minimum=50, **rule)
    return dmc.Study(noisy, {"sd": [0.1, 1.0, 100.0]}, 3000, until=until, block_size=block_size)


def test_each_cell_stops_at_its_error_within_its_limits(tmp_path, cluster):
    results = dmc.run(precise(0.05), tmp_path, cluster).load()
    counts = results["x"].count("replicate")
    errors = results["x"].std("replicate", ddof=1) / np.sqrt(counts)
    assert counts.sel(sd=[0.1, 100.0]).values.tolist() == [50, 3000]
    assert errors.sel(sd=1.0) <= 0.05
    assert counts.sel(sd=1.0) < 1.5 / 0.05**2
    assert dmc.status(tmp_path).pending == 0


def test_the_stopping_point_does_not_depend_on_blocks_or_history(tmp_path, cluster):
    direct = dmc.run(precise(0.05, block_size=32), tmp_path / "direct", cluster)
    dmc.run(precise(0.03), tmp_path / "longer", cluster)
    assert_same_bits(dmc.run(precise(0.05), tmp_path / "longer", cluster), direct)


def test_with_a_truth_the_error_is_that_of_the_mse(tmp_path, cluster):
    squares = dmc.run(precise(0.05, truth=0.0), tmp_path, cluster)["x"].sel(sd=1.0).load() ** 2
    assert 0.04 < squares.std(ddof=1) / np.sqrt(squares.count()) <= 0.05


def test_an_unknown_variable_is_named(tmp_path, cluster):
    study = dmc.Study(noisy, {"sd": [1]}, until=dmc.Precision("y", 0.1))
    with pytest.raises(dmc.DmcError, match="Unknown variable in until 'y'; choose from x"):
        dmc.run(study, tmp_path, cluster)


def test_a_cell_that_stops_without_having_seen_a_rare_event_is_pointed_out(cluster, capsys):
    study = dmc.Study(lambda rng: {"hit": rng.random() < 1e-6}, until=dmc.Precision("hit", 1e-7))
    assert dmc.run(study, None, cluster).sizes["replicate"] == 100
    assert "the same 'hit' in every replicate" in capsys.readouterr().err
