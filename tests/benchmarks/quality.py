"""How good the answers are. Seed 2000 was not used while the solvers were developed."""

import numpy as np

import fdkit
import fdlib
from fdkit.stats import by_drop
from tests import reference
from tests.benchmarks import peers

SEED = 2000
LEVELS = {"si_db": [-100, -60]}


def sweep(grid, methods, drops):
    return fdkit.sweep(fdlib.Scenario(), grid, methods, drops=drops, seed=SEED, progress=False)


def iterates():
    """The largest difference from plain NumPy + DAQP over 200 RLX-PROX iterations, 3 drops."""
    for m, si_db, distortion in (
        (8, -100, -120),
        (8, -50, -120),
        (32, -70, -40),
        (128, -100, -120),
    ):
        scenario = fdlib.Scenario(
            n_antennas=m, si_db=si_db, kappa_db=distortion, beta_db=distortion
        )
        worst = 0.0
        for drop in range(3):
            cell = scenario.draw(SEED, drop)
            trace = fdkit.solve(cell, n_starts=1, epsilon=0, max_iterations=200, trace=True).trace
            x, *path = trace.filter(regex=r"^x\d").to_numpy()
            for ours in path:
                x = reference.rlx_prox_step(cell, x)
                worst = max(worst, abs(x - ours).max())
        yield {"M": m, "SI (dB)": si_db, "κ, β (dB)": distortion, "Difference": f"{worst:.0e}"}


def search_by_rate():
    """The share of 100 drops on which search by rate finds the most rate of all splits."""
    methods = {name: (name, {"objective": "rate"}) for name in ("exhaustive", "search")}
    table = sweep({"n_antennas": [8, 16, 24]} | LEVELS, methods, 100)
    for (m, si_db), rows in table.groupby(["n_antennas", "si_db"]):
        found = by_drop(rows, "search") == by_drop(rows, "exhaustive")
        yield {"M": m, "SI (dB)": si_db, "Optima": f"{100 * found.mean():.0f} %"}


def joint_gains():
    """Mean sum rate in b/s/Hz over 100 drops at −100 dB. "Plain" is 150 textbook WMMSE steps."""
    methods = {
        "Plain half duplex": peers.plain_half_duplex,
        "Half duplex": "half-duplex",
        "Even split, designed": ("joint", {"x": "split"}),
        "Joint": "joint",
    }
    table = sweep({"n_antennas": [8, 16], "ue_isolation_db": [0, 40]}, methods, 100)
    for (m, isolation), rows in table.groupby(["n_antennas", "ue_isolation_db"]):
        means = rows.groupby("method", sort=False).sum_se.mean()
        ratio = f"{means['Joint'] / means['Half duplex']:.3f}"
        yield {"M": m, "Isolation (dB)": isolation, **means.round(1), "Joint / half duplex": ratio}


def _best_of_all_splits(cell, seed, objective):
    solutions = (
        fdkit.solve(cell, "joint", x=x, seed=seed, objective=objective)
        for x in reference.all_splits(cell.n_antennas)
    )
    return min(solutions, key=lambda s: -s.sum_se if objective == "rate" else s.sum_mse)


def joint_against_all_splits():
    """At M = 8, the mean shortfall from the fixed-split design on all 256 splits, 20 drops."""
    for objective, value, sign in (("rate", "sum_se", -1), ("mse", "sum_mse", 1)):
        options = {"objective": objective}
        methods = {"joint": ("joint", options), "all": (_best_of_all_splits, options)}
        table = sweep({"si_db": [-100, -70], "ue_isolation_db": [0, 40]}, methods, 20)
        for (si_db, isolation), rows in table.groupby(["si_db", "ue_isolation_db"]):
            ratio = np.mean(by_drop(rows, "joint", value) / by_drop(rows, "all", value))
            short = f"{100 * sign * (ratio - 1):.2f} %"
            yield {
                "Objective": objective,
                "SI (dB)": si_db,
                "Isolation (dB)": isolation,
                "Shortfall": short,
            }


def _mean_rates(scenario, wirings, drops, seed):
    methods = {n: ("joint", {"x": x}) for n, x in enumerate(wirings)}
    table = fdkit.sweep(scenario, None, methods, drops=drops, seed=seed, progress=False)
    return table.sum_se.to_numpy().reshape(drops, -1).mean(axis=0)


def wiring_against_all():
    """Mean sum rate on 200 new drops: of the chosen wiring, and of the best rival there.

    The rivals are the panel's four pairs of halves, or the best six of all 2^M wirings, found with
    full designs on 4, 24 and 100 other drops.
    """
    radio = {"kappa_db": -60, "beta_db": -60, "digital_cancellation_db": 70, "ue_isolation_db": 40}
    rng, arrays = np.random.default_rng(SEED), fdlib.arrays
    panel = rng.permutation(arrays.panel(4, 4))
    for name, coupling, fields in (
        ("8 dipoles at random", arrays.dipoles(3 * rng.random((8, 2))), {"cancellation_db": 20}),
        (
            "10 elements at random",
            arrays.spherical_wave(2 * rng.random((10, 2)), -25, -55),
            {"cancellation_db": 0},
        ),
        (
            "8 in a line, estimates at −30 dB",
            arrays.dipoles(arrays.line(8)),
            {"cancellation_db": 10, "csi_error_db": -30},
        ),
        ("4 × 4 panel, shuffled", arrays.spherical_wave(panel, -35, -65), {"cancellation_db": 0}),
    ):
        scenario = fdlib.Scenario(coupling=coupling, **radio, **fields)
        rivals = np.vstack([panel.T < 1, panel.T >= 1])
        if len(coupling) <= 10:
            rivals = reference.all_splits(len(coupling))
            for drops, kept in ((4, 96), (24, 24), (100, 6)):
                rivals = rivals[np.argsort(-_mean_rates(scenario, rivals, drops, SEED + 1))[:kept]]
        chosen = fdkit.wire(scenario, seed=SEED, switching=False, progress=False).x
        ours, *theirs = _mean_rates(scenario, [chosen, *rivals], 200, SEED + 2)
        yield {
            "Array": name,
            "Chosen": f"{ours:.1f}",
            "Best rival": f"{max(theirs):.1f}",
            "Shortfall": f"{100 * (1 - ours / max(theirs)):.2f} %",
        }
