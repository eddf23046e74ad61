"""Draws the examples into a folder, fits the rule, and writes it into the package."""

import sys
from pathlib import Path

from dmc.estimators.blended.rule import RULE
from experiments.training.fit import train

if __name__ == "__main__":
    train(Path(sys.argv[1]), RULE)
