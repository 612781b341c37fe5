"""Three of the laws of laws.json, at rest over a map and in time: plaque, libRoadRunner and the references."""

import json
import tempfile
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from contenders import Timed, compiled, load_runner, timed
from model import DELTA, GAMMA, KAPPA, TIMES, Array, Laws

import plaque

TABLE = Path(__file__).parents[2] / "crates/core/tests/reference/laws.json"
CASES = {case["name"]: case for case in json.loads(TABLE.read_text())}
FIELDS = ["M", "A_M", "L", "H"]
LATE = 3000


def formulas(laws: Laws) -> dict[str, Any]:
    return {key: CASES[laws.name].get(key, {}) for key in ("rates", "equations", "constants")}


def ours_at_rest(laws: Laws, top: int, axis: Array) -> Timed:
    def solve() -> Array:
        found = plaque.steady(
            sigma_L=axis[:, None], sigma_H=axis, J=top, fields=FIELDS, threads=1, **formulas(laws)
        )
        return np.stack([found[name].ravel() for name in FIELDS], axis=-1)

    return timed(solve)


def ours_in_time(laws: Laws, top: int, points: Array, tolerance: float) -> Timed:
    def solve() -> Array:
        options = {"fields": FIELDS, "tolerance": tolerance, "threads": 1, **formulas(laws)}
        found = plaque.simulate(TIMES, sigma_L=points[:, 0], sigma_H=points[:, 1], J=top, **options)
        return np.stack([found[name] for name in FIELDS], axis=-1)

    return timed(solve)


def by_sundials(solver: str, laws: Laws, top: int, points: Array, tolerance: float = 1) -> Timed:
    numbers = (laws.steepness, laws.division, laws.pool)
    return compiled("laws", solver, points, top, tolerance, *numbers)


@cache
def sbml_flags(laws: Laws, top: int) -> list[str]:
    """Those that make `plaque sbml` export the laws. The model is loaded, so its file need not last."""
    lines = []
    for section, entries in formulas(laws).items():
        lines += [f"[{section}]", *(f"{key} = {json.dumps(text)}" for key, text in entries.items())]
    with tempfile.NamedTemporaryFile("w", suffix=".toml") as file:
        print(*lines, sep="\n", file=file, flush=True)
        flags = [file.name, f"--set=J={top}"]
        load_runner(*flags)
    return flags


def roadrunner_at_rest(laws: Laws, top: int, points: Array) -> Timed:
    """A long course, from the point before. Its steady-state solvers take this model for singular, or
    need many times as long."""
    runner = load_runner(*sbml_flags(laws, top))
    runner.integrator.relative_tolerance, runner.integrator.absolute_tolerance = 1e-10, 1e-12

    def solve() -> Array:
        runner.model.setFloatingSpeciesAmounts(np.zeros(runner.model.getNumFloatingSpecies()))
        found = np.full((len(points), len(FIELDS)), np.nan)
        for index, point in enumerate(points.tolist()):
            runner.model["sigma_L"], runner.model["sigma_H"] = point
            with suppress(RuntimeError):
                runner.simulate(0, LATE, 2)
                found[index] = [runner[name] for name in FIELDS]
        return found

    return timed(solve)


def influxes(laws: Laws, top: int, lipid: Array, h: Array, dead: Array) -> tuple[Array, Array]:
    """The sigma_L and sigma_H at which these amounts rest, with P's slope; and M and A_M."""
    u, death = lipid + 2 * laws.pool * dead, laws.death(top).astype(np.longdouble)
    m, tails = np.zeros((top + 1, len(u)), u.dtype), np.zeros((2 * top + 3, len(u)), u.dtype)
    m[top] = tails[top] = 1
    lost = (death[top] + GAMMA) * m[top]
    for j in range(top - 1, -1, -1):
        divided = laws.division * (tails[j + 1] - tails[2 * j + 1] - tails[2 * j + 2])
        m[j] = (h * (j + 1) * m[j + 1] + lost + divided) / (u * (top - j))
        tails[j], lost = tails[j + 1] + m[j], lost + (death[j] + GAMMA) * m[j]
    m *= lipid / (1 + lipid) / (lost - laws.division * tails[0])
    ingested = (KAPPA - 1) * np.arange(top + 1, dtype=np.longdouble) / top
    cells, held, released = m.sum(axis=0), ingested @ m, (death * (1 + ingested)) @ m
    free = (KAPPA - 1) * cells - held
    sigma_l = lipid * (free + DELTA) - (1 - laws.pool) * released - dead
    of_pool = laws.pool * (released - 2 * dead * free) - dead
    return np.array([sigma_l, h * (held + DELTA), of_pool]), np.array([cells, cells + held])


def reference_at_rest(laws: Laws, top: int, points: Array, near: Array) -> Array:
    """Points x fields. Newton's method in extended precision, from fields that are close."""
    cells, inside, lipid, h = near.T.astype(np.longdouble)
    amounts = np.array([lipid, h, laws.pool * inside / (2 * (KAPPA * cells - inside) + 1)])
    wanted = np.vstack([points.T, np.zeros(len(points))])
    here, nudges = influxes(laws, top, *amounts)[0], 1e-9 * (amounts + 1e-3)
    nudged = (amounts + np.eye(3)[:, [k]] * nudges for k in range(3))
    columns = np.array([influxes(laws, top, *each)[0] - here for each in nudged]) / nudges[:, None]
    inverse = np.linalg.inv(columns.T.astype(float))
    for _ in range(3):
        here, sums = influxes(laws, top, *amounts)
        step = np.einsum("pij,jp->ip", inverse, wanted - here)
        amounts += step
    if not np.all(np.abs(step[:2]) < 1e-13 * amounts[:2]):
        raise RuntimeError("the reference has not converged")
    return np.vstack([sums, amounts[:2]]).T.astype(float)


def reference_in_time(laws: Laws, top: int, points: Array) -> Array:
    """Points x times x fields, by CVODE near rounding."""
    return by_sundials("cvode-klu", laws, top, points, 1e-12)[1].reshape(len(points), -1, 4)


def check_references(laws: Laws) -> None:
    """Both must give the values of laws.json."""
    case = CASES[laws.name]
    top, point = case["parameters"]["J"], np.array([[2.5, 1.0]])
    rest = np.array([[case["equilibria"][0][name] for name in FIELDS]])
    np.testing.assert_allclose(reference_at_rest(laws, top, point, rest * (1 + 1e-8)), rest, 1e-10)
    last = [case["from_empty"][name][-1] for name in FIELDS]
    np.testing.assert_allclose(reference_in_time(laws, top, point)[0, -1], last, 1e-8)
