"""Kolmogorov's forward equations, over a step in which the forces are constant."""

import math

import numpy as np

from workbench.actuarial.vectors import Array, Vector, ratio

_TERMS = 12


def exposure(force: Vector) -> Array:
    """The share of a step that a life expects to spend in a state that it leaves at this force."""
    return ratio(-np.expm1(-force), force, 1.0)


def forward(generator: Array) -> tuple[Array, Array]:
    """From each state: the chance of ending the step in each, and the share of the step expected to be spent in each.

    The last two axes of `generator` hold the forces between states, and on the diagonal minus all that leaves.
    The step is halved until a series converges at once, and doubled back. SciPy's `expm` takes one matrix at a time.

    >>> chances, _ = forward(np.array([[-0.07, 0.05], [0.0, -0.1]]))
    >>> round(float(chances[0, 1]), 6), round(0.05 / 0.03 * float(np.exp(-0.07) - np.exp(-0.1)), 6)
    (0.045927, 0.045927)
    """
    halvings = max(int(np.frexp(np.abs(generator).max())[1]) + 3, 0)
    short, identity = generator / 2.0**halvings, np.eye(generator.shape[-1])
    spent = identity + 0 * short
    for term in range(_TERMS, 1, -1):
        spent = identity + short @ spent / term
    change = short @ spent  # the chances less the identity, so that small ones keep their digits
    for _ in range(halvings):
        spent, change = spent + change @ spent / 2, 2 * change + change @ change
    return np.maximum(identity + change, 0.0), spent


def forward_along_one_axis(generator: Array) -> Array:
    """As `forward`, with each matrix laid row by row along the last axis but one: first the chances, then the times."""
    size = math.isqrt(generator.shape[-2])
    by_policy = np.moveaxis(generator, -2, -1)
    matrices, solved = by_policy.reshape(-1, size, size), np.empty((by_policy.size // size**2, 2, size, size))
    is_vast = np.abs(matrices).max(axis=(1, 2)) > 1000  # such a step is halved many times, which the others are spared
    for chosen in (chosen for chosen in (is_vast, ~is_vast) if chosen.any()):
        solved[chosen] = np.stack(forward(matrices[chosen]), axis=1)
    return np.moveaxis(solved.reshape(*by_policy.shape[:-1], -1), -1, -2)


def forward_by_stage(*entries: Vector) -> Array:
    """For entries that each lie along the last axis but one. Along it come all of the first result, and so on."""
    solved = forward_along_one_axis(np.stack(np.broadcast_arrays(*entries), axis=-2))
    *time, _, _, policies = solved.shape
    return solved.swapaxes(-2, -3).reshape(*time, -1, policies)
