"""Branch and bound over all splits. A level decides three antennas: eight children, one a lane.

At a node, the undecided antennas take their most hopeful values: they receive for the uplink,
add no distortion, and move each T_jm anywhere in a disc that holds all their 2^n sums.
"""

from typing import NamedTuple

import numpy as np

from fdlib.checks import Ints, Real
from fdlib.kernels.jit import helper, kernel
from fdlib.kernels.lanes import WIDTH, store
from fdlib.kernels.link import forget
from fdlib.kernels.planes import padded
from fdlib.kernels.splits import EXACT, Splits, lower_bounds, score

PER_LEVEL = 3
_ANGLES = 16


class Tree(NamedTuple):
    """What each decision adds to the features. Bit n of a child's number is its nth antenna's y."""

    order: Ints  # antennas as they are decided: the strongest first, to shrink the discs soonest
    root: Real  # (features,)
    children: Real  # (features, 8·levels)
    radii: Real  # (levels, J²) of the discs, once a level is decided


class Path(NamedTuple):
    """The search's state at each level: all the memory that it needs."""

    features: Real
    bounds: Real
    child: Ints
    x: Real


def make_tree(s: Splits) -> Tree:
    """The tree of the splits of `s`."""
    m, n_dl = len(s.per_antenna), len(s.link.floor)
    n_levels, n_gains = -(-m // PER_LEVEL), 2 * n_dl * n_dl
    strength = s.per_antenna[:, :n_gains] ** 2 @ np.repeat(1 / s.link.floor, 2 * n_dl)
    order = np.argsort(-strength, kind="stable").astype(np.int64)
    terms = np.zeros((n_levels, PER_LEVEL, len(s.all_receiving)))
    terms.reshape(n_levels * PER_LEVEL, -1)[:m] = s.per_antenna[order]

    # An undecided antenna stands at y = ½ in T, the centre of its disc, and at y = 0 elsewhere.
    undecided = terms.sum(axis=1) * (np.arange(len(s.all_receiving)) < n_gains) / 2
    bits = np.arange(WIDTH)[:, None] >> np.arange(PER_LEVEL) & 1
    children = (bits @ terms - undecided[:, None]).reshape(n_levels * WIDTH, -1).T

    # The farthest sum in direction θ is ½·Σ|Re(e^(−jθ)·t)|; the cosine covers the angles between.
    gains = terms[..., 0:n_gains:2] + 1j * terms[..., 1:n_gains:2]
    turns = np.exp(-1j * np.pi * np.arange(_ANGLES) / _ANGLES)
    reach = abs((gains[..., None] * turns).real).sum(axis=1) / 2
    radii = np.zeros((n_levels, n_dl * n_dl))
    radii[:-1] = np.cumsum(reach[:0:-1], axis=0)[::-1].max(axis=2) / np.cos(np.pi / (2 * _ANGLES))
    return Tree(order, s.all_receiving + undecided.sum(axis=0), padded(children), radii)


def make_path(tree: Tree) -> Path:
    """Space for one search of `tree`."""
    n_levels = len(tree.radii)
    features = np.tile(tree.root, (n_levels, 1))
    child = np.zeros(n_levels, dtype=np.int64)
    return Path(features, np.zeros((n_levels, WIDTH)), child, np.zeros(len(tree.order)))


@helper
def _decide(tree: Tree, path: Path, level: int, n_rx: int) -> bool:
    """Write the current child into x. False if it does not exist or cannot meet `n_rx`."""
    first, m = PER_LEVEL * level, len(path.x)
    decided = min(first + PER_LEVEL, m)
    for n in range(first, decided):
        path.x[tree.order[n]] = 1 - (path.child[level] >> (n - first) & 1)
    if path.child[level] >> (decided - first):
        return False
    receiving = 0.0
    for n in range(decided if n_rx >= 0 else 0):
        receiving += path.x[tree.order[n]]
    return n_rx < 0 or receiving <= n_rx <= receiving + m - decided


@helper
def _enter(s: Splits, tree: Tree, path: Path, level: int) -> None:
    bounds = lower_bounds(s, path.features[level], tree.children, WIDTH * level, tree.radii[level])
    store(path.bounds, (level, 0), bounds)
    path.child[level] = -1


@kernel
def explore(
    s: Splits, tree: Tree, path: Path, top: Ints, n_rx: int, best: float, best_x: Real, stop: Ints
) -> float:
    """Search the subtree whose first levels take the children `top`, depth first.

    Only splits with `n_rx` receiving antennas count, unless it is −1. A split cheaper than `best`
    is copied to `best_x`; returns the least cost. Another thread ends it by setting stop[0].
    """
    level, last = 0, len(path.child) - 1
    forget(s.link)
    _enter(s, tree, path, level)
    while level >= 0 and not stop[0]:
        path.child[level] += 1
        child = path.child[level]
        if child == WIDTH:
            level -= 1
        elif (
            path.bounds[level, child] >= best
            or (level < len(top) and child != top[level])
            or not _decide(tree, path, level, n_rx)
        ):
            continue
        elif level < last:
            for n in range(len(tree.root)):
                change = tree.children[n, WIDTH * level + child]
                path.features[level + 1, n] = path.features[level, n] + change
            level += 1
            _enter(s, tree, path, level)
        else:
            value = score(s, path.x, best, EXACT)
            if value < best:
                best = value
                for m in range(len(best_x)):
                    best_x[m] = path.x[m]
    return best
