"""The lipid-structured model of plaque macrophages (Chambers, Myerscough and Byrne).

>>> import plaque
>>> round(float(plaque.steady(sigma_L=2.5, sigma_H=1)["L"]), 2)
1.67
"""

from ._native import VERSION as __version__
from ._result import Result
from ._solve import SolverWarning, simulate, steady

__all__ = ["Result", "SolverWarning", "__version__", "simulate", "steady"]
