"""The Python package, as it is installed."""

import ast
import inspect
import io
import multiprocessing
import subprocess
import sys
import tracemalloc
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from helpers import FIELDS, ROOT, load, reference, sweep
from helpers import plaque as program

import plaque

pytestmark = pytest.mark.filterwarnings("error::plaque.SolverWarning")
X, Y = np.linspace(0, 6, 150), np.linspace(0, 3, 131)


def test_equilibria_match_the_tables():
    for name in ("equilibria", "load_equilibria"):
        rows = reference(name)
        names = [n for n in rows if n in inspect.signature(plaque.steady).parameters]
        found = plaque.steady(**rows[names].drop_duplicates(), branch="all")
        present = ~np.isnan(found["L"])
        for field in FIELDS:
            np.testing.assert_allclose(found[field][present], rows[field], rtol=1e-10, atol=1e-13)


def test_values_agree_with_the_command_line():
    axes = f"[axes]\nsigma_L = {X[::9].tolist()}\npsi_beta = [0, 2]\nJ = [5, 9]\n"
    fields = ["mu", "profile", "dL_dk_H", "dL_dpsi_gamma", "dp_dgamma", "stable", "relaxation_time"]
    text = f'[dynamics]\ntimes = [1, 4]\nstart = "steady"\n[output]\ndistribution = true\nfields = {fields}'
    sweep(axes + text, "--set", "sigma_H=1", "--set", "ldl_factor=0.5", "--set", "t_start=2")
    shared = {"sigma_L": X[::9, None, None], "psi_beta": [[0], [2]], "J": [5, 9], "sigma_H": 1}
    found = plaque.steady(**shared, fields=fields, distribution=True).to_xarray()
    xr.testing.assert_equal(found, load())
    treated = {"ldl_factor": 0.5, "t_start": 2, "start": "steady", "distribution": True}
    course = plaque.simulate([1, 4], **shared, **treated).to_xarray()
    xr.testing.assert_equal(course.drop_vars(["status", "n_equilibria"]), load(group="dynamics"))
    assert plaque.__version__ in program("--version").stdout


@pytest.mark.parametrize("names", [["sigma_L", "sigma_H"], ["sigma_H", "sigma_L"], ["sigma_L"]])
def test_a_grid_has_the_bits_of_a_sweep(names):
    axes = dict(zip(names, [np.linspace(0, 9, 701), Y], strict=False))
    fixed = {"gamma": 0.05} | ({} if "sigma_H" in axes else {"sigma_H": 0.17})
    text = "[axes]\n" + "".join(f"{name} = {x.tolist()}\n" for name, x in axes.items())
    sweep(text + "[parameters]\n" + "".join(f"{name} = {x}\n" for name, x in fixed.items()))
    found = plaque.steady(**dict(zip(axes, np.ix_(*axes.values()), strict=True)), **fixed)
    xr.testing.assert_equal(found.to_xarray(), load())


def test_a_course_takes_fields_and_a_small_result_shows_its_values():
    point = {"sigma_L": 0.05, "sigma_H": 0.17, "gamma": 0.05, "start": "steady"}
    usual = plaque.simulate([1, 2], **point)
    chosen = plaque.simulate([1, 2], **point, fields=["total_lipid", "L"])
    assert list(chosen) == ["L", "total_lipid", "n_equilibria", "status"]
    assert (chosen["total_lipid"] == usual["A_M"] + usual["L"]).all() and usual["n_equilibria"] == 3
    assert "0.0722" in repr(usual) and "\n" not in repr(plaque.steady(sigma_L=X, sigma_H=1))


@pytest.mark.parametrize(
    "bad",
    [{"tolerance": "fine"}, {"start": 1}, {"method": None}, {"hold_H": [1, 2]}, {"branch": 0},
     {"fields": [1]}, {"fields": 1}, {"distribution": "no"}, {"threads": 1.5}],
    ids=str,
)  # fmt: skip
def test_a_wrong_option_is_named(bad):
    with pytest.raises(TypeError, match=next(iter(bad))):
        plaque.simulate(1, sigma_L=1, sigma_H=1, **bad)


