"""Summaries across a table's rows, arms, exact folds, and curves over whole numbers."""

import io
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import ROOT, exact_csv, grid, load, plaque, sweep, write
from numpy.testing import assert_allclose, assert_array_equal

import plaque as api
from pictures.test_picture_notes import plot
from pictures.test_pictures import labels

INFLUX = np.random.default_rng(4).uniform(4, 8, 31)
COHORT = """[parameters]\nsigma_H = 1\n[points]\nfile = "c.csv"
[axes]\nstatin = { from = 0, to = 0.8, points = 9 }\nhdl = [0, 0.5, 1, 1.5, 2, 2.5, 3, 3.5]
[[treatment]]\nt_start = 1\nfactors = { sigma_L = "1 - statin", sigma_H = "1 + hdl" }
[dynamics]\nstart = "steady"\ntimes = [0, 1, 2, 5, 10, 20, 30, 40]
[derived]\nremaining = "final(L) / initial(L)"\nresponds = "remaining < 0.5"
"""
WEDGE = """[parameters]\ngamma = 0.05\n[axes]\nsigma_L = { from = 0, to = 1.6, points = 101 }
sigma_H = { from = 0, to = 2, points = 101 }
"""


def cohort(text=COHORT):
    pd.DataFrame({"sigma_L": INFLUX}).to_csv("c.csv", index=False)
    sweep(text)


def table(*args):
    return exact_csv(io.StringIO(plaque(*args).stdout))


@pytest.mark.parametrize(
    ("across", "summary"),
    [("mean", np.mean), ("median", np.median), ("q90", lambda x, axis: np.quantile(x, 0.9, axis))],
)
def test_export_summarises_the_rows_as_numpy_does(across, summary):
    cohort()
    found = table("export", "s.h5", "--field", "dynamics/L,remaining", "--across", across)
    assert list(found)[:3] == ["statin", "hdl", "t"]
    courses = summary(load(group="dynamics").L.values, axis=0)
    assert_allclose(found.filter(like="L").squeeze(), courses.ravel(), rtol=1e-13)
    assert_allclose(found.remaining[::8], summary(load().remaining.values, axis=0).ravel(), 1e-13)


def test_rows_without_an_answer_are_left_out_aloud():
    cohort(COHORT.replace('"1 - statin"', '"1 - statin * sigma_L / 4"'))
    done = plaque("export", "s.h5", "--field", "remaining", "--across", "mean")
    remaining = load().remaining
    assert f"up to {int(remaining.isnull().sum('point').max())} rows" in done.stderr
    assert_allclose(
        pd.read_csv(io.StringIO(done.stdout)).remaining, remaining.mean("point").values.ravel()
    )
    assert "leaves them out" in plot("--field", "remaining", "--across", "mean")


def test_what_has_no_summary_is_refused():
    cohort()
    for flags, cause in [
        ("--field status --across mean", "no mean"),
        ("--field remaining --across q0.9", "q90"),
        ("--field remaining --across mean --at point=3", "no rows can be chosen"),
    ]:
        for command in ("export", "plot"):
            assert cause in plaque(command, "s.h5", *flags.split(), code=2).stderr
    sweep(grid(3, 3), "--overwrite")
    assert "no point table" in plaque("export", "s.h5", "--across", "mean", code=2).stderr


def test_the_dose_that_halves_the_median_does_so():
    cohort()
    flags = ["--field", "remaining", "--across", "median", "--level", "0.5"]
    curve = table("contour", "s.h5", *flags)
    assert len(curve) > 3 and set(curve.line) == {curve.line[0]}
    factors = {"sigma_L": 1 - curve.statin.to_numpy(), "sigma_H": 1 + curve.hdl.to_numpy()}
    treatments = [{"t_start": 1, "factors": factors}]
    lipid = api.simulate(
        [0, 40], sigma_L=INFLUX[:, None], sigma_H=1, start="steady", treatments=treatments
    )["L"]
    assert_allclose(np.median(lipid[..., 1] / lipid[..., 0], axis=0), 0.5, atol=2e-5)
    for name, column in api.contour("s.h5", "remaining", 0.5, across="median").items():
        assert_array_equal(column, curve[name])


def test_contours_in_python_speak_of_their_own_arguments():
    sweep(grid(21, 17))
    found = api.contour("s.h5", "p", 0, at={"sigma_H": 1})
    assert_allclose(api.steady(sigma_L=found["sigma_L"], sigma_H=1)["p"], [0, 0], atol=1e-9)
    assert api.contour("s.h5", "mu", 7)["sigma_L"].size == 0
    with pytest.raises(ValueError, match="sigma_X") as refusal:
        api.contour("s.h5", "p", at={"sigma_X": 1})
    assert "--" not in str(refusal.value)


