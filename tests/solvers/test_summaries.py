"""`mode`, `foam_share`, `density`, and single precision."""

import io
import json
import os

import h5py
import numpy as np
import pytest
from combinations.laws import summaries_of
from helpers import POINT, SMALL, datasets, exact_csv, grid, info, load, plaque, reference, sweep
from numpy.testing import assert_allclose, assert_array_equal

import plaque as api

SUMMARIES = '[output]\nfields = ["mode", "foam_share"]\n'
IN_TIME = (
    '[dynamics]\ntimes = [0, 1, 25]\n[output]\nfields = ["dynamics/mode", "dynamics/foam_share"]\n'
)
SINGLE = 'precision = "single"\n'


def test_every_way_in_gives_the_reference():
    table = reference("shapes")
    given = table.iloc[:, :5]
    given.to_csv("t.csv", index=False)
    sweep('[points]\nfile = "t.csv"\n' + SUMMARIES + "bins = 8")
    stored = load()
    assert "m_j" not in stored and info("s.h5")["format_version"] == 3
    assert_array_equal(stored.a, (np.arange(8) + 0.5) / 8)
    printed = []
    for row in given.to_dict("records"):
        flags = [f"--set={name}={value}" for name, value in row.items()]
        printed += json.loads(plaque("steady", *flags, "--bins=8", "--json").stdout)["equilibria"]
    printed = {name: [each[name] for each in printed] for name in printed[0]}
    computed = api.steady(**given, fields=["mode", "foam_share"], bins=8)
    for found in (stored, printed, computed, computed.to_xarray()):
        assert_allclose(found["mode"], table["mode"], atol=1e-11)
        assert_allclose(found["foam_share"], table["foam_share"], rtol=1e-9)
        assert_allclose(found["density"], table.iloc[:, 7:], rtol=0, atol=1e-10)


@pytest.mark.parametrize("method", ["implicit", "cohort"])
def test_summaries_in_time_need_no_stored_classes(method):
    text = "[parameters]\nsigma_H = 1\n[axes]\nsigma_L = [0, 1.3, 2.5]\nJ = [1, 7, 400]\n"
    text += IN_TIME.replace("times", f'method = "{method}"\ntimes') + "bins = 16\nfoam_load = 0.5\n"
    sweep(text)
    sweep(text + "distribution = true", name="whole")
    found, whole = load(group="dynamics"), load("whole.h5", group="dynamics")
    assert set(found) == {"mode", "foam_share", "density"} and info("s.h5")["method"] == method
    assert found.foam_share.attrs["foam_load"] == 0.5
    for top in (1, 7, 400):
        m = whole.m_j.sel(J=top).values[..., : top + 1]
        for name, expected in summaries_of(m, 0.5, 16).items():
            assert_allclose(found[name].sel(J=top), expected, rtol=1e-12, atol=1e-15)


def test_simulate_and_python_agree_with_a_sweep():
    sweep("[parameters]\nsigma_L = 2.5\nsigma_H = 1\n" + IN_TIME + "bins = 4\nfoam_load = 0.8")
    stored = load(group="dynamics")
    options = ["--times=0,1,25", "--field=mode,foam_share", "--bins=4", "--foam-load=0.8"]
    computed = api.simulate(
        [0, 1, 25], sigma_L=2.5, sigma_H=1, fields=["mode", "foam_share"], bins=4, foam_load=0.8
    )
    for arguments in (["s.toml"], [*POINT, *options]):
        printed = json.loads(plaque("simulate", *arguments, "--json").stdout)
        for name in ("mode", "foam_share", "density"):
            assert_allclose(printed[name], stored[name], rtol=1e-12)
            assert_array_equal(computed[name], stored[name])
    table = exact_csv(io.StringIO(plaque("simulate", "s.toml", "-o", "-").stdout))
    assert list(table) == ["t", "mode", "foam_share", "a", "density"] and len(table) == 12
    assert "both" in plaque("simulate", "s.toml", "--distribution", "-o", "-", code=2).stderr


def test_the_density_converges_on_the_continuum():
    tops, edges = np.array([1e2, 1e3, 1e4, 1e5]), np.linspace(0, 1, 11)
    found = api.steady(sigma_L=1.3, sigma_H=1, J=tops, bins=10)
    M, a_c, p = (found[name][0] for name in ("M", "a_c", "p"))
    limit = -10 * M * np.diff(np.maximum(1 - edges / a_c, 0) ** (p + 1))
    errors = abs(found["density"] - limit).max(axis=1)
    # The front is 1/√J wide, and the rest converges faster.
    assert (errors[1:] < errors[:-1] / np.sqrt(10)).all()