def test_every_kind_of_argument_works():
    expected = plaque.steady(sigma_L=[1.0, 2.0, 3.0], sigma_H=1.0)["mu"]
    frozen = np.array([1.0, 2.0, 3.0])
    frozen.flags.writeable = False
    unaligned = np.frombuffer(b"\0" + frozen.tobytes(), offset=1)
    kinds = [
        (1, 2, 3), range(1, 4), np.arange(1, 4, dtype=np.uint8), frozen, unaligned,
        frozen.astype(">f4"), np.arange(3, 0.9, -0.5)[::-2], np.ma.array(frozen),
        pd.Series([1, 2, 3], index=[7, 5, 6]), pd.Series([1, 2, 3], dtype="Int64"),
        xr.DataArray([1, 2, 3], dims="x"), np.array([1, 2.0, 3], dtype=object),
    ]  # fmt: skip
    for kind in kinds:
        assert (plaque.steady(sigma_L=kind, sigma_H=np.float32(1))["mu"] == expected).all()
    one = plaque.steady(sigma_L=2, sigma_H=np.array(1), fields="mu")
    assert one["mu"].shape == () and one["mu"] == expected[1]
    assert list(one) == ["mu", "n_equilibria", "status"] and one.to_xarray().attrs["sigma_H"] == 1
    same = plaque.steady(sigma_L=np.broadcast_to(2.0, (4, 70)), sigma_H=1)["mu"]
    np.testing.assert_allclose(same, np.full((4, 70), expected[1]), rtol=1e-13)
    assert plaque.steady(sigma_L=[], sigma_H=[[1], [2]], distribution=True)["m_j"].shape == (
        2,
        0,
        101,
    )
    assert plaque.simulate([1, 2], sigma_L=[], sigma_H=1, distribution=True)["L"].shape == (0, 2)


def test_a_grid_is_not_expanded_and_threads_change_no_bit():
    tracemalloc.start()
    found = plaque.steady(sigma_L=np.broadcast_to(X[:, None], (150, 131)), sigma_H=Y, fields="L")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1.3 * sum(array.nbytes for array in found.values())
    table = plaque.steady(sigma_L=np.repeat(X, 131), sigma_H=np.tile(Y, 150))["L"]
    np.testing.assert_allclose(found["L"].ravel(), table, rtol=1e-12)
    for threads in (1, 5):
        assert (
            plaque.steady(sigma_L=X[:, None], sigma_H=Y, threads=threads)["L"] == found["L"]
        ).all()


def test_data_arrays_broadcast_by_name():
    ldl = xr.DataArray([1.0, 2.0], coords={"patient": ["a", "b"]})
    hdl = xr.DataArray([[1, 2], [3, 4], [5, 6]], coords={"dose": [0, 1, 2], "patient": ["a", "b"]})
    found = plaque.steady(sigma_L=ldl, sigma_H=hdl, branch="all").to_xarray()
    assert found.mu.dims == ("patient", "dose", "equilibrium")
    here = found.sel(patient="b", dose=1, equilibrium=1)
    assert here.sigma_H == 4 and here.mu == plaque.steady(sigma_L=2, sigma_H=4)["mu"]
    with pytest.raises(ValueError, match="align"):
        plaque.steady(sigma_L=ldl[::-1], sigma_H=hdl)


@pytest.mark.parametrize(
    "error, phrase, bad",
    [
        (ValueError, "kappa = 1.0 is not allowed; use a number above 1", {"kappa": [2, 1]}),
        (ValueError, "gamma = NaN is not allowed", {"gamma": np.nan}),
        (ValueError, "whole number", {"J": 2.5}),
        (ValueError, "too large", {"gamma": 10**400}),
        (ValueError, "masked", {"gamma": np.ma.array([1, 2], mask=[0, 1])}),
        (ValueError, "do not broadcast", {"gamma": [1, 2], "k_L": [1, 2, 3]}),
        (ValueError, "did you mean `low`", {"branch": "lov"}),
        (ValueError, "threads", {"threads": 0}),
        (ValueError, "axes", {"gamma": np.ones((1,) * 31)}),
        (TypeError, "did you mean `gamma`", {"gama": 1}),
        (TypeError, "did you mean `threads`", {"thread": 1}),
        (TypeError, "real numbers", {"gamma": "0.1"}),
        (TypeError, "real numbers", {"gamma": None}),
        (TypeError, "real numbers", {"gamma": 1j}),
        (MemoryError, "GB", {"gamma": np.ones((10**6, 1)), "k_L": np.ones(10**6)}),
        (MemoryError, "GB", {"gamma": np.ones(10**6), "J": 10**7, "distribution": True}),
        (
            MemoryError,
            "points",
            {"gamma": np.broadcast_to(1.0, (2**40, 1)), "k_L": np.broadcast_to(1.0, 2**40)},
        ),
    ],
    ids=range(17),
)
def test_bad_input_raises(error, phrase, bad):
    for solve in (plaque.steady, lambda **given: plaque.simulate([1], **given)):
        with pytest.raises(error, match=phrase):
            solve(sigma_L=1, sigma_H=1, **bad)


def test_bad_options_raise():
    point = {"sigma_L": 1, "sigma_H": 1}
    with pytest.raises(TypeError, match="sigma_H has no default"):
        plaque.steady(sigma_L=1)
    for phrase, bad in [
        ("only in time", {"ldl_factor": 0.5}),
        ("did you mean", {"fields": ["muu"]}),
        ("set `distribution`", {"fields": "m_j"}),
    ]:
        with pytest.raises(ValueError, match=phrase):
            plaque.steady(**point, **bad)
    continuum = {"method": "continuum", "distribution": True, "psi_beta": [0, 1]}
    for phrase, times, bad in [
        ("must increase", [2, 1], {}),
        ("must increase", [], {}),
        ("cannot be met", 1, {"tolerance": 0}),
        ("one equilibrium", 1, {"start": "steady", "branch": "all"}),
        ("not derived", 1, continuum),
    ]:
        with pytest.raises(ValueError, match=phrase):
            plaque.simulate(times, **point, **bad)


