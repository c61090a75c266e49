"""The best least rate of one split by SINR balancing, which shares no code with `"joint"`.

With unit-norm filters, user k has SINR_k = g_k·p_k / (1 + Σ_l C_kl·p_l). The best common SINR under
a budget bᵀp ≤ 1 is one over the spectral radius of diag(1/g)·(C + 1·bᵀ). It leaves distortion out.
"""

import itertools

import numpy as np

import fdlib


def balanced(cell, x, rounds=40):
    rx, tx, n_ul, n_dl = x == 1, x == 0, cell.n_ul, cell.n_dl
    up, down = cell.h_ul[rx] / cell.noise_bs**0.5, cell.h_dl[tx] / cell.noise_ue**0.5
    leak, total = cell.h_si[np.ix_(rx, tx)] / cell.noise_bs**0.5, np.sum(abs(cell.precoder) ** 2)
    budgets = np.zeros((n_ul + 1, n_ul + n_dl))
    budgets[:n_ul, :n_ul], budgets[n_ul, n_ul:] = np.diag(1 / cell.ul_power), 1 / total
    beams = unit(down @ np.linalg.inv(down.conj().T @ down + n_dl / total * np.eye(n_dl)))
    power = np.concatenate([cell.ul_power, np.full(n_dl, total / n_dl)]) / 100
    for n in range(rounds):
        heard = np.hstack([up, leak @ beams])
        filters = unit(np.linalg.solve((heard * power) @ heard.conj().T + np.eye(len(up)), up))
        at_users = np.hstack(
            [abs(cell.h_ue.T) ** 2 / cell.noise_ue, abs(down.conj().T @ beams) ** 2]
        )
        gains = np.vstack([abs(filters.conj().T @ heard) ** 2, at_users])
        wanted = gains.diagonal()
        matrices = (gains - np.diag(wanted) + budgets[:, None]) / wanted[:, None]
        binding = np.linalg.eigvals(matrices).real.max(axis=1).argmax()
        power = perron(matrices[binding])
        power /= (budgets @ power).max()
        if n < rounds - 1:
            prices = perron(matrices[binding].T) / wanted
            harmed = np.hstack([leak.conj().T @ filters, down])
            floor = prices.sum() * (1 if binding == n_ul else 1e-3) / total * np.eye(len(down))
            beams = unit(np.linalg.solve((harmed * prices) @ harmed.conj().T + floor, down))
    precoder = np.zeros_like(cell.precoder)
    precoder[tx] = beams * np.sqrt(power[n_ul:])
    return fdlib.evaluate(cell.impaired(precoder=precoder, ul_power=power[:n_ul]), x).user_se.min()


def best_least_rate(cell, counts=None):
    """Over all splits with these numbers of receivers; by default all that are two-way."""
    splits = map(np.array, itertools.product((0, 1), repeat=cell.n_antennas))
    return max(balanced(cell, x) for x in splits if x.sum() in (counts or range(1, len(x))))


def unit(columns):
    return columns / np.linalg.norm(columns, axis=0)


def perron(matrix):
    values, vectors = np.linalg.eig(matrix)
    return abs(vectors[:, values.real.argmax()])
