#!/usr/bin/env bash
# Installs the last commit as a user would, from a git URL and from a wheel, and runs it elsewhere.
set -euo pipefail
project=$(cd "$(dirname "$0")/../.." && pwd)
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"

"${PYTHON:-python3}" -m venv venv
export PATH="$scratch/venv/bin:$PATH" XDG_CACHE_HOME="$scratch/cache"
pip() { python -m pip --quiet --disable-pip-version-check "$@"; }

pip install --constraint "$project/deploy/constraints.txt" "git+file://$project"
mkdir from-git && cd from-git
dmc run cities --replicates 20
dmc query cities.zarr mse
cd ..

# The wheel is built from the source archive, so both must be whole.
git clone --quiet "$project" source
"$project/.venv/bin/python" -m build --outdir dist source >/dev/null
pip install --force-reinstall --no-deps dist/*.whl
git clone --quiet "$project" clean
rm -rf source
mkdir from-wheel && cd from-wheel
python "$project/tests/packaging/check_installed.py" ../clean
dmc new study.py
dmc run study.py --replicates 20
dmc pack study.zarr
dmc report study.zarr.zip
dmc paper --replicates 20 --output paper
test -s paper/report.html
