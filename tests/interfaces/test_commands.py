"""steady, simulate, export, sbml, the help, and the Python examples."""

import contextlib
import io
import json
import os
import pty
import re
import shutil
import subprocess
import sys
from pathlib import Path

import h5py
import libsbml
import numpy as np
import pandas as pd
import pytest
import roadrunner
from brakes import slow_steps
from helpers import (
    FIELDS,
    PLAQUE,
    POINT,
    ROOT,
    SMALL,
    exact_csv,
    files,
    grid,
    load,
    plaque,
    reference,
    start,
    sweep,
    write,
)


def test_steady_lists_every_equilibrium():
    rows = reference("equilibria").query("sigma_H == 0.145")
    settings = ["--set", "sigma_L=0.05", "--set", "sigma_H=0.145", "--set", "gamma=0.05"]
    report = json.loads(plaque("steady", *settings, "--json").stdout)
    found = pd.DataFrame(report["equilibria"])
    np.testing.assert_allclose(found[FIELDS], rows[FIELDS], rtol=1e-12)
    assert list(found.stable) == [True, False, True]
    assert list(found.reached) == [False, False, True]
    assert report["parameters"]["J"] == 100
    assert "1.31421321243" in plaque("steady", *settings).stdout
    none = ["--set", "sigma_L=12", "--set", "sigma_H=1", "--set", "delta_L=0"]
    assert "no finite equilibrium" in plaque("steady", *none).stdout
    assert "sigma_H has no default" in plaque("steady", "--set", "sigma_L=1", code=2).stderr


def test_steady_writes_the_distribution_beside_its_approximations():
    plaque("steady", *POINT, "-o", "m.csv")
    written = pd.read_csv("m.csv")
    rows = reference("steady_distribution").query("sigma_L == 2.5 and J == 100")
    np.testing.assert_allclose(written.m_j[rows.j], rows.m_j, rtol=1e-10)
    for form in ("outer", "asymptotic"):
        np.testing.assert_allclose(written[form][:50], written.density[:50], rtol=0.02)
    plaque("steady", *POINT, "-o", "m.csv", code=2)


def test_simulate_gives_a_table_csv_or_hdf5():
    rows = reference("dynamics").query("sigma_L == 2.5")
    command = ["simulate", *POINT, "--times", ",".join(map(str, rows.t))]
    printed = pd.read_csv(io.StringIO(plaque(*command).stdout), sep=r"\s+")
    plaque(*command, "-o", "s.csv")
    plaque(*command, "-o", "s.h5")
    for result in (printed, pd.read_csv("s.csv"), load(group="dynamics")):
        assert "m_j" not in result
        for name in ["t", *FIELDS[:4]]:
            np.testing.assert_allclose(result[name], rows[name], rtol=1e-5)

    plaque(*command, "--method", "implicit", "-o", "m.csv")
    plaque(*command, "--method", "cohort", "-o", "m.h5")
    stored = load("m.h5", group="dynamics").m_j.to_numpy()
    np.testing.assert_allclose(pd.read_csv("m.csv").m_j, stored.ravel(), atol=1e-8)
    assert plaque("plot", "m.h5", "--field", "dynamics/m_j").stderr.startswith("drew 1 picture")
    for bad in (["--tolerance", "1e-14"], ["--method", "euler"], ["-o", "s.txt"], ["-o", "s.csv"]):
        plaque(*command, *bad, code=2)


def test_simulate_prints_full_precision_over_a_range():
    command = ["simulate", *POINT, "--set", "J=3", "--times", "0:0.1:0.3,25", "--distribution"]
    plaque(*command, "-o", "s.h5")
    stored, report = load(group="dynamics"), json.loads(plaque(*command, "--json").stdout)
    table = exact_csv(io.StringIO(plaque(*command, "-o", "-").stdout))
    assert report["t"] == [0, 0.1, 0.2, 0.3, 25]
    assert report["L"] == stored.L.values.tolist() == table.L[::4].tolist()
    assert report["m_j"] == stored.m_j.values.tolist()
    for bad in ["0:0.3:1", "0:1", "0:0:1", "0:1e-9:1"]:
        assert "--times" in plaque("simulate", *POINT, "--times", bad, code=2).stderr


def test_slips_get_the_fix():
    for slip in (["sigma_L=2"], ["--sigma_L", "2"], ["--sigma-l=2"]):
        assert "--set sigma_L=2" in plaque("steady", *slip, code=2).stderr
    assert "end the name in .h5" in sweep(SMALL, "-o", "z.csv", code=2).stderr
    sweep(SMALL)
    assert "end the name in .csv" in plaque("export", "s.h5", "-o", "z.xlsx", code=2).stderr
    for field in ("relaxation_time", "m_j", "dynamics/L"):
        assert "was not stored" in plaque("export", "s.h5", "--field", field, code=2).stderr
    assert files() == ["s.h5", "s.toml"]


