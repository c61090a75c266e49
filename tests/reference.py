"""Checks from outside fdlib: 50-digit cells, DAQP and textbook weighted MMSE."""

import dataclasses
import itertools
import json
from pathlib import Path

import daqp
import numpy as np
from scipy.optimize import brentq

import fdlib
from fdlib import paper


def reference_cells():
    """Four cells with MSEs from 50-digit arithmetic, their optimum and one RLX-PROX step."""
    cases = json.loads((Path(__file__).parent / "data" / "cells.json").read_text())
    for case in cases:
        fields = {
            name: np.array(v["re"]) + 1j * np.array(v["im"]) if isinstance(v, dict) else v
            for name, v in case["cell"].items()
        }
        case["cell"] = fdlib.Cell(**fields)
    return cases


def adjoint(matrix):
    return matrix.conj().swapaxes(-1, -2)


def cost(cell, x, objective="mse"):
    """Sum MSE, or minus the sum rate, by the plain core, for x of shape (M,) or (n, M)."""
    mse = np.array([np.concatenate(paper.receivers(cell, row)[2:]) for row in np.atleast_2d(x)])
    return np.sum(mse if objective == "mse" else np.log2(mse), axis=-1).reshape(np.shape(x)[:-1])


def all_splits(n_antennas, n_rx=None):
    splits = np.array(list(itertools.product([0.0, 1.0], repeat=n_antennas)))
    return splits if n_rx is None else splits[splits.sum(axis=1) == n_rx]


def rlx_prox_qp(cell, x, alpha=1.0):
    return paper.relaxed_qp(cell, paper.receivers(cell, x), x, alpha)


def daqp_box(Q, c, primal_tol=1e-12):
    """The box QP by DAQP, an outside solver."""
    n = len(c)
    x, _, flag, _ = daqp.solve(
        Q, -c, np.empty((0, n)), np.ones(n), np.zeros(n), primal_tol=primal_tol
    )
    assert flag == 1
    return x.clip(0, 1)


def rlx_prox_step(cell, x, alpha=1.0, rho=0.9):
    return x + rho * (paper.box_qp(*rlx_prox_qp(cell, x, alpha), x) - x)


def wmmse_step(cell, x, bs_budget, ul_budget, multiplier=None):
    """The cell after one textbook weighted-MMSE update of beams and powers, for the sum rate."""
    R, r, mse_ul, mse_dl = paper.receivers(cell, x)
    R, tx, eye = x[:, None] * R, x == 0, np.eye(cell.n_antennas)
    hearing = (R / mse_ul) @ adjoint(R)
    hearing = hearing + cell.beta * hearing * eye
    dl_price = abs(r) ** 2 / mse_dl

    harm = (1 + cell.kappa) * np.sum(cell.h_ul.conj() * (hearing @ cell.h_ul), axis=0).real
    harm += (1 + cell.kappa + cell.beta) * abs(cell.h_ue) ** 2 @ dl_price
    benefit = np.sum(R.conj() * cell.h_ul, axis=0).real / mse_ul
    ul_power = np.minimum((benefit / np.where(harm > 0, harm, 1)) ** 2, ul_budget)

    users = (cell.h_dl * dl_price) @ adjoint(cell.h_dl)
    echo = adjoint(cell.h_si) @ hearing @ cell.h_si
    values, vectors = np.linalg.eigh(
        ((1 + cell.beta) * users + echo + cell.kappa * (users + echo) * eye)[np.ix_(tx, tx)]
    )
    target = adjoint(vectors) @ (cell.h_dl * r / mse_dl)[tx]

    def beams(log_mu):
        return target / (abs(values)[:, None] + np.exp(log_mu))

    def excess(log_mu):
        return np.sum(abs(beams(log_mu)) ** 2) - bs_budget

    precoder = np.zeros_like(cell.precoder)
    if multiplier is None:
        multiplier = np.exp(brentq(excess, -20, 40) if excess(-20) > 0 else -20)
    precoder[tx] = vectors @ beams(np.log(multiplier))
    return dataclasses.replace(cell, precoder=precoder, ul_power=ul_power)
