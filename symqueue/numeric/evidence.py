"""Numeric evidence that a function is not a generating function."""

import numpy as np
import sympy as sp

from symqueue.algebra.symbols import z
from symqueue.numeric.arrays import on_arrays
from symqueue.numeric.probabilities import on_circle

_POINTS = 2048
_RADIUS = 0.988
_TOLERANCE = 1e-8


def defect(function: sp.Expr) -> str | None:
    """Why a function of z alone has no power series with non-negative terms in the unit disc."""
    if z not in function.free_symbols:
        return None if function.evalf(20) >= 0 else f"it is the negative constant {function}"
    damped = on_circle(on_arrays(function, z), _POINTS, _RADIUS)
    if abs(damped[-32:]).max() > _TOLERANCE:
        return "it has a singularity inside the unit disc"
    negative = np.flatnonzero(damped[: _POINTS // 2] < -_TOLERANCE)
    if len(negative):
        k = int(negative[0])
        return f"its coefficient of z^{k} is {damped[k] / _RADIUS**k:.6g}, which is negative"
    return None
