"""The oracle inequality beside the simulated MSE by distance, for the SBM and the Beta design."""

from dmc.experiments import designs, sbm_mse
from dmc.studies.bound_check import bound_study

study = bound_study(
    {"sbm": sbm_mse.model(49), "beta": designs.model("beta", "high", 100)},
    k_max=8,
    replicates=2000,
    seed=7,
    name="theory-bound",
)
