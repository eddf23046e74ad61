"""The state of a replicate, as stores and datasets record it."""

PENDING, DONE, FAILED, NOT_REQUESTED = 0, 1, 2, 3

# The arrays that hold the states: of each replicate, and of each estimator on each replicate.
STATUS = "replicate_status"
ESTIMATOR_STATUS = "estimator_status"

# They follow the CF conventions for flags, which other xarray tools understand.
STATUS_ATTRIBUTES = {
    "flag_values": [PENDING, DONE, FAILED, NOT_REQUESTED],
    "flag_meanings": "pending done failed not_requested",
}