def test_export_is_tidy_and_exact():
    sweep(grid(300, 250) + "[parameters]\ndelta_L = 0\nJ = 2\n[output]\ndistribution = true")
    result = load()
    plaque("export", "s.h5", "-o", "s.csv")
    expected = result.drop_dims("j").to_dataframe(["sigma_L", "sigma_H"]).reset_index()
    exported = exact_csv("s.csv")
    assert exported.p.isna().any()
    pd.testing.assert_frame_equal(
        exported, expected, check_dtype=False, check_like=True, check_exact=True
    )

    done = plaque("export", "s.h5", "--field", "m_j", "--field", "μ", "--at", "sigma_L=2")
    assert "nearest" in done.stderr
    line, exported = result.sel(sigma_L=2, method="nearest"), exact_csv(io.StringIO(done.stdout))
    assert list(exported) == ["sigma_L", "sigma_H", "j", "m_j", "mu"]
    np.testing.assert_array_equal(exported.m_j, line.m_j.values.ravel())
    np.testing.assert_array_equal(exported.mu, line.mu.values.repeat(3))
    for bad in (["--field", "q"], ["--at", "gamma=1"], ["--at", "sigma_L=11"], ["-o", "s.csv"]):
        plaque("export", "s.h5", *bad, code=2)


@pytest.mark.parametrize("chain", [[], ["--distribution"]])
def test_sbml_is_valid_and_has_our_solution(chain):
    values = {"J": 12, "k_L": 0.7, "k_H": 2, "L_c": 0.4, "gamma": 0.1, "kappa": 9, "delta_H": 0.2}
    settings = [*POINT, *(f"--set={name}={value}" for name, value in values.items())]
    text = plaque("sbml", *settings, *chain).stdout
    document = libsbml.readSBMLFromString(text)
    document.checkConsistency()
    assert document.getLevel() == 3
    assert document.getNumErrors() == 0, document.getErrorLog().toString()

    plaque("simulate", *settings, *chain, "--times", "0,1,5", "--tolerance", "1e-9", "-o", "s.h5")
    ours = load(group="dynamics")
    names = [*FIELDS[:6], *(f"m_{j}" for j in range(13) if chain)]
    runner = roadrunner.RoadRunner(text)
    runner.integrator.relative_tolerance = 1e-11
    runner.selections = names
    expected = np.column_stack(
        [*(ours[name] for name in FIELDS[:6]), *(ours.m_j.T if chain else [])]
    )
    np.testing.assert_allclose(runner.simulate(times=[0, 1, 5]), expected, atol=1e-7)


def spoilt_files():
    sweep(SMALL)
    write(Path("s.h5").read_bytes()[:3000], "cut.h5")
    with h5py.File("foreign.h5", "w") as file:
        file["x"] = [1]
    with h5py.File(shutil.copy("s.h5", "newer.h5"), "r+") as file:
        file.attrs["format_version"] = 99
    with h5py.File(shutil.copy("s.h5", "gutted.h5"), "r+") as file:
        del file["status"]
    return {
        "cut.h5": "truncated",
        "foreign.h5": "not a plaque result",
        "newer.h5": "upgrade plaque",
        "s.toml": "not an HDF5 file",
        write("", "empty.h5"): "not an HDF5 file",
        "absent.h5": "cannot read",
    }


@pytest.mark.parametrize("command", [["info"], ["plot"], ["export"], ["merge", "-o", "out.h5"]])
def test_unusable_files_are_named_for_what_they_are(command):
    spoilt = spoilt_files()
    before = files()
    for name, phrase in spoilt.items():
        message = plaque(*command, name, code=2).stderr
        assert name in message and phrase in message
    assert "gutted.h5" in plaque(*command, "gutted.h5", code=2).stderr
    assert files() == before


@pytest.mark.parametrize(
    "command",
    [["export", "s.h5"], ["info", "s.h5"], ["sbml", *POINT], ["completions", "zsh"], ["--help"]],
)
def test_a_closed_pipe_ends_quietly(command):
    sweep(SMALL)
    reader, writer = os.pipe()
    os.close(reader)
    process = start(*command, stdout=writer)
    os.close(writer)
    assert (process.communicate()[1], process.returncode) == ("", 0)


def test_a_terminal_gets_a_bar():
    terminal, line = pty.openpty()
    command = [PLAQUE, "sweep", write(SMALL)]
    subprocess.run(command, stderr=line, env={**os.environ, "TERM": "xterm"}, check=True)
    os.close(line)
    shown = b""
    with contextlib.suppress(OSError):
        while piece := os.read(terminal, 4096):
            shown += piece
    assert b"points/s, ETA" in shown and b"\x1b[" in shown and b"wrote s.h5" in shown


def test_a_dumb_terminal_gets_lines():
    terminal, line = pty.openpty()
    slow = ["simulate", *POINT, "--set", "J=1e6", "--times", "25", "--method", "implicit"]
    process = subprocess.Popen(
        [PLAQUE, *slow, "-o", "s.h5"], stderr=line, env={**slow_steps(), "TERM": "dumb"}
    )
    shown = os.read(terminal, 4096)
    process.terminate()
    process.wait()
    assert shown.startswith(b"working: ") and b"\x1b" not in shown


def test_every_command_has_an_example_and_completes():
    commands = re.findall(r"^  (\w+)  ", plaque("--help").stdout, re.MULTILINE)
    commands.remove("help")
    assert len(commands) == 13
    script = plaque("completions", "bash").stdout
    subprocess.run(["bash", "-n"], input=script, text=True, check=True)
    for command in commands:
        assert f"Example:\n  plaque {command}" in plaque(command, "--help").stdout
        assert command in script


def test_the_python_examples_run():
    sweep(grid(30, 20))
    subprocess.run(
        [sys.executable, ROOT / "examples/draw_map.py", "s.h5", "a_c", "a.png"], check=True
    )
    assert Path("a.png").read_bytes().startswith(b"\x89PNG")
