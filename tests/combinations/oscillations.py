"""Asks for eigenvalues, cycles and sums over the cells, and checks what they give."""

import numpy as np

from .counts import ran
from .laws import NEGLIGIBLE, assert_near
from .own_laws import limit_classes, terms

FIELDS = ["stable", "growth_rate", "frequency", "behaviour", "cycle_period", "M_min", "M_max"]
OF_THE_CELLS = {"squares": "sum(a^2)", "foamy": "sum(a > 0.45)", "efflux": "offloaded"}


def add_results(rng, sweep):
    sweep.output["fields"] += [name for name in FIELDS if name not in sweep.output["fields"]]
    sweep.output["distribution"] = True
    if not sweep.dynamics:
        sweep.derived = OF_THE_CELLS
    limit_classes(rng, sweep)


def check_results(sweep, point, values):
    if values["status"] not in (1, 2):
        assert values["behaviour"] == 0 and np.isnan([values[name] for name in FIELDS[4:]]).all()
        return
    check_behaviour(sweep, values)
    if values["status"] == 2:
        return
    ran("the leading eigenvalue")
    first = {n: v[0] if sweep.branch == "all" and np.ndim(v) else v for n, v in values.items()}
    assert first["frequency"] >= 0
    assert first["growth_rate"] <= 0 if first["stable"] else first["growth_rate"] >= 0
    if not sweep.derived:
        return
    ran("sums against m_j")
    amounts = {name: first[name] for name in ("L", "H", *sweep.equations)}
    m = first["m_j"][: round(point["J"]) + 1]
    expected = terms(sweep.rates, OF_THE_CELLS, point | amounts, m)[2]
    for name in OF_THE_CELLS:
        assert_near(first[name], expected[name], 1e-9 * expected[name] + NEGLIGIBLE, name)


def check_behaviour(sweep, values):
    behaviour, period, least, most = (values[name] for name in FIELDS[3:])
    if sweep.branch == "reached":
        assert (behaviour == 1) == (values["status"] == 1)
    if behaviour == 1:
        ran("a lesion that rests")
        assert np.isnan(period) and least == most
        if sweep.branch in ("reached", "all"):
            assert np.nanmin(abs(values["M"] - least)) <= 1e-9 * least
    elif np.isfinite(period):
        ran("a cycle")
        assert behaviour == 2 and period > 0 and 0 <= least < most
    else:
        assert np.isnan([least, most]).all()
