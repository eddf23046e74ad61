"""Kills runs and damages their stores at random: python -m tests.soak [FAULTS] [--seed S]

The seed fixes each store's story. Just where a kill lands also depends on the machine's timing.
"""

import argparse
import itertools
import random
import shutil
import tempfile
from collections import Counter
from pathlib import Path

from tests.soak.judge import Judge
from tests.soak.runs import Size, clean_results
from tests.soak.story import Story


def main():
    parser = argparse.ArgumentParser(prog="python -m tests.soak", description=__doc__)
    parser.add_argument("faults", type=int, nargs="?", default=1000)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--first", type=int, default=0, help="the story to begin with")
    options = parser.parse_args()
    home = Path(tempfile.mkdtemp(prefix="dmc-soak-"))
    print(f"Working in {home}, which is kept if a check fails.", flush=True)
    clean, faults, runs = clean_results(home / "clean", Size.largest()), Counter(), Counter()
    for number in itertools.count(options.first):
        folder = home / f"story-{number}"
        story = Story(folder, random.Random(f"{options.seed} {number}"), Judge(clean))
        try:
            story.play()
        except Exception as error:
            error.add_note("\n".join([f"In {folder}, after:", *story.events]))
            raise
        shutil.rmtree(folder)
        faults, runs = faults + story.faults, runs + story.runs
        print(f"Story {number}: {faults.total():,} faults so far", flush=True)
        if faults.total() >= options.faults:
            break
    shutil.rmtree(home)
    print(f"No wrong number and no finished block lost, in {number + 1 - options.first} stores.")
    for counts in (faults, runs):
        print(", ".join(f"{count:,} {name}" for name, count in counts.most_common()))


if __name__ == "__main__":
    main()
