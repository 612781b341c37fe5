"""What a result holds, as real clients see it."""

import h5py
import mpmath as mp
import numpy as np
import pytest
import xarray as xr
from helpers import FIELDS, ROOT, SMALL, datasets, grid, info, load, plaque, reference, sweep, write

EVERYTHING = """
[axes]
sigma_H = [1, 2.4, 0]
J = [3, 100]
sigma_L = [2.5, 2.4, 12, 0]
[dynamics]
times = [0, 0.5, 1, 2, 5, 25]
[output]
distribution = true
"""


@pytest.mark.parametrize("engine", ["h5netcdf", "netcdf4"])
def test_xarray_sees_named_dimensions(engine):
    sweep(EVERYTHING)
    steady = xr.load_dataset("s.h5", engine=engine)
    assert steady.m_j.dims == ("sigma_H", "J", "sigma_L", "j")
    assert steady.m_j.shape == (3, 2, 4, 101)
    assert steady.J.dtype == np.int64 and steady.status.dtype == np.uint8
    assert steady.attrs["format_version"] == 1 and steady.attrs["gamma"] == 0.25
    assert not {"J", "sigma_L", "sigma_H"} & set(steady.attrs)
    assert all(steady[name].attrs["long_name"] for name in steady.variables)
    assert steady.profile.flag_meanings.split()[2] == "quasi-uniform"
    assert list(steady.status.flag_values) == [0, 1, 2, 3]
    assert np.isnan(steady.m_j.sel(J=3)[..., 4:]).all()
    np.testing.assert_allclose(steady.m_j.sum("j"), steady.M, rtol=1e-13)

    in_time = xr.load_dataset("s.h5", engine=engine, group="dynamics")
    assert in_time.m_j.dims == ("sigma_H", "J", "sigma_L", "t", "j")
    np.testing.assert_allclose(in_time.m_j.sum("j"), in_time.M, rtol=1e-5)
    rows = reference("dynamic_distribution").query("J == 100")
    for (sigma_l, sigma_h, t), expected in rows.groupby(["sigma_L", "sigma_H", "t"]):
        m = in_time.m_j.sel(sigma_L=sigma_l, sigma_H=sigma_h, J=100, t=t).to_numpy()
        assert np.abs(m[expected.j] - expected.m_j).max() <= 1e-5 * m.max()


def test_h5py_sees_dimension_scales():
    sweep(SMALL)
    with h5py.File("s.h5") as file:
        assert [dimension[0].name for dimension in file["p"].dims] == ["/sigma_L", "/sigma_H"]
        assert file["p"][1, 0] == pytest.approx(-0.3021275154646451, abs=1e-12)


@pytest.mark.parametrize("engine", ["h5netcdf", "netcdf4"])
def test_a_table_of_the_reference_points_gives_the_reference(engine):
    rows = reference("equilibria").query("reached == 1")
    rows.iloc[:, :9].to_csv("points.csv", index=False)
    done = sweep('[points]\nfile = "points.csv"')
    assert f"{(rows.n_equilibria > 1).sum()} with several equilibria" in done.stderr
    result = xr.load_dataset("s.h5", engine=engine)
    assert result.kappa.dims == ("point",)
    for name in [*rows.columns[:9], "n_equilibria"]:
        np.testing.assert_array_equal(result[name], rows[name])
    for name in FIELDS:
        np.testing.assert_allclose(result[name], rows[name], rtol=1e-12, atol=1e-12 * (name == "p"))


def exact_fields(values, near):
    """The steady fields in 60 digits, from the lipid balance."""
    sigma_l, sigma_h, kappa, k_l, k_h, gamma, l_c, delta_l, delta_h = map(mp.mpf, values)
    g, e = 1 + gamma, delta_h / k_h

    def state(lipid):
        m, u = lipid / (l_c + lipid) / g, k_l * lipid
        b = (kappa - 1) * m * u + e * (u + g) - sigma_h
        w = (mp.sqrt(b * b + 4 * e * sigma_h * (u + g)) - b) / (2 * e)
        mu = u / (u + w + g)
        a = m + (kappa - 1) * m * mu
        fields = [m, a, lipid, w / k_h, mu, a / (a + lipid), u / (u + w), g / (u + w) - 1]
        return sigma_l + m - (gamma + w) * (a - m) - delta_l * lipid, fields

    bracket = (mp.mpf(near) * (1 - 1e-9), mp.mpf(near) * (1 + 1e-9))
    root = mp.findroot(lambda x: state(x)[0], bracket, solver="anderson", tol=1e-40)
    return [float(value) for value in state(root)[1]]