def test_points_without_values_give_one_warning():
    with pytest.warns(plaque.SolverWarning, match="1 with no finite.* 2 with a failed") as caught:
        found = plaque.steady(
            sigma_L=1,
            sigma_H=[1, 3, 1, 1],
            delta_H=0,
            k_L=[1, 1, 1e-320, 1e-320],
            L_c=[1, 1, 1e-300, 1e-300],
        )
    assert len(caught) == 1 and caught[0].filename == __file__
    assert found["status"].tolist() == [1, 2, 3, 3] and np.isnan(found["L"][1:]).all()


def burden(sigma_l):
    return float(plaque.steady(sigma_L=X[:, None] + sigma_l, sigma_H=Y, threads=3)["mu"].sum())


def test_forked_workers_work_after_the_parent():
    expected = [burden(0), burden(1)]
    with multiprocessing.get_context("fork").Pool(2) as pool:
        assert pool.map_async(burden, [0, 1]).get(60) == expected


def test_places_without_an_equilibrium_have_no_distribution():
    m = plaque.steady(sigma_L=2.5, sigma_H=1, branch="all", distribution=True)["m_j"]
    assert np.isfinite(m[0]).all() and np.isnan(m[1:]).all()


def test_the_warning_gives_the_cause_and_the_first_point():
    with pytest.warns(plaque.SolverWarning, match=r"1, the first at \[0, 1\]: .* more than three"):
        plaque.steady(sigma_L=[[1, 0.008]], sigma_H=0.064, psi_beta=1, psi_gamma=1, branch="all")


# Threads switch only when one lets go of the GIL, so `act` runs while the solver is inside.
MEANWHILE = """
import os, signal, sys, threading, numpy, plaque
sys.setswitchinterval(1e6)
is_inside, is_entered = False, threading.Event()
def note(frame, event, function):
    global is_inside
    if event.startswith("c_") and function in (plaque._native.steady, plaque._native.simulate):
        is_inside = event == "c_call"
        is_entered.set()
def meanwhile():
    while not is_inside:
        is_entered.wait()
        is_entered.clear()
    {act}
threading.Thread(target=meanwhile, daemon=True).start()
sys.setprofile(note)
for _ in range(1000):
    plaque.{call}
"""


def meanwhile(call, act):
    command = [sys.executable, "-c", MEANWHILE.format(call=call, act=act)]
    return subprocess.run(command, capture_output=True, text=True, timeout=60, check=False)


def test_other_threads_run_meanwhile():
    call = "simulate(25, sigma_L=numpy.ones(1000), sigma_H=1, threads=1)"
    assert meanwhile(call, "os._exit(7)").returncode == 7


@pytest.mark.parametrize(
    "call",
    [
        "simulate(25, sigma_L=2.5, sigma_H=1, J=3e6, method='implicit', distribution=True)",
        "simulate(1e4, sigma_L=numpy.ones(10**7), sigma_H=1, psi_beta=50)",
        "steady(sigma_L=numpy.ones(10**7), sigma_H=1, psi_beta=50, fields='stable')",
    ],
    ids=range(3),
)
def test_ctrl_c_stops_it(call):
    interrupt = "threading.Timer(0.3, os.kill, (os.getpid(), signal.SIGINT)).start()"
    assert "KeyboardInterrupt" in meanwhile(call, interrupt).stderr


def test_the_stubs_match_the_module():
    stubs = ast.parse(Path(plaque.__file__).with_suffix(".pyi").read_text())
    functions = [node for node in stubs.body if isinstance(node, ast.FunctionDef)]
    assert [stub.name for stub in functions] == ["steady", "simulate"]
    for stub in functions:
        function = getattr(plaque, stub.name)
        real = inspect.signature(function).parameters
        assert [arg.arg for arg in (*stub.args.args, *stub.args.kwonlyargs)] == list(real)
        for arg, default in zip(stub.args.kwonlyargs, stub.args.kw_defaults, strict=True):
            shown = default.value if default else inspect.Parameter.empty
            assert shown is ... or shown == real[arg.arg].default
            assert f"{arg.arg}: " in function.__doc__
    subprocess.run([sys.executable, "-m", "mypy.stubtest", "plaque._native"], check=True)


def example(name):
    printed = subprocess.check_output([sys.executable, ROOT / f"examples/{name}.py"], text=True)
    return pd.read_csv(io.StringIO(printed), sep=r"\s+", index_col=0)


def test_the_examples_run():
    fit, indices = example("fit"), example("sobol")
    np.testing.assert_allclose(fit.fitted, fit.true, rtol=5e-3)
    assert list(indices.total.nlargest(2).index) == ["sigma_L", "sigma_H"]
    assert 0.9 < indices["first"].sum() < 1.02
