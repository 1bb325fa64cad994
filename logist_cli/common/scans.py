"""Running sums that restart at each stratum and never overflow, with no loop over rows.

One long cumulative sum, less its value where the stratum began, would lose a small stratum to rounding.
These work pairwise instead: fold neighbours together, solve that half-sized problem, and fill in the rest.
"""

import numpy as np

from logist_cli.common.arrays import Array


def accumulate(values: Array, carried: Array) -> Array:
    """In place along the last axis: values[i] += carried[i] * values[i - 1], for each i in turn."""
    if len(carried) > 1:
        values[..., 1::2] += carried[1::2] * values[..., :-1:2]
        accumulate(values[..., 1::2], carried[1::2] * carried[:-1:2])
        values[..., 2::2] += carried[2::2] * values[..., 1:-1:2]
    return values


def accumulate_backwards(values: Array, carried: Array) -> Array:
    """In place: values[i] += carried[i + 1] * values[i + 1], from the end."""
    accumulate(values[..., ::-1], np.append(0.0, carried[:0:-1]))
    return values


def running_maximum(values: Array, restarts: Array) -> Array:
    """In place."""
    if not restarts[1:].any():
        return np.maximum.accumulate(values, out=values)
    np.maximum(values[1::2], values[:-1:2], out=values[1::2], where=~restarts[1::2])
    running_maximum(values[1::2], restarts[1::2] | restarts[:-1:2])
    np.maximum(values[2::2], values[1:-1:2], out=values[2::2], where=~restarts[2::2])
    return values


def rescaling(log_sizes: Array, restarts: Array) -> tuple[Array, Array]:
    """The log of the unit in which to keep each running sum, and what each carries into the next."""
    log_units = running_maximum(log_sizes.copy(), restarts)
    carried = np.zeros(len(log_units))
    np.exp(log_units[:-1] - log_units[1:], out=carried[1:], where=~restarts[1:])
    return log_units, carried
