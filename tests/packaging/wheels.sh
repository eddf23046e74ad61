#!/usr/bin/env bash
# Checks that on each system, the pinned version of all that a user installs comes as a wheel.
set -euo pipefail
cd "$(dirname "$0")/../.."

systems=(
    x86_64-manylinux_2_28 aarch64-manylinux_2_28 x86_64-pc-windows-msvc
    aarch64-apple-darwin x86_64-apple-darwin
)
extras=(--extra cluster --extra dashboard --extra s3 --extra parquet --extra matlab)

for system in "${systems[@]}"; do
    for python in 3.11 3.13; do
        .venv/bin/uv pip compile pyproject.toml --quiet "${extras[@]}" --only-binary :all: \
            --constraint deploy/constraints.txt \
            --python-platform "$system" --python-version "$python" >/dev/null
        echo "$system, Python $python: all wheels"
    done
done