def test_random_and_cancelling_parameters_keep_twelve_digits():
    names = list(reference("equilibria").columns[:9])
    points = 10 ** np.random.default_rng(1).uniform(-4, 4, (1500, 9))
    points[:, 2] += 1
    points[::3, 1] = points[::3, 0]
    np.savetxt("points.csv", points, delimiter=",", header=",".join(names))
    sweep('[points]\nfile = "points.csv"')
    result = load()
    with mp.workdps(60):
        exact = np.array(
            [exact_fields(*pair) for pair in zip(points, result.L.values, strict=True)]
        )
    for name, values in zip(FIELDS, exact.T, strict=True):
        np.testing.assert_allclose(result[name], values, rtol=1e-12, atol=1e-12 * (name == "p"))


def test_ranges_are_exact():
    sweep("""[axes]
        gamma = { from = 0.01, to = 0.03, step = 0.002 }
        sigma_L = { from = 0.6, to = 0.4, step = 0.05 }
        sigma_H = { from = 0.01, to = 100, points = 5, scale = "log" }
        J = { from = 10, to = 100, points = 3, scale = "log" }""")
    result = load()
    assert list(result.gamma) == [float(f"{n}e-3") for n in range(10, 31, 2)]
    assert list(result.sigma_L) == [0.6, 0.55, 0.5, 0.45, 0.4]
    assert list(result.sigma_H) == [0.01, 0.1, 1, 10, 100]
    assert list(result.J) == [10, 32, 100]


def test_branches_and_fields_on_request():
    text = """[parameters]\nsigma_L = 0.05\ngamma = 0.05\n[axes]\nsigma_H = [0.17, 0.145]
        [output]\nfields = ["L", "total_lipid", "relaxation_time"]\n[steady]\n"""
    expected = {"": [0.0722, 1.3142], "low": [0.0722, 0.0816], "high": [1.1162, 1.3142]}
    for branch, lipid in expected.items():
        sweep(text + (branch and f'branch = "{branch}"'), "--overwrite")
        result = load()
        np.testing.assert_allclose(result.L, lipid, atol=1e-4)
    assert set(result) == {"L", "total_lipid", "relaxation_time", "status", "n_equilibria"}
    assert result.total_lipid[0] == pytest.approx(9.0465497)


def test_points_without_an_equilibrium_or_a_solution_are_marked():
    text = """[parameters]\ndelta_L = 0\nJ = 4\n[axes]\nsigma_L = [3, 12]\nsigma_H = [1, 0]
        [dynamics]\ntimes = [2]\nmethod = "continuum"\n[output]\ndistribution = true"""
    # Without offloading, the continuum model's density at a = 1 is infinite.
    done = sweep(text, code=3)
    assert "1 with none, 2 failed" in done.stderr
    result, in_time = load(), load(group="dynamics")
    assert result.status.values.tolist() == [[1, 3], [2, 3]]
    for name in [*FIELDS, "m_j"]:
        assert (np.isnan(result[name]) == (result.status != 1)).all()
    assert (np.isnan(in_time.m_j) == (result.status == 3)).all()
    assert ((result.profile == 0) == (result.status != 1)).all()


def test_the_stored_sweep_reproduces_the_result_on_any_number_of_threads():
    sweep(grid(70, 300) + "[dynamics]\ntimes = [1]\nhold_H = 0.3", "--set", "γ=0.05")
    assert (load(group="dynamics").H == 0.3).all()
    sweep(load().attrs["sweep"], "--threads", 5, name="again")
    assert datasets("again.h5") == datasets("s.h5")


@pytest.mark.parametrize("path", sorted(ROOT.glob("sweeps/*.toml")), ids=lambda path: path.stem)
def test_every_shipped_sweep_runs(path, tmp_path):
    assert path.stem in plaque("example").stdout
    assert plaque("example", path.stem).stdout == path.read_text()
    plaque("sweep", path, "--plot")
    result = load(f"{path.stem}.h5")
    assert (result.status == 1).any() and result.status.isin([1, 4]).all()
    has_several = path.stem in ("bistable", "bifurcation", "hysteresis", "load-dependent")
    assert (result.n_equilibria > 1).any() == has_several
    pictures = list(tmp_path.glob(f"{path.stem}-plots/*"))
    assert pictures and all(picture.read_bytes().startswith(b"\x89PNG") for picture in pictures)


def test_a_version_1_file_still_opens():
    fixture = ROOT / "tests/fixtures/version-1.h5"
    described = info(fixture)
    assert described["format_version"] == 1 and described["counts"]["ok"] == 6
    lines = plaque("export", fixture, "--field", "p", "--at", "sigma_L=2.5").stdout.split()
    assert float(lines[1].split(",")[-1]) == pytest.approx(-0.3021275154646451, abs=1e-12)
    assert "drew 17 pictures" in plaque("plot", fixture, "--format", "svg").stderr
    plaque("sweep", write(described["sweep"]))
    for group in (None, "dynamics"):
        xr.testing.assert_allclose(load(group=group), load(fixture, group=group), atol=1e-6)
