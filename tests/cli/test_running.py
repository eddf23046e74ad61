import shlex
import subprocess
import sys

import pytest

import dmc
from tests.engine.support import command


def test_the_starter_runs_and_the_suggested_command_works(cli, tmp_path):
    assert cli("new study.py")[0] == 0
    ran = command("run", "study.py", "--replicates", 50, "--grid", "n=5,7", cwd=tmp_path)
    assert ran.returncode == 0
    assert "median" in ran.stdout
    assert "200/200" in ran.stderr
    code, out, _ = cli(ran.stderr.split("Next: dmc ")[1])
    assert (code, "median" in out) == (0, True)
    _, out, _ = cli("status study.zarr --verify")
    assert "200 done, 0 failed, 0 pending" in out
    assert "study.py --store study.zarr --replicates 50 --grid n=5,7" in out
    stored = float(dmc.open("study.zarr")["estimate"].sel(n=7, df=3, replicate=9)[1])
    _, out, _ = cli(
        "replay study.zarr --sel n=7 --sel df=3 --replicate 9 --study study.py --estimator median"
    )
    assert f"estimate = {stored}" in out
    (tmp_path / "study.zarr/estimate/c.0.0.0.0").unlink()
    code, out, _ = cli("status study.zarr --verify")
    assert (code, "estimate/c.0.0.0.0 is missing" in out) == (1, True)


def test_a_failure_sets_the_exit_status_and_its_command_replays_it(tmp_path):
    (tmp_path / "my study.py").write_text(
        "import dmc\n"
        "study = dmc.Study(lambda rng, kind: {'x': 1 / int(rng.random() > 0.2)},\n"
        "                  {'kind': ['a, $(b)', 'c']}, 20)\n"
    )
    ran = command("run", "my study.py", cwd=tmp_path)
    assert ran.returncode == 1
    assert "of 40 replicates failed" in ran.stderr
    words = shlex.split(ran.stderr.split("Replay it with: dmc ")[1])
    replayed = command(*words, cwd=tmp_path)
    assert (replayed.returncode, "ZeroDivisionError" in replayed.stderr) == (1, True)


def test_a_dry_run_estimates_and_stores_nothing(cli, tmp_path):
    cli("new study.py")
    code, out, _ = cli("run study.py --dry-run --replicates 5000")
    assert (code, "20,000 to compute" in out, "Time" in out) == (0, True, True)
    # 20,000 replicates of three random doubles hardly compress.
    assert 420 < float(out.split("about ")[-1].partition(" kB")[0]) < 495
    assert not (tmp_path / "study.zarr").exists()


def test_a_dry_run_takes_a_cell_whose_outputs_are_all_none(cli, tmp_path):
    (tmp_path / "study.py").write_text(
        "import dmc\n"
        "study = dmc.Study(lambda rng, n: {'x': 1 / n if n else None}, {'n': [0, 1]}, 20)\n"
    )
    code, out, _ = cli("run study.py --dry-run")
    assert (code, "40 to compute" in out) == (0, True)


def test_a_dry_run_counts_the_files_of_a_wide_study(cli, tmp_path):
    cli("new study.py")
    line = f"run study.py --replicates 3 --grid n={','.join(map(str, range(10, 60)))}"
    out = cli(f"{line} --dry-run")[1]
    assert cli(line)[0] == 0
    chunks = len(list(tmp_path.glob("study.zarr/*/c.*.*.*")))
    assert f"about {chunks * 4096 / 1e6:.1f} MB, in {chunks} more files" in out


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("run sbm-ms", "Unknown study 'sbm-ms'; did you mean 'sbm-mse'?"),
        ("run missing.py", "There is no study file missing.py"),
        ("run empty.py", "empty.py defines no study"),
        ("run broken.py", "broken.py, line 2: ZeroDivisionError"),
        ("run sbm-mse --replicates 0", "replicates is 0"),
        ("run sbm-mse --replicates=many", "--replicates is 'many'"),
        ("run sbm-mse --workers 0", "workers is 0"),
        ("run sbm-mse --workers 100000", "the limit on this machine"),
        ("run sbm-mse --seed -1", "seed is -1"),
        ("run sbm-mse --wrokers 2", "--wrokers"),
        ("run sbm-growth --grid n", "--grid is 'n'; write it as name=value"),
        ("run sbm-growth --grid n=ten", "--grid n is 'ten'; give a number"),
        ("run sbm-growth --grid size=10", "'size'"),
        ("run sbm-growth --grid n=-5", "n=-5"),
        ("run sbm-growth --grid n=10.5", "n=10.5"),
        ("run wireless --grid n=100000000000000", "limit"),
        ("run sbm-mse --max-time soon", "--max-time is 'soon'"),
        ("run sbm-mse --until p_empirical=0", "mcse is 0"),
        ("run sbm-mse --shard 4/3", "give K/N"),
        ("run sbm-mse --shard 1/3 --overwrite", "A shard cannot remove results"),
        ("run sbm-mse --timeout never", "--timeout is 'never'"),
        ("run sbm-mse --recompute mean", "Unknown estimator to recompute 'mean'"),
        ("run sbm-mse --min-replicates 5", "add --until"),
        ("run sbm-mse --store empty.py", "A store is a folder"),
        ("run sbm-mse --store .", "not a dmc store"),
        ("status nowhere", "There is no dmc store at nowhere"),
        ("new empty.py", "File exists"),
        ("rnu", "rnu"),
    ],
)
def test_bad_input_is_one_line_before_any_task(cli, tmp_path, monkeypatch, line, message):
    (tmp_path / "empty.py").touch()
    (tmp_path / "broken.py").write_text("import dmc\n1 / 0\n")
    monkeypatch.setattr("dmc.engine.clusters.local.Local.submit", None)
    code, out, errors = cli(line)
    assert (code, out, errors.count("\n")) == (2, "", 1)
    assert message in errors
    assert not list(tmp_path.glob("*.zarr"))


def test_list_names_the_built_in_studies(cli):
    names = {line.split()[0] for line in cli("list")[1].splitlines()}
    assert {"sbm-mse", "sbm-growth", "wireless"} <= names


def test_help_imports_nothing_heavy():
    words = [sys.executable, "-X", "importtime", "-m", "dmc", "--help"]
    ended = subprocess.run(words, capture_output=True, text=True, check=True)
    imported = {line.split("|")[-1].strip() for line in ended.stderr.splitlines()}
    assert "typer" in imported
    assert not imported & {
        "numpy",
        "scipy",
        "dask",
        "xarray",
        "numba",
        "pandas",
        "matplotlib",
        "zarr",
    }
