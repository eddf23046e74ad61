"""The state of a replicate, as stores and datasets record it."""

# NOT_REQUESTED marks replicates past a cell's count, and all those of a cell that does not exist.
PENDING, DONE, FAILED, NOT_REQUESTED = 0, 1, 2, 3
# Never stored: a replicate that was done, and that `results.dmc.subset` set aside.
LEFT_OUT = 4
STATE_NAMES = ("pending", "done", "failed", "not requested", "left out")

# The arrays that hold the states: of each replicate, and of each estimator on each replicate.
STATUS = "replicate_status"
ESTIMATOR_STATUS = "estimator_status"

# They follow the CF conventions for flags, which other xarray tools understand.
STATUS_ATTRIBUTES = {
    "flag_values": [PENDING, DONE, FAILED, NOT_REQUESTED],
    "flag_meanings": "pending done failed not_requested",
}
