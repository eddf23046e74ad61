"""Local clustering and path lengths on the accuracy suite's seventeen undirected cases."""

from dmc.experiments.estimators import CASES, model
from dmc.studies.local_features import local_features_study

# A disc's links are mutual, so only these cases have a link in one direction alone.
DIRECTED = {"sbm-49-directed", "sbm-500-directed", "cities"}
LARGE = {"sbm-500", "wireless-1000", "soft-rcm", "chung-lu-4", "chung-lu-25"}


def graphs(case: str) -> int:
    """How many graphs a case's true values are means of."""
    return 200 if case in LARGE else 800


study = local_features_study(
    model, [case for case in CASES if case not in DIRECTED], graphs=graphs, replicates=80, seed=9
)
