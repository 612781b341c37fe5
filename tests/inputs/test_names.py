"""What a name in a formula stands for, where it could stand for two things."""

import shutil
import warnings

import numpy as np
import pytest
import tomllib
from helpers import ROOT, info, load, plaque, sweep

from plaque import contour, simulate, steady

POINT = {"sigma_L": 2.5, "sigma_H": 1, "J": 4}
SOLVERS = [{}, {"psi_beta": 0.5}, {"rates": {"death": "1 + hill(a, 0.5, 4)"}}]


def fault(name):
    return (ROOT / f"tests/faults/{name}.toml").read_text()


def test_a_treated_name_is_untreated_and_says_so():
    assert "write treated(sigma_L)" in sweep(fault("treated-rate")).stderr
    assert load().came_in == pytest.approx(25) and info("s.h5")["format_version"] == 4
    mended = fault("treated-rate").replace("(sigma_L)", "(treated(σ_L))")
    assert "warning" not in sweep(mended, "--overwrite").stderr
    assert load().came_in == pytest.approx(2.5) and info("s.h5")["format_version"] == 5
    with pytest.warns(UserWarning, match=r"write treated\(sigma_H\)"):
        simulate([1], hdl_factor=2, derived={"x": "area(sigma_H)"}, **POINT)
    with pytest.raises(ValueError, match="takes the name of one parameter"):
        simulate([1], derived={"x": "treated(2 * sigma_H)"}, **POINT)


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("varying", [0, 1])
def test_treated_is_the_product_of_all_that_is_in_force(solver, varying):
    factors = np.linspace(0.1, 0.9, 9)
    treatments = [{"t_start": 1, "t_stop": 2, "every": 3, "count": 2, "factors": {"sigma_L": "c"}}]
    treatments += [{"t_start": 8, "factors": {"sigma_L": "since + d"}}] * varying
    drugs = {"d": {"t_start": 8, "half_life": 1}} if varying else None
    derived = {"now": "treated(sigma_L)", "came": "area(now)", "least": "trough(now)"}
    derived |= {"on": "when(now < 2.4)", "same": "final(treated(gamma) / gamma)"}
    found = simulate(
        [0, 1, 2, 4.5, 6, 7.5, 10],
        treatments=treatments,
        drugs=drugs,
        derived=derived,
        constants={"c": factors},
        time_unit=0.5,
        ldl_factor=2,
        t_start=4.5,
        t_stop=6,
        **POINT,
        **solver,
    )
    last, late = (2.25, 2 + 0.75 / np.log(2)) if varying else (1, 2)
    expected = np.array([[1, c, 1, 2 * c, 1, 1, last] for c in factors])
    np.testing.assert_allclose(found["now"], 2.5 * expected, rtol=1e-14)
    np.testing.assert_allclose(found["came"], 2.5 * (7 + 2.5 * factors + late), rtol=1e-6)
    np.testing.assert_allclose(found["least"], 2.5 * factors)
    assert found["on"] == pytest.approx(1) and found["same"] == pytest.approx(1)


def test_treated_takes_a_name_of_the_laws_and_is_untreated_at_rest():
    model = {"rates": {"death": "1 + s * a"}, "constants": {"s": 3}, **POINT}
    treatments = [{"t_start": 1, "factors": {"s": 0.5}}]
    found = simulate([2], treatments=treatments, derived={"x": "area(treated(s))"}, **model)
    assert found["x"] == pytest.approx(4.5)
    assert steady(derived={"x": "treated(s)"}, **model)["x"] == 3


def test_t_start_in_a_drug_is_its_own():
    assert "warning" not in sweep(fault("t_start-in-a-drug")).stderr
    assert load(group="dynamics").d.item() == pytest.approx(14)
    drugs = {"d": {"dose": "t_start", "t_start": np.array([1, 2]), "half_life": 1e9}}
    found = simulate([3], drugs=drugs, rates={"death": "1 + d"}, **POINT)
    np.testing.assert_allclose(found["d"], [[1], [2]])


@pytest.mark.parametrize(
    "line",
    ["[derived]\nx = 'area(t > t_start)'", "[[treatment]]\nfactors = { k_L = '1 + t_start' }"],
)
def test_a_time_that_was_never_set_is_doubted(line):
    text = fault("t_start-in-a-drug") + line
    assert "`t_start` is here the parameter, which is not set" in sweep(text).stderr
    assert "not set" not in sweep(text, "--set", "t_start=0", "--overwrite").stderr


