"""Six tests that two groups have equal variances: Brown and Forsythe (1974), JASA 69, 364-367."""

import numpy as np
from scipy import special, stats

import dmc


def generate(rng, law, sizes, ratio):
    first, second = (law.rvs(n, random_state=rng) for n in sizes)
    return first * ratio**0.5, second


def f_test(groups):
    a, b = groups
    tail = special.fdtr(len(a) - 1, len(b) - 1, a.var(ddof=1) / b.var(ddof=1))
    return {"pvalue": 2 * min(tail, 1 - tail)}


def layard(groups):
    a, b = groups
    deviations = np.concatenate([a - a.mean(), b - b.mean()])
    kurtosis = (deviations**4).mean() / (deviations**2).mean() ** 2 - 3
    variance = (2 + (1 - 2 / len(deviations)) * kurtosis) * (1 / (len(a) - 1) + 1 / (len(b) - 1))
    return {"pvalue": special.chdtrc(1, np.log(a.var(ddof=1) / b.var(ddof=1)) ** 2 / variance)}


def anova_of(score):
    """The other four tests are each an analysis of variance, of some score of the data."""

    def test(groups):
        a, b = map(score, groups)
        df = len(a) + len(b) - 2
        variance = (len(a) * a.var() + len(b) * b.var()) / df * (1 / len(a) + 1 / len(b))
        return {"pvalue": special.fdtrc(1, df, (a.mean() - b.mean()) ** 2 / variance)}

    return test


def pseudovalues(x):
    n, squares = len(x), (x - x.mean()) ** 2
    without_one = (squares.sum() - squares * n / (n - 1)) / (n - 2)
    return n * np.log(x.var(ddof=1)) - (n - 1) * np.log(without_one)


LAWS = {"normal": stats.norm(), "t4": stats.t(4), "chi2-4": stats.chi2(4), "cauchy": stats.cauchy()}
SIZES = {"40+40": (40, 40), "10+10": (10, 10), "20+40": (20, 40), "10+20": (10, 20)}

study = dmc.Study(
    generate,
    grid={"law": dmc.Levels(LAWS), "sizes": dmc.Levels(SIZES), "ratio": [0.25, 0.5, 1, 2, 4]},
    # Power is studied on normal data only. With equal groups, a ratio below 1 adds nothing.
    where=lambda law, sizes, ratio: (
        ratio == 1 or (law.dist.name == "norm" and (ratio > 1 or sizes[0] < sizes[1]))
    ),
    estimators={
        "F": f_test,
        "jackknife": anova_of(pseudovalues),
        "Layard": layard,
        "Levene": anova_of(lambda x: abs(x - x.mean())),
        "W10": anova_of(lambda x: abs(x - np.sort(x)[len(x) // 10 : -len(x) // 10].mean())),
        "W50": anova_of(lambda x: abs(x - np.median(x))),
    },
    replicates=1000,
    seed=1974,
)
