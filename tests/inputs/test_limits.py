"""Input past a limit is refused, and input below it takes no more memory than its job needs."""

import json
import os
import re
import resource
import subprocess
import sys

import h5py
import numpy as np
import pytest
from helpers import PLAQUE, POINT, SMALL, load, plaque, sweep, write

PARAMETERS = "[parameters]\nsigma_L = 6\nsigma_H = 1\n"


def within(megabytes):
    """As `ulimit -v`. Each further thread would reserve a heap of its own."""
    limit = (megabytes * 10**6,) * 2
    return {
        "preexec_fn": lambda: resource.setrlimit(resource.RLIMIT_AS, limit),
        "env": {**os.environ, "RAYON_NUM_THREADS": "1", "MALLOC_ARENA_MAX": "1"},
    }


def test_json_is_written_as_it_is_solved():
    command = [
        PLAQUE,
        "simulate",
        *POINT,
        "--set=J=2e5",
        "--times=0:1:40",
        "--distribution",
        "--json",
    ]
    with open("out.json", "w") as out:
        subprocess.run(command, stdout=out, check=True, **within(300))
    with open("out.json") as out:
        found = json.load(out)
    np.testing.assert_allclose(np.sum(found["m_j"], axis=1), found["M"], atol=1e-5)


def test_labels_take_little_more_memory_than_their_text():
    write("id,sigma_L,sigma_H\n" + "a,1,1\n" * 2_999_999 + "z,2.5,1\n", "t.csv")
    text = '[points]\nfile = "t.csv"\n[output]\nfields = ["L"]'
    sweep(text, **within(350))
    with h5py.File("s.h5") as file:
        assert file["label"][-1] == b"z" and file["L"][-1] == pytest.approx(1.6653, abs=1e-4)
    assert "GB of memory" in sweep(text, "--overwrite", code=2, **within(200)).stderr


def test_formulas_that_use_each_other_do_not_multiply():
    def repeated(name, times):
        return "+".join([name] * times)

    factor = f'"({repeated("t_stop", 140)}) / 1e7"'
    text = f"""{PARAMETERS}[axes]\nx = [1e-3, 2e-3]\n[dynamics]\ntimes = [99]\n[[treatment]]
        t_start = "{repeated("x", 499)}"\nt_stop = "{repeated("t_start", 120)}"
        factors = {{ k_L = {factor}, k_H = {factor}, gamma = {factor} }}"""
    sweep(text, **within(300))
    factor = 140 * 59.88 / 1e7
    plain = f"t_start = 0.499\nt_stop = 59.88\nfactors = {{ k_L = {factor}, k_H = {factor}, gamma = {factor} }}"
    sweep(f"{PARAMETERS}[dynamics]\ntimes = [99]\n[[treatment]]\n{plain}", name="plain")
    found, expected = (load(name, group="dynamics").L.values for name in ("s.h5", "plain.h5"))
    np.testing.assert_allclose(found[0], expected, rtol=1e-6)


@pytest.mark.parametrize(
    "text, times, phrase",
    [
        ("{a=1},", 2_600_000, "tables and lists"),
        ("{a.a.a.a.a.a=1},", 200_000, "tables and lists"),
        ("1,", 7_000_000, "values and lines"),
        ("1,", 3_000_000, "GB of memory"),
    ],
)
def test_a_sweep_file_with_too_many_parts_is_refused(text, times, phrase):
    assert phrase in sweep(f"treatment = [{text * times}]", code=2, **within(500)).stderr


def test_many_overlapping_treatments_multiply():
    head = f"{PARAMETERS}[dynamics]\ntimes = [1, 3]\n"
    sweep(head + "[[treatment]]\nt_start = 0.5\nt_stop = 2\nfactors = { k_L = 1.0001 }\n" * 10_000)
    one = f"[[treatment]]\nt_start = 0.5\nt_stop = 2\nfactors = {{ k_L = {1.0001**10_000} }}"
    sweep(head + one, name="one")
    found, expected = (load(name, group="dynamics").L for name in ("s.h5", "one.h5"))
    np.testing.assert_allclose(found, expected, rtol=1e-9)


def test_an_impossible_treatment_is_refused_unless_some_point_may_have_it():
    text = """[parameters]\nsigma_H = 1\n[axes]\nsigma_L = { from = 1, to = 2, points = %d }
        [dynamics]\ntimes = [1]\n[[treatment]]\nt_stop = 1\nevery = 2\ncount = 50000\n"""
    assert "above 0" in sweep(text % 20_000 + "factors = { k_L = 0 }", code=2).stderr
    sweep(text % 200 + 'factors = { k_L = "max(0, sigma_L - 1.999)" }')
    assert load().status.values.tolist() == [4] * 199 + [1]


def test_a_picture_joins_periods_that_it_cannot_tell_apart():
    doses = "t_stop = 0.001\nevery = 0.002\ncount = 50000\nfactors = { sigma_L = 0.5 }"
    sweep(f"{PARAMETERS}[dynamics]\ntimes = [0, 50, 100]\n[[treatment]]\n{doses}")
    plaque("plot", "s.h5", "--field", "dynamics/L", "-o", "p.svg")
    assert os.path.getsize("p.svg") < 200_000


HUGE = "[parameters]\nsigma_L = 2.5\nsigma_H = 1\nJ = 1e7\n[rates]\ndeath = '1 + hill(a, 0.5, 4)'\n"


def test_laws_that_memory_cannot_hold_are_refused_by_every_command():
    for command in (["steady"], ["sbml", "--start=steady"], ["sweep"]):
        assert "GB of memory" in plaque(*command, write(HUGE), code=2, **within(2000)).stderr
    said = plaque("bench", write(HUGE), "--J=10,1e7", "--max-seconds=1e9", **within(2000)).stderr
    assert said.count("GB of memory") == 2


@pytest.mark.parametrize("call", ["steady(", "simulate([1], "])
def test_python_raises_where_its_solver_would_run_out_of_memory(call):
    program = (
        f"import plaque; plaque.{call}sigma_L=2, sigma_H=1, J=10**7, rates={{'death': '1 + a^2'}})"
    )
    limit = within(2000)["preexec_fn"]
    said = subprocess.run(
        [sys.executable, "-c", program],
        capture_output=True,
        text=True,
        check=False,
        preexec_fn=limit,
    ).stderr
    assert "MemoryError: this needs about" in said


def test_a_steady_sweep_under_laws_runs_in_the_memory_that_it_asks_for():
    text = HUGE.replace("1e7", "5e5")
    asked = re.search(r"memory +about ([\d.]+) MB", sweep(text, "--dry-run").stdout)
    assert float(asked[1]) < 200
    sweep(text, **within(int(float(asked[1])) + 100))


def test_a_small_file_has_its_size_in_a_small_unit():
    said = sweep(
        SMALL, code=1, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (9999, 9999))
    )
    assert re.search(r"would take 5\d\.\d+ kB", said.stderr)
