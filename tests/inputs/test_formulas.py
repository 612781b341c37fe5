"""Formulas, constants, crossed tables and labels."""

import csv
import io

import numpy as np
import pytest
import xarray as xr
from helpers import FIELDS, datasets, files, held_sweep, info, load, plaque, sweep, write
from pictures.test_pictures import labels

EXCESS = """[parameters]\nsigma_L = "sigma_H + excess"\n[axes]
excess = { from = -2, to = 4, points = 31 }\nsigma_H = { from = 0, to = 3, points = 37 }\n"""
NAMES = ["A01", "=1+1", '<b>$5_x$ & "co"', "Zoë, 2"]
CROSSED = """[parameters]\nk_L = "10^log10_k_L"\nk_H = "k_L"\nldl_factor = "1 - dose"\nsigma_H = 1
[points]\nfile = "t.csv"\n[axes]\ndose = { from = 0, to = 1.2, points = 13 }
[dynamics]\ntimes = [5]\nstart = "steady"\n[output]\ndistribution = true\nfields = ["L", "dL_dk_H"]"""


def patients(names=NAMES):
    with open("t.csv", "w", newline="", encoding="utf-8") as file:
        rows = zip(range(4), names, [2, 3, 4, 5], [0, 1, -1, 0.5], strict=True)
        csv.writer(file).writerows([["id", "patient", "sigma_L", "log10_k_L"], *rows])


def test_a_formula_gives_the_values_of_its_parameter():
    message = sweep(EXCESS).stderr
    found = load()
    sigma_l = (found.sigma_H + found.excess).transpose("excess", "sigma_H")
    assert f"{int((sigma_l < 0).sum())} outside the domain" in message
    assert ((found.status == 4) == (sigma_l < 0)).all() and info("s.h5")["format_version"] == 2
    np.testing.assert_array_equal(found.sigma_L, sigma_l.where(sigma_l >= 0))
    assert all((found[name].isnull() == (sigma_l < 0)).all() for name in FIELDS)
    sweep("[axes]\nsigma_L = [3]\nsigma_H = [1]", name="plain")
    assert found.mu.sel(excess=2, sigma_H=1) == pytest.approx(load("plain.h5").mu.item(), rel=1e-13)
    plaque("plot", "s.h5", "--field", "mu", "-o", "m.svg")
    assert {"excess", "outside the domain"} <= set(labels("m.svg"))
    assert "formula     sigma_L = sigma_H + excess" in plaque("info", "s.h5").stdout
    crossing = plaque("contour", "s.h5", "--field", "p", "--level", "0", "--at", "sigma_H=1").stdout
    assert float(crossing.split(",")[-1]) == pytest.approx(0.84653, abs=5e-6)


def test_constants_are_set_and_units_convert():
    text = plaque("example", "dimensional").stdout.replace("1001", "11")
    sweep(text, "--set", "emigration=0.0125")
    found = load()
    assert found.attrs["J"] == 100 and found.attrs["gamma"] == pytest.approx(0.25)
    sweep("[axes]\nsigma_L = [3]\nsigma_H = [1]", name="plain")
    here = found.sel(ldl_influx=7500, hdl_influx=2500)
    assert pytest.approx(load("plain.h5").L.item(), rel=1e-12) == here.L
    write(found.attrs["sweep"], "again.toml")
    plaque("sweep", "again.toml")
    assert datasets("again.h5") == datasets("s.h5")
    assert "did you mean `beta`" in sweep(text, "--set", "bta=1", name="x", code=2).stderr


def test_a_formula_for_the_classes_sets_the_longest_distribution():
    text = '[parameters]\nJ = "2^n"\n[axes]\nn = [-1, 1, 3]\n[output]\ndistribution = true'
    sweep(text + "\n[dynamics]\ntimes = [1]", "--set", "sigma_L=2", "--set", "sigma_H=1")
    for found in (load(), load(group="dynamics")):
        assert found.m_j.count("j").values.ravel().tolist() == [0, 3, 9]


