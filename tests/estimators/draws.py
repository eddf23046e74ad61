"""The ranking and the splits that the estimator draws from a key, for others to use the same."""

import numpy as np

from dmc.estimators.mccv.splits import draw_ranking, draw_splits


def ranks_and_halves(key, vertices, origin, splits):
    ranks, sets = np.zeros(vertices, np.uint32), np.zeros((splits, (vertices + 63) // 64), "<u8")
    draw_ranking(np.uint64(key), ranks)
    draw_splits(np.uint64(key), 1, vertices, origin, sets)
    members = np.unpackbits(sets.view(np.uint8), axis=1, bitorder="little")
    return ranks, members.nonzero()[1].reshape(splits, -1)