def test_a_released_result_keeps_its_reading_and_does_not_mix_with_a_new_one():
    for shard in (0, 1):
        shutil.copy(ROOT / f"tests/fixtures/0.4.0/t_start.shard-{shard}-of-2.h5", f"old{shard}.h5")
    plaque("merge", "old0.h5", "old1.h5", "-o", "old.h5")
    assert load("old.h5", group="dynamics").d.item() == pytest.approx(28)
    assert info("old.h5")["format_version"] == 4
    sweep(fault("t_start-in-a-drug"), "--shard", "1/2")
    said = plaque("merge", "old0.h5", "s.shard-1-of-2.h5", "-o", "mixed.h5", code=2).stderr
    assert "another meaning to t_start" in said


def test_a_users_name_hides_a_summary():
    sweep(fault("axis-called-mode"))
    assert load().x.values.tolist() == [1, 2]


@pytest.mark.parametrize(
    ("name", "said"), [("raised-dot", "decimal point"), ("j-with-underscore", "write j for")]
)
def test_what_would_be_misread_is_refused(name, said):
    assert said in sweep(fault(name), code=2).stderr
    with pytest.raises(ValueError, match=said):
        steady(rates=tomllib.loads(fault(name))["rates"], **POINT)


def test_a_raised_dot_that_can_only_multiply_does():
    found = steady(derived={"x": "2·10^2·k1·3·a2"}, constants={"k1": 5, "a2": 7}, **POINT)
    assert found["x"] == pytest.approx(21000)


def test_a_capital_delta_is_doubted():
    said = "`ΔL` is read as the parameter delta_L"
    assert said in sweep(fault("raised-dot").replace("0·5", "ΔL")).stderr
    with pytest.warns(UserWarning, match=said):
        steady(derived={"x": "L + ΔL"}, **POINT)


def test_a_name_that_looks_like_a_derivative_is_the_users():
    sweep(fault("named-like-a-derivative"))
    assert load().dL_ds == 7
    amount = fault("named-like-a-derivative").replace("[derived]", "[equations]")
    sweep(amount.replace("0*L", "0*L - dL_ds"), "--overwrite")
    assert load().dL_ds == pytest.approx(7)


@pytest.mark.parametrize("axes", [("level", "line"), ("jump", "contour_jump")])
def test_axes_keep_their_names_beside_the_headings_of_level_curves(axes):
    x, y = axes
    sweep(f"[parameters]\nsigma_L = '{x}'\nsigma_H = '{y}'\n[axes]\n{x} = [1, 3]\n{y} = [0.5, 1.5]")
    prefix = "contour_" * (x == "level")
    headings = [f"{prefix}level", f"{prefix}line", x, y]
    assert (
        plaque("contour", "s.h5", "--field=L", "--level=1").stdout.split()[0].split(",") == headings
    )
    with warnings.catch_warnings(action="ignore"):
        found = contour("s.h5", "L", 1)
    assert list(found) == headings and found[f"{prefix}line"].dtype == int
    np.testing.assert_allclose(steady(sigma_L=found[x], sigma_H=found[y])["L"], 1)


@pytest.mark.parametrize("name", ["A", "e"])
def test_one_letter_is_no_slip_for_another(name):
    said = sweep(fault("raised-dot").replace("0·5", name), code=2).stderr
    assert f"unknown name `{name}`" in said and "did you mean" not in said


def test_too_many_doses_are_blamed_on_the_drug_that_has_most():
    one = "[drugs.z]\nhalf_life = 1\n"
    many = "[drugs.d]\nhalf_life = 1\nevery = 1e-4\ncount = 100000\n"
    start = "[parameters]\nsigma_L = 2\nsigma_H = 1\n[dynamics]\ntimes = [20]\n"
    assert "drugs.d.every: there are more" in sweep(start + many + one, code=2).stderr
    with pytest.raises(ValueError, match="time.*there are more than"):
        simulate([20], drugs={"d": {"half_life": 1, "times": np.linspace(0, 9, 100_001)}}, **POINT)