@pytest.mark.parametrize(
    "text, line, phrase",
    [
        ('gamma = "2 * bta"\n[constants]\nbeta = 1', 2, "did you mean `beta`"),
        ('gamma = "k_L"\nk_L = "k_H"\nk_H = "2 * k_L"', 3, "k_L → k_H → k_L"),
        ('gamma = "gamma"', 2, "cycle"),
        ("gamma = 1\n[axes]\nx = [1]", 4, "no formula uses"),
        ('gamma = "mu"\n[axes]\nmu = [1]', 4, "dataset"),
        ('gamma = "t"', 2, "use treatments"),
        ('gamma = "x"\n[constants]\nx = 1\n[axes]\nx = [1]', 6, "constant too"),
        ("[constants]\nkappa = 3", 3, "is a parameter"),
        ('gamma = "-2^2"', 2, "-4.0 is not allowed"),
        ('gamma = "ln(x)"\n[axes]\nx = [-1, 0.5]', 2, "every point"),
        ('gamma = "' + "1+" * 600 + '1"', 2, "1000 characters"),
        ('gamma = "' + "(" * 50 + "1" + ")" * 50 + '"', 2, "32 deep"),
        ('gamma = "1,5"', 2, "decimal point"),
    ],
    ids=range(13),
)
def test_bad_formulas_are_refused_with_their_line(text, line, phrase):
    settings = ["--set", "sigma_L=1", "--set", "sigma_H=1"]
    message = sweep("[parameters]\n" + text, *settings, code=2).stderr
    assert f"line {line}:" in message and phrase in message and files() == ["s.toml"]


def test_a_table_is_crossed_with_axes_and_its_labels_stay_text():
    patients()
    sweep(CROSSED)
    found, in_time = load(), load(group="dynamics")
    assert found.L.dims == ("point", "dose") and found.sigma_L.dims == ("point",)
    assert found.label.values.tolist() == in_time.label.values.tolist() == NAMES
    np.testing.assert_allclose(found.k_H[:, 0], [1, 10, 0.1, 10**0.5])
    assert (found.status[:, 11:] == 4).all() and in_time.m_j[:, 11:].isnull().all()
    np.testing.assert_allclose(in_time.L[:, 0, 0], found.L[:, 0], rtol=1e-6)
    exported = list(csv.DictReader(io.StringIO(plaque("export", "s.h5", "--at", "dose=0").stdout)))
    assert [row["label"] for row in exported] == [NAMES[0], "'=1+1", *NAMES[2:]]
    assert [row["sigma_L"] for row in exported] == ["2", "3", "4", "5"]
    plaque("plot", "s.h5", "--field", "dynamics/L", "-o", "m.svg")
    assert set(NAMES) <= set(labels("m.svg"))
    plaque("plot", "s.h5", "--at", "point=A01", "--format", "pdf")


def test_shards_of_a_crossed_table_merge_without_it():
    patients()
    sweep(CROSSED, name="whole")
    for shard in ("0/2", "1/2"):
        sweep(CROSSED, "--shard", shard)
    patients(NAMES[::-1])
    assert "other labels" in sweep(CROSSED, "--shard", "0/2", code=2).stderr
    write("", "t.csv")
    plaque("merge", "s.shard-0-of-2.h5", "s.shard-1-of-2.h5", "-o", "s.h5")
    for group in (None, "dynamics"):
        xr.testing.assert_equal(load(group=group), load("whole.h5", group=group))


def test_a_sweep_with_everything_new_resumes_to_the_same_bits():
    text = EXCESS.replace(
        "[axes]", "psi_beta = 'max(0, 4 * excess)'\nhdl_factor = 2\nt_stop = 9\n[axes]"
    )
    text = text.replace("37", "1201") + '[dynamics]\ntimes = [30]\nstart = "steady"\n'
    text += '[output]\nfields = ["mu", "dmu_dpsi_beta"]\n[constants]\nunused = 1'
    sweep(text, name="whole")
    with held_sweep(text) as run:
        run.kill()
    assert "constants.unused" in sweep(text, "--set", "unused=2", code=2).stderr
    assert "resumed" in sweep(text).stderr and datasets("s.h5") == datasets("whole.h5")
