"""The lipid-structured model of plaque macrophages (Chambers, Myerscough and Byrne).

>>> import plaque
>>> round(float(plaque.steady(sigma_L=2.5, sigma_H=1)["L"]), 2)
1.67
"""

from importlib import import_module

from ._fork import SETTING_UP as _SETTING_UP
from ._native import VERSION as __version__

__all__ = ["Result", "SolverWarning", "__version__", "contour", "simulate", "steady", "sweep"]

# Each is imported when it is first used, so that the command starts without NumPy.
_HOMES = {
    "Result": "._result",
    "SolverWarning": "._solve",
    "contour": "._contour",
    "simulate": "._solve",
    "steady": "._solve",
    "sweep": "._sweep",
}


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module 'plaque' has no attribute {name!r}")
    with _SETTING_UP:
        found = globals()[name] = getattr(import_module(_HOMES[name], __name__), name)
    return found


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
