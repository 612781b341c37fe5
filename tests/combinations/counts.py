"""Many checks apply only to some of the random sweeps. Each counts its runs, so that none can stop unnoticed."""

from collections import Counter

RAN = Counter()
# Nine tenths of the runs over the usual seeds, since rounding on another CPU may change a few.
FEWEST = {
    "a cycle": 14,
    "a given start": 100,
    "a lesion that rests": 770,
    "a long treatment": 160,
    "a point without a course": 120,
    "a point without a steady state": 2100,
    "a steady start": 230,
    "against a finer tolerance": 280,
    "against the general solver": 48,
    "all branches": 990,
    "alone": 370,
    "by cohorts": 13,
    "derived results": 780,
    "derived results against a finer tolerance": 54,
    "derived results against the general solver": 31,
    "m_j of a steady start": 56,
    "on a shared grid": 3100,
    "on avx2": 2900,
    "on scalar": 2100,
    "single precision in place": 120,
    "summaries against m_j": 1600,
    "sums against m_j": 250,
    "the balance of HDL": 3300,
    "the balances under laws": 540,
    "the bounds of a course": 3700,
    "the leading eigenvalue": 800,
    "the level of a drug": 1000,
    "the mean of a density": 3600,
    "the sums of m_j": 3400,
}


def ran(check):
    RAN[check] += 1


def too_rare(counts):
    """Also those that have no entry above."""
    names = sorted({*FEWEST, *counts})
    return [name for name in names if not counts[name] >= FEWEST.get(name, float("inf"))]
