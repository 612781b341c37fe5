"""Areas, peaks and times where a step alone would not see what the formula does."""

import numpy as np
import pytest
from helpers import ROOT, load, plaque
from scipy.integrate import quad, solve_ivp

from plaque import simulate

POINT = {"sigma_L": 3, "sigma_H": 4, "J": 4}
SOLVERS = [{}, {"psi_beta": 0.5}, {"rates": {"death": "1 + hill(a, 0.5, 4)"}}]


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("window-missed", {"week": 3.1926357, "pulse": 27.583723}),
        ("first-step", {"af": 0.67912265, "wf": 0}),
        ("abs-of-change", {"change": 10.18587}),
    ],
)
def test_results_that_were_missed(name, expected):
    plaque("sweep", ROOT / f"tests/faults/{name}.toml", "-o", "s.h5")
    for result, value in expected.items():
        assert load()[result].item() == pytest.approx(value, rel=2e-6)


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize(
    ("formula", "shape"),
    [
        ("exp(-X^2)", lambda x: np.exp(-(x**2))),
        ("1 / (1 + X^8)", lambda x: 1 / (1 + x**8)),
        ("(1 - tanh(X^2))", lambda x: 1 - np.tanh(x**2)),
        ("(1 - hill(X^2, 1, 3.5))", lambda x: 1 / (1 + abs(x) ** 7)),
        ("(1 + X^2)^-7.5", lambda x: (1 + x**2) ** -7.5),
        ("2^(-X^2)", lambda x: 2 ** -(x**2)),
    ],
)
def test_a_window_anywhere_in_a_long_rest(formula, shape, solver):
    random = np.random.default_rng(41)
    constants = {"c": random.uniform(100, 900, 9), "w": 10 ** random.uniform(-2, 0, 9)}
    window = formula.replace("X", "((t - c) / w)")
    derived = {"A": f"area({window})", "top": f"peak({window})", "on": f"when({window} > 0.9)"}
    found = simulate(
        [1000], start="steady", constants=constants, derived=derived, **POINT, **solver
    )
    np.testing.assert_allclose(found["A"], 2 * quad(shape, 0, 99)[0] * constants["w"], rtol=1e-5)
    np.testing.assert_allclose(found["top"], 1, rtol=1e-5)
    np.testing.assert_allclose(shape((found["on"] - constants["c"]) / constants["w"]), 0.9, 1e-4)


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("field", ["L", "H", "M", "mu", "f", "total_lipid"])
def test_a_kink_that_a_resting_lesion_sits_on(field, solver):
    change = f"{field} - initial({field})"
    derived = {"both": f"area(abs({change}))", "up": f"area(max(0, {change}))"}
    derived["net"] = f"area({change})"
    treatments = [{"t_start": 14, "factors": {"sigma_L": 0.5}}]
    found = simulate(
        [84], start="steady", treatments=treatments, derived=derived, **POINT, **solver
    )
    assert found["both"] == pytest.approx(2 * found["up"] - found["net"], rel=1e-5)


@pytest.mark.parametrize("power", [0, 1, 2])
def test_the_first_cells_may_grow_as_any_power(power):
    def slope(_, y):
        cells, lipid, outside, _ = y
        arriving = 0.2 * outside**power
        share = lipid / (lipid + outside) if outside else (power == 0) * 0.2 / 0.3
        return [arriving - cells, arriving - lipid, 0.1 + lipid, share]

    rates = {"recruitment": f"0.2 * L^{power}", "uptake": "0", "emigration": "0"}
    derived = {"A": "area(f)", "low": "trough(f)"}
    found = simulate([1], sigma_L=0.1, sigma_H=1, delta_L=0, J=4, rates=rates, derived=derived)
    exact = solve_ivp(slope, [0, 1], [0, 0, 0, 0], "DOP853", rtol=1e-11, atol=1e-16).y[:, -1]
    assert found["A"] == pytest.approx(exact[3], rel=2e-6)
    least = 0 if power else exact[1] / (exact[1] + exact[2])
    assert found["low"] == pytest.approx(least, abs=2e-6)
