"""The accuracy suite: the default estimator, empirical Bayes and MCCV on twenty kinds of graph."""

import dmc
from dmc.estimators.mccv.method import checked_method
from dmc.experiments.estimators import CASES, model
from dmc.studies.suite import ACCURACY_LABELS, Accuracy

compare = Accuracy(model, checked_method(ties="average", splits=100), keep=())

study = dmc.Study(
    compare,
    grid={"case": list(CASES)},
    replicates=2000,
    seed=7,
    name="accuracy",
    constants=compare.constants,
    coords=ACCURACY_LABELS,
)
