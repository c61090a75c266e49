"""Branch and bound over all splits. A level decides three antennas: eight children, one a lane.

At a node, the undecided antennas take their most hopeful values: they receive for the uplink,
add no distortion, and move each T_jm anywhere in a disc that holds all their 2^n sums. By MSE,
`planar_bounds` then uses that they cannot move every T_jm their best way at once.
"""

from typing import NamedTuple

import numpy as np

from fdkit.kernels.jit import helper, kernel
from fdkit.kernels.lanes import WIDTH, at_least, load, store
from fdkit.kernels.link import forget
from fdkit.kernels.planar import planar_bounds
from fdkit.kernels.planes import ZERO, padded
from fdkit.kernels.splits import EXACT, Splits, lower_bounds, score
from fdlib.checks import Ints, Real

PER_LEVEL = 3
_ANGLES = 16
_OWN_WEIGHT = 4
_SCORE_COST = 8  # nodes that take as long as scoring one split


class Tree(NamedTuple):
    """What each decision adds to the features. Bit n of a child's number is its nth antenna's y."""

    order: Ints  # antennas as they are decided: the strongest first, to shrink the discs soonest
    root: Real  # (features,)
    children: Real  # (features, 8·levels)
    radii: Real  # (levels, J²) of the discs, once a level is decided
    swings: Real  # (3·levels, 2J²) half of what each antenna, in order, adds to T


class Path(NamedTuple):
    """The search's state at each level: all the memory that it needs."""

    features: Real
    bounds: Real
    child: Ints
    x: Real
    slopes: Real  # scratch for `planar_bounds`


def make_tree(s: Splits) -> Tree:
    """The tree of the splits of `s`."""
    m, n_dl = len(s.per_antenna), len(s.link.floor)
    n_levels, n_gains = -(-m // PER_LEVEL), 2 * n_dl * n_dl
    # A user's own gain counts for more than its crosstalk, and both against what else it hears.
    powers = (s.per_antenna[:, :n_gains] ** 2).reshape(m, n_dl, n_dl, 2).sum(axis=3)
    heard = s.link.floor + powers.sum(axis=(0, 2)) / 2
    strength = (powers * (1 + _OWN_WEIGHT * np.eye(n_dl))).sum(axis=2) @ (1 / heard)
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
    swings = np.ascontiguousarray(terms.reshape(n_levels * PER_LEVEL, -1)[:, :n_gains] / 2)
    return Tree(order, s.all_receiving + undecided.sum(axis=0), padded(children), radii, swings)


def make_path(tree: Tree) -> Path:
    """Space for one search of `tree`."""
    n_levels = len(tree.radii)
    features = np.tile(tree.root, (n_levels, 1))
    child = np.zeros(n_levels, dtype=np.int64)
    slopes = np.zeros((tree.swings.shape[1], WIDTH))
    return Path(features, np.zeros((n_levels, WIDTH)), child, np.zeros(len(tree.order)), slopes)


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


@kernel
def _enter(s: Splits, tree: Tree, path: Path, level: int, best: float) -> None:
    """Go down to the current child of the level above, and bound its own children."""
    for n in range(len(tree.root) if level else 0):
        change = tree.children[n, WIDTH * (level - 1) + path.child[level - 1]]
        path.features[level, n] = path.features[level - 1, n] + change
    node = path.features[level], tree.children, WIDTH * level, tree.radii[level]
    store(path.bounds, (level, 0), lower_bounds(s, *node))
    path.child[level], alive = -1, False
    for child in range(WIDTH):
        alive |= path.bounds[level, child] < best
    undecided = tree.swings[PER_LEVEL * (level + 1) : len(path.x)]
    if alive and len(undecided) and not s.by_rate:
        tighter = planar_bounds(s, *node, undecided, path.slopes)
        store(path.bounds, (level, 0), at_least(load(path.bounds, (level, 0)), tighter))


@kernel
def probe(s: Splits, tree: Tree, path: Path, draws: Real, n_rx: int, best: float) -> float:
    """Knuth's estimate of the nodes that `explore` would expand, from random ways down.

    Each row of `draws`, uniform on [0, 1), picks one surviving child at every level.
    """
    work = 0.0
    for row in range(len(draws)):
        width = 1.0
        for level in range(len(path.child)):
            _enter(s, tree, path, level, best)
            work, alive, pick = work + width, 0, -1
            for child in range(WIDTH):
                path.child[level] = child
                alive += path.bounds[level, child] < best and _decide(tree, path, level, n_rx)
            width, skip = width * alive, int(draws[row, level] * alive)
            while alive and skip >= 0:
                path.child[level] = pick = pick + 1
                skip -= path.bounds[level, pick] < best and _decide(tree, path, level, n_rx)
            if not alive:
                break
        work += _SCORE_COST * width
    return work / len(draws)


@kernel
def explore(
    s: Splits, tree: Tree, path: Path, top: Ints, n_rx: int, best: float, best_x: Real, stop: Ints
) -> tuple[float, int]:
    """Search the subtree whose first levels take the children `top`, depth first.

    Only splits with `n_rx` receiving antennas count, unless it is −1. A split cheaper than `best`
    is copied to `best_x`; returns the least cost, and the nodes expanded. Another thread ends it
    by setting stop[0].
    """
    level, last, nodes = ZERO, len(path.child) - 1, 1
    forget(s.link)
    _enter(s, tree, path, level, best)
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
            level, nodes = level + 1, nodes + 1
            _enter(s, tree, path, level, best)
        else:
            value = score(s, path.x, best, EXACT)
            if value < best:
                best = value
                for m in range(len(best_x)):
                    best_x[m] = path.x[m]
    return best, nodes
