PYTHON ?= python3
BIN := .venv/bin
PINS := deploy/constraints.txt
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check --constraint $(PINS)

.PHONY: demo test test-slow test-hosts test-wheel test-pins soak test-docs fuzz docs lint bench train pins

demo: .venv/has-dmc
	$(BIN)/dmc run sbm-mse

test: .venv/has-tools
	$(BIN)/pytest -m "not hosts and not slow and not docs" --numprocesses 2 --dist loadfile

test-slow: .venv/has-tools
	$(BIN)/pytest -m "slow and not hosts" --numprocesses 2 --dist loadfile

# Needs root, Slurm and iproute2; .ci/run installs them.
test-hosts: .venv/has-tools
	$(BIN)/pytest -m hosts

# Random kills and damaged files; `make soak FAULTS=100` is a short one.
soak: .venv/has-tools
	$(BIN)/python -m tests.soak $(FAULTS)

test-wheel: .venv/has-tools
	PYTHON=$(PYTHON) bash tests/packaging/installs.sh

# Checks that the dependencies have wheels for Linux, Windows and both kinds of Mac.
test-pins: .venv/has-tools
	bash tests/packaging/wheels.sh

# Validates the docstrings, and runs their examples and the code in the README and docs/.
test-docs: .venv/has-tools
	$(BIN)/pytest -m docs --numprocesses 2

# The manual, as a site in build/docs. Any warning is an error.
docs: .venv/has-tools
	$(BIN)/python -m sphinx --quiet --fresh-env --fail-on-warning --conf-dir docs/sphinx docs build/docs

# Fuzzes the readers of network files. atheris has wheels only for some platforms.
fuzz: .venv/has-tools
	$(INSTALL) atheris==3.0.0
	$(BIN)/python -m tests.graphs.fuzz -max_total_time=$(or $(SECONDS),300)

lint: .venv/has-tools
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports

# `make bench ONLY="replicate engine"` runs some of them.
bench: .venv/has-tools
	$(BIN)/python -m tests.benchmarks $(ONLY)

# Rewrites the default estimator's rule; see docs/default-estimator.md.
train: .venv/has-tools
	OMP_NUM_THREADS=1 $(BIN)/python -m experiments.training build

# One set of versions for every supported Python, so that results agree across them.
pins: .venv/has-tools
	$(BIN)/uv pip compile pyproject.toml --quiet --upgrade --all-extras --universal \
		--python-version 3.11 --fork-strategy fewest --no-header --no-annotate --output-file $(PINS)

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and \
		"dmc needs Python 3.11 or later; name one with: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv || { rm -f $@; exit 1; }

.venv/has-dmc: pyproject.toml $(PINS) | $(BIN)/python
	@echo "Installing dmc into .venv; this takes a minute or two."
	@$(INSTALL) --editable .
	@touch $@

.venv/has-tools: pyproject.toml $(PINS) | $(BIN)/python
	@echo "Installing dmc and its test tools into .venv; this takes a few minutes."
	@$(INSTALL) --editable '.[dev]'
# The tests read only its CRD files, so its many dependencies are left out.
	@$(INSTALL) --no-deps dask-kubernetes==2026.3.0
	@touch $@ .venv/has-dmc