def test_arms_are_overlaid_and_maps_stay_within_the_doses():
    cohort()
    plot("--field", "dynamics/L", "--at", "statin=0,0.4", "--at", "hdl=0")
    texts = labels("p.svg")
    assert {
        f"statin = {dose}: {part}" for dose in (0, 0.4) for part in ("median", "25% to 75%")
    } <= set(texts)
    assert sum(text.startswith("treatment") for text in texts) == 1
    plot("--field", "responds", "--across", "mean")
    assert any("mean" in text and "31" in text for text in labels("p.svg"))
    assert not any(text.startswith("−") for text in labels("p.svg"))


def test_a_band_that_reaches_never_is_still_drawn():
    cohort(COHORT + 'halved = "when(L < 3)"')
    quantiles = load().halved.sel(hdl=0).quantile([0.05, 0.95], "point", method="nearest")
    assert np.isinf(quantiles[1]).any() and np.isfinite(quantiles[0][np.isinf(quantiles[1])]).any()
    plot("--field", "halved", "--at", "hdl=0", "--range", "statin=0:0.5")
    assert "5% to 95%" in labels("p.svg")


def test_the_bifurcation_diagram_marks_the_cusp():
    sweep(WEDGE)
    folds = table("contour", "s.h5", "--field", "n_equilibria")
    cusps = folds[folds.cusp == 1]
    assert_allclose(cusps.sigma_L, 1.0294, atol=1e-4)
    assert len(cusps) >= 1 and cusps.sigma_L.max() == folds.sigma_L.max()
    plot("--field", "n_equilibria")
    assert {"fold", "cusp"} <= set(labels("p.svg"))


def test_a_level_curve_crosses_an_axis_of_whole_numbers():
    plaque("sweep", ROOT / "tests/faults/contour-over-count.toml", "-o", "s.h5")
    level = ["contour", "s.h5", "--field", "dynamics/L", "--level", "8"]
    curve = table(*level)
    assert curve.line.nunique() == 1 and sorted(curve.n) == [7, 8, 9, 10]
    doses = {"t_stop": 1, "every": 2, "count": curve.n, "factors": {"sigma_L": 1 - curve.dose}}
    assert_allclose(api.simulate([20], sigma_L=6, sigma_H=1, treatments=[doses])["L"], 8, rtol=2e-5)
    jump = table(*level, "--at", "dose=0.8").squeeze()
    assert jump["jump"] == 1 and 7 < jump.n < 8


def test_the_regimen_example_has_whole_curves():
    plaque("sweep", write(plaque("example", "regimen").stdout), "-o", "s.h5")
    curves = table("contour", "s.h5", "--field", "dynamics/L", "--at", "t=240", "--level", "10")
    assert curves.line.nunique() == 1 and len(curves) == 8


def test_a_range_limits_the_values():
    sweep(grid(21, 17))
    for flags in ([], ["--at", "sigma_H=0.5"]):
        plot("--field", "L", "--range", "L=0:20", *flags)
        assert max(float(text) for text in labels("p.svg") if text[0].isdigit()) == 20


def test_a_scatter_plot_takes_one_column_and_labels_take_subscripts():
    pd.DataFrame({"sigma_L": INFLUX, "sigma_H": INFLUX[::-1]}).to_csv("c.csv", index=False)
    sweep('[points]\nfile = "c.csv"')
    plot("--field", "L", "--x", "sigma_H", "--label", "L=A_M of my_file <b>")
    texts = labels("p.svg")
    assert any("HDL" in text for text in texts) and not any("LDL" in text for text in texts)
    assert "AM of my_file <b>" in texts and "<b>" not in Path("p.svg").read_text()


@pytest.mark.parametrize(
    "model",
    [
        "[parameters]\ngamma = 0.05\n[steady]\nbranch = 'all'",
        "[parameters]\ngamma = 0.05\n[steady]\nbranch = 'high'",
        "[parameters]\npsi_beta = 2",
        "[parameters]\nJ = 12\n[rates]\ndeath = '1 + 3 * a^2'",
        "[parameters]\ndelta_H = 0",
    ],
)
@pytest.mark.parametrize("rows", [1, 6])
def test_a_summary_of_rows_suits_every_model(model, rows):
    pd.DataFrame({"sigma_L": np.linspace(0.05, 0.3, rows)}).to_csv("c.csv", index=False)
    sweep(model + '\n[points]\nfile = "c.csv"\n[axes]\nsigma_H = [0.1, 0.17, 0.3, 0.4, 30]')
    done = plaque("export", "s.h5", "--field", "L", "--across", "mean")
    found = pd.read_csv(io.StringIO(done.stdout), skip_blank_lines=False).L
    assert_allclose(found, load().L.mean("point").values.ravel(), rtol=1e-12)
    plaque("plot", "s.h5", "--field", "L", "--across", "median", "-o", "p.svg")
    assert any("median" in text for text in labels("p.svg"))
