"""`fdlib split`: choose the receiving and transmitting antennas for a cell or channel file."""

import argparse
import json
from pathlib import Path
from typing import Any

import numpy as np

from fdkit.cli import inputs, shell
from fdkit.files.cells import holds_cell, load_cell, save_cell
from fdkit.files.doubts import doubt
from fdkit.files.impedances import in_words, is_at, referred_to
from fdkit.files.matrix import read_tables
from fdkit.files.stored import Request, Table
from fdkit.solvers import METHODS, method_named, solve
from fdkit.support.writing import write_atomically
from fdkit.wiring.array import UNITS, check_one_array, y_or_z
from fdlib.cell import Cell
from fdlib.channels.beamformers import BEAMFORMERS
from fdlib.channels.validation import TWO_PANELS
from fdlib.measured import measured_cell
from fdlib.scenario import Scenario
from fdlib.solution import Solution
from fdlib.summaries import listed

_SCENARIO = ("si_db", "cancellation_db", "n_ul", "n_dl", "ue_isolation_db", "beamformer")
_FOR_MATRICES = ("transpose", "users", "mean_gain_db", "carrier_hz", "impedance_ohm")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    parser.add_argument("file", type=Path, metavar="FILE", help="a cell, or a coupling matrix")
    add = parser.add_argument_group("solving").add_argument
    add("--method", default="search", help=f"{', '.join(METHODS)} (default: search)")
    add("--objective", help="mse, rate or, for designs, fair (default: the method's own)")
    add("--n-rx", type=int, help="exactly this many antennas receive")
    add("--max-se", type=float, help="a ceiling on each user's rate, such as 7.4 b/s/Hz")
    add("--seed", type=int, default=0, help="for the method, and for all that FILE lacks")
    add = inputs.add_reading_arguments(parser)
    add("--transpose", action="store_true", default=None, help="swap rows and columns")
    add("--users", action="store_true", default=None,
        help="FILE is antennas by users: uplink users first, then downlink users")  # fmt: skip
    add("--mean-gain-db", type=float, help="with --users, scale the channels to this mean gain")
    add = parser.add_argument_group("the rest of the cell, for a matrix").add_argument
    add("--si-db", type=float, help="scale the coupling to this mean level (default: -100)")
    add("--cancellation-db", type=float, help="keep absolute gains, and cancel this much more")
    add("--n-ul", type=int, help="uplink users (default: 4)")
    add("--n-dl", type=int, help="downlink users (default: 4)")
    add("--ue-isolation-db", type=float, help="extra loss between users (default: 0)")
    add("--beamformer", help=f"{', '.join(BEAMFORMERS)} (default: gaussian)")
    add = parser.add_argument_group("writing").add_argument
    add("--json", type=Path, metavar="PATH", help="the result as JSON")
    add("--picture", type=Path, metavar="PATH", help="a .png, .pdf or .svg")
    add("--save-cell", type=Path, metavar="PATH", help="the solved cell, as .npz or .mat")


def run(options: argparse.Namespace) -> None:
    """Solve, print, and write the files asked for."""
    method_options = inputs.given(options, "objective", "n_rx")
    method_named(options.method, method_options)
    inputs.check_outputs(options)
    cell, origin = _cell(options)
    if options.max_se is not None:
        cell = cell.impaired(max_se=options.max_se)
    solution = solve(cell, options.method, seed=options.seed, **method_options)
    baseline = solve(cell, "split")
    print(_report(origin, solution, baseline))
    if solution.sum_se < baseline.sum_se and solution.sum_mse < baseline.sum_mse:
        print("\nLeast MSE is not most rate. To get that, pass --method search --objective rate")
    if origin.startswith("antenna coupling"):
        reading = inputs.as_flags(inputs.given(options, *inputs.READING))
        for_all = shell.command("wire", *reading, "--", str(options.file))
        print(f"\nThis split suits one random set of users. To wire for all, run: {for_all}")
    if options.json:
        head = {"format_version": 1, "file": str(options.file), "input": origin, "index_base": 0}
        head |= {"seed": options.seed, "max_se": cell.max_se}
        result = head | _as_json(solution) | {"split": _as_json(baseline)}
        write_atomically(options.json, json.dumps(result, indent=1).encode() + b"\n")
    if options.picture:
        results = {solution.method: solution, "SPLIT": baseline}
        inputs.save_picture(options.picture, "overview", solution, results)
    if options.save_cell:
        save_cell(solution.cell, options.save_cell)


