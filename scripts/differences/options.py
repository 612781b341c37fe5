"""The options of `plaque.steady` and `plaque.simulate`, with an array for what differs between points."""

from typing import Any

import numpy as np

Options = dict[str, Any]


def of_point(options: Any, index: int | np.ndarray) -> Any:
    """Those of one point, or of an array of them."""
    if isinstance(options, dict):
        return {key: of_point(value, index) for key, value in options.items()}
    if isinstance(options, list):
        return [of_point(value, index) for value in options]
    if not isinstance(options, np.ndarray):
        return options
    return options[index] if isinstance(index, np.ndarray) else options[index].item()
