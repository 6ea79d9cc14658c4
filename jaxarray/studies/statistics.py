"""Spread, and rank tests against the best."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np


class Comparison(NamedTuple):
    """Of one sample with the best. All are None for the best itself."""

    p_value: float | None = None  # two-sided Mann-Whitney U
    p_holm: float | None = None  # corrected for the number of samples compared with the best
    win_share: float | None = None  # the chance that a run beats one of the best's; ties are half


def spread(costs: Sequence[float]) -> dict[str, float | None]:
    names = ("median", "q1", "q3", "worst", "mean", "std")
    if not costs:
        return dict.fromkeys(names)
    quantiles = np.percentile(costs, [50, 25, 75, 100]).tolist()
    deviation = float(np.std(costs, ddof=1)) if len(costs) > 1 else None
    return dict(zip(names, (*quantiles, float(np.mean(costs)), deviation), strict=True))


def holm(p_values: Sequence[float]) -> list[float]:
    """Holm's step-down correction, which holds however the tests depend on each other."""
    order = np.argsort(p_values)
    corrected = np.empty(len(order))
    scaled = np.asarray(p_values)[order] * np.arange(len(order), 0, -1)
    corrected[order] = np.maximum.accumulate(scaled).clip(max=1)
    return corrected.tolist()


def compare(samples: Sequence[Sequence[Any]]) -> tuple[int, list[Comparison]]:
    """The sample of least mean rank, and each against it. Values need only have an order."""
    if len(samples) == 1:
        return 0, [Comparison()]
    from scipy import stats  # slow to import

    distinct = sorted({value for sample in samples for value in sample})
    place = {value: index for index, value in enumerate(distinct)}
    pooled = stats.rankdata([place[value] for sample in samples for value in sample])
    ranks = np.split(pooled, np.cumsum([len(sample) for sample in samples])[:-1])
    best = int(np.argmin([each.mean() for each in ranks]))
    others = [index for index in range(len(ranks)) if index != best]
    tests = [stats.mannwhitneyu(ranks[best], ranks[index]) for index in others]
    p_values = [float(np.nan_to_num(test.pvalue, nan=1.0)) for test in tests]  # NaN: all tied
    comparisons = [Comparison()] * len(ranks)
    for index, test, p_value, corrected in zip(
        others, tests, p_values, holm(p_values), strict=True
    ):
        pairs = len(ranks[best]) * len(ranks[index])
        comparisons[index] = Comparison(p_value, corrected, float(test.statistic) / pairs)
    return best, comparisons