def _cell(options: argparse.Namespace) -> tuple[Cell, str]:
    """The cell, and a sentence on which parts of it were assumed."""
    if options.name is None and holds_cell(options.file):
        for_matrices = *inputs.READING, *_SCENARIO, *_FOR_MATRICES
        if given := inputs.given(options, *for_matrices):
            raise ValueError(f"{options.file} is a whole cell, so `{min(given)}` does not apply.")
        return load_cell(options.file), "a whole cell"
    (table,) = read_tables(options.file, Request(**inputs.given(options, *inputs.READING)))
    matrix = referred_to(table, ohm := inputs.impedance_ohm(options))
    if options.transpose and table.is_turned:
        raise ValueError(
            f"{options.file}: its labels already put the receivers in the rows. Leave `transpose` "
            "out, or pass `as_is=True` to start from the table as it is stored."
        )
    matrix = matrix.T if options.transpose else matrix
    fields = inputs.given(options, *_SCENARIO)
    fields["carrier_hz"] = inputs.carrier_hz(options, table)
    is_db = table.unit == "dB" if options.db is None else options.db
    state = " (dB magnitudes, zero phase)" if is_db and not matrix.imag.any() else ""
    state += f" at {fields['carrier_hz'] / 1e9:g} GHz and {ohm:g} ohms"
    state += "" if is_at(table, ohm) else f" (renormalised from {in_words(table.reference_ohm)})"
    if options.users:
        cell = _cell_of_users(matrix, fields, options)
        used = f"the first {cell.n_ul + cell.n_dl} of {matrix.shape[1]} users' channels{state}"
        used += f", with {'columns' if options.transpose else 'rows'} as antennas"
        return cell, f"{used}; the rest is drawn from the paper's model, seed {options.seed}"
    if matrix.shape[0] != matrix.shape[1]:
        raise ValueError(
            f"{options.file}: a coupling matrix is square, but this has shape {matrix.shape}. "
            f"{TWO_PANELS} "
            "Pass `users` if it holds user channels; otherwise the file may be cut off."
        )
    if options.mean_gain_db is not None:
        raise ValueError("`mean_gain_db` goes with `users`. A coupling is scaled by `si_db`.")
    if "si_db" in fields and "cancellation_db" in fields:
        raise ValueError("Pass `si_db` or `cancellation_db`, not both.")
    coupling = matrix * (1 - np.eye(len(matrix)))
    if not options.as_is:
        _check_coupling(table._replace(values=matrix), coupling)
    scenario = Scenario(coupling=coupling, **fields)
    level = f"scaled to {scenario.si_db:g} dB"
    if scenario.cancellation_db is not None:
        level = f"less {scenario.cancellation_db:g} dB of cancellation"
    origin = f"antenna coupling{state}, {level}; users are drawn at random, seed {options.seed}"
    return scenario.draw(options.seed), origin


def _check_coupling(table: Table, coupling: Any) -> None:
    if kind := y_or_z(table):
        doubt(f"{table.name or 'The matrix'} may hold {UNITS[kind]}. If so, convert them to S")
    check_one_array(table.values)
    if len(silent := np.flatnonzero(~(coupling.any(axis=0) & coupling.any(axis=1)))):
        doubt(
            f"The rows or columns {listed(silent)} (from 0) are all zero. If those antennas were "
            "never measured, delete them"
        )


def _cell_of_users(matrix: Any, fields: dict[str, Any], options: argparse.Namespace) -> Cell:
    rows, columns = matrix.shape
    if rows < columns and not (options.transpose or {"n_ul", "n_dl"} <= fields.keys()):
        raise ValueError(
            f"{options.file}: shape {matrix.shape} looks like users by antennas. Pass `transpose`, "
            f"or both `n_ul` and `n_dl` if there really are {rows} antennas."
        )
    sizes = Scenario(**fields)
    if sizes.n_ul + sizes.n_dl > columns:
        raise ValueError(f"{options.file} has {columns} users: set `n_ul` and `n_dl` to fit.")
    users = {"h_ul": matrix[:, : sizes.n_ul], "h_dl": matrix[:, sizes.n_ul :][:, : sizes.n_dl]}
    scaling = inputs.given(options, "mean_gain_db", "seed")
    return measured_cell(n_antennas=rows, **users, **scaling, **fields)


def _report(origin: str, solution: Solution, baseline: Solution) -> str:
    def antennas(role: int) -> str:
        return " ".join(map(str, np.flatnonzero(solution.x == role))) or "none"

    cell = solution.cell
    users = [f"UL user {i}" for i in range(cell.n_ul)] + [f"DL user {j}" for j in range(cell.n_dl)]
    rows = list(zip(users, solution.user_se, baseline.user_se, strict=True))
    totals = {"Sum": "sum_se", "Sum MSE": "sum_mse", "Users served": "n_served", "Jain": "jain"}
    rows += [(text, getattr(solution, k), getattr(baseline, k)) for text, k in totals.items()]
    lines = [f"Input: {origin}."]
    if cell.max_se is not None:
        lines.append(f"Each user's rate has a ceiling of {cell.max_se:g} b/s/Hz.")
    lines.append(f"{cell.n_antennas} antennas, counted from 0:")
    lines += [f"  receiving:    {antennas(1)}", f"  transmitting: {antennas(0)}", ""]
    lines += [f"{'Rate (b/s/Hz)':<14}{solution.method:>12}{'SPLIT':>10}"]
    lines += [f"{name:<14}{_figure(ours):>12}{_figure(even):>10}" for name, ours, even in rows]
    return "\n".join(lines)


def _figure(value: float) -> str:
    return str(value) if isinstance(value, int) else f"{value:.3f}"


def _as_json(solution: Solution) -> dict[str, Any]:
    totals = ("method", "sum_se", "se_ul", "se_dl", "sum_mse", "n_served", "jain")
    return {name: getattr(solution, name) for name in totals} | {
        "x": solution.x.tolist(),
        "receiving": np.flatnonzero(solution.x).tolist(),
        "transmitting": np.flatnonzero(1 - solution.x).tolist(),
        "user_se": solution.user_se.tolist(),
    }