@pytest.mark.parametrize("field", ["foam_share", "dynamics/foam_share"])
def test_level_curves_of_the_foam_share_lie_on_the_model(field):
    sweep(f'{grid(9, 7)}[dynamics]\ntimes = [5]\n[output]\nfields = ["{field}"]\nfoam_load = 0.8')
    line = exact_csv(io.StringIO(plaque("contour", "s.h5", "--field", field, "--level=0.3").stdout))
    where = {"sigma_L": line.sigma_L, "sigma_H": line.sigma_H, "foam_load": 0.8}
    if "/" in field:
        shares = api.simulate([5], **where, fields="foam_share", tolerance=1e-9)["foam_share"]
    else:
        shares = api.steady(**where, fields="foam_share")["foam_share"]
    assert len(line) > 5
    assert_allclose(shares, 0.3, atol=1e-5 if "/" in field else 1e-11)


def test_summaries_are_drawn_and_the_mode_has_no_contours():
    sweep(plaque("example", "j-scaling").stdout)
    plaque("plot", "s.h5", "--format=svg")
    assert {"mode.svg", "foam_share.svg", "dynamics-density.svg"} < set(os.listdir("s-plots"))
    with open("s-plots/density.svg") as picture:
        assert "continuum limit" in picture.read()
    assert "steps of 1/J" in plaque("contour", "s.h5", "--field=mode", code=2).stderr


@pytest.mark.parametrize(
    ("name", "output"), [("a", "bins = 3"), ("density", "bins = 3"), ("mode", 'fields = ["mode"]')]
)
def test_a_name_clashes_only_with_what_is_stored(name, output):
    text = f'[parameters]\nsigma_L = "{name}"\nsigma_H = 1\n[axes]\n{name} = [1, 2]\n[output]\n'
    assert f"`{name}`" in sweep(text + output, code=2).stderr
    sweep(text + 'fields = ["foam_share"]')
    assert list(load()[name]) == [1, 2]


@pytest.mark.parametrize(
    "line",
    [
        "bins = 0",
        "bins = 2.5",
        "bins = 1e9",
        "foam_load = 90",
        'precision = "half"',
        'fields = ["density"]',
    ],
)
def test_bad_options_are_refused(line):
    assert "line 5" in sweep(f"{SMALL}[output]\n{line}", code=2).stderr


def test_single_precision_rounds_results_and_nothing_else():
    text = '[parameters]\ngamma = "0.1 + sigma_L / 70"\n' + grid(100, 90)
    text += '[output]\nfields = ["L", "H", "p", "foam_share"]\nbins = 3\ndistribution = true\n'
    sweep(text, name="double")
    sweep(text + SINGLE)
    single, double = load(), load("double.h5")
    for name, values in double.variables.items():
        is_rounded = name in double.data_vars and values.dtype == np.float64
        assert single[name].dtype == (np.float32 if is_rounded else values.dtype)
        assert_array_equal(single[name], values.astype(single[name].dtype))
    assert os.path.getsize("s.h5") < 0.52 * os.path.getsize("double.h5")
    contours = [plaque("contour", name, "--field=p").stdout for name in ("s.h5", "double.h5")]
    assert contours[0] == contours[1]
    last = plaque("export", "s.h5", "--field=L").stdout.split(",")[-1].strip()
    assert last == str(single.L.values[-1, -1])


@pytest.mark.parametrize("shard", [[], ["--shard=0/1"], ["--shard=0/1", "--in-place"]])
def test_a_value_beyond_single_precision_fails_its_point(shard):
    text = "[parameters]\nsigma_L = 1\n[axes]\nsigma_H = [1, 1e-50, 1e12]\ndelta_H = [1e-28]\n[output]\n"
    sweep(text, name="double")
    assert 'use precision = "double"' in sweep(text + SINGLE, *shard, code=3).stderr
    if shard:
        merge = shard[1:] or ["s.shard-0-of-1.h5"]
        assert "2 points, the first" in plaque("merge", *merge, "-o", "s.h5", code=3).stderr
    with h5py.File("s.h5") as file:
        assert list(file["status"][:, 0]) == [1, 3, 3] and np.isnan(file["H"][1:]).all()
    assert datasets("double.h5")["status"] == bytes([1, 1, 1])


def test_python_rounds_to_single_precision_too():
    found = api.steady(sigma_L=[1, 2], sigma_H=1, precision="single")["L"]
    assert found.dtype == np.float32
    assert_array_equal(found, api.steady(sigma_L=[1, 2], sigma_H=1)["L"].astype(np.float32))
    with pytest.warns(api.SolverWarning, match="single precision"):
        api.simulate([1], sigma_L=1, sigma_H=1e-50, precision="single")
