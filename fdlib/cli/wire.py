"""`fdlib wire`: choose one wiring of an array for all drops, from its coupling matrix."""

import argparse
import json
import math
import textwrap
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from fdlib.channels.validation import clean_coupling
from fdlib.cli import inputs
from fdlib.files.matrix import read_tables
from fdlib.files.stored import Request
from fdlib.scenario import Scenario
from fdlib.support.writing import write_atomically
from fdlib.wiring.report import Wiring, wire

# Round figures for a small cell, chosen by us and not measured. field: (default, meaning)
_RADIO = {
    "cancellation_db": (30, "analog cancellation, on top of the file's isolation"),
    "digital_cancellation_db": (60, "digital cancellation"),
    "kappa_db": (-60, "transmitter distortion"),
    "beta_db": (-60, "receiver distortion"),
    "csi_error_db": (-30, "channel estimation error"),
    "rx_limit_dbm": (-20, "receiver input above which to warn"),
    "bs_power_dbm": (30, "base station power"),
    "ul_power_dbm": (23, "each uplink user's power"),
    "ue_isolation_db": (40, "extra loss between users, as by scheduling"),
    "n_ul": (4, "uplink users"),
    "n_dl": (4, "downlink users"),
}
_MAY_BE_OFF = ("digital_cancellation_db", "csi_error_db", "rx_limit_dbm")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    parser.add_argument("file", type=Path, metavar="FILE", help="a coupling matrix")
    add = parser.add_argument_group("choosing").add_argument
    add("--n-rx", type=int, help="exactly this many ports receive")
    for role in ("receive", "transmit"):
        add(
            f"--{role}",
            type=int,
            nargs="+",
            default=[],
            metavar="PORT",
            help=f"ports that must {role}",
        )
    add("--objective", default="rate", help="rate (the default), or fair")
    add("--uplink-weight", type=float, default=1.0, help="against the downlink's 1")
    add("--drops", type=int, help="held out for the report (default: 100)")
    add("--seed", type=int, default=0)
    add("--jobs", type=int, default=-1, help="workers (default: every core)")
    inputs.add_reading_arguments(parser)
    add = parser.add_argument_group("the radio").add_argument
    add(
        "--si-db",
        type=float,
        help="scale the coupling to this mean level after analog cancellation",
    )
    for name, (default, meaning) in _RADIO.items():
        kind, off = (level_or_off, ", or off") if name in _MAY_BE_OFF else (float, "")
        add(_flag(name), type=kind, default=argparse.SUPPRESS, metavar="N",
            help=f"{meaning} (default: {default}{off})")  # fmt: skip
    add = parser.add_argument_group("writing").add_argument
    add("--json", type=Path, metavar="PATH", help="the result as JSON")
    add("--picture", type=Path, metavar="PATH", help="a .png, .pdf or .svg")


def level_or_off(text: str) -> float | None:
    """A flag's number, or None for "off"."""
    return None if text.lower() in ("off", "none") else float(text)


def run(options: argparse.Namespace) -> None:
    """Say what is assumed, choose, print, and write the files asked for."""
    inputs.check_outputs(options)
    matrix, _, ports, *_ = read_tables(
        options.file, Request(**inputs.given(options, *inputs.READING))
    )[0]
    fields = _fields(options, matrix)
    scenario = Scenario(coupling=matrix, **fields)
    pins: dict[str, Any] = {
        role: _antennas(getattr(options, role), ports) for role in ("receive", "transmit")
    }
    for port in set(options.receive) & set(options.transmit):
        raise ValueError(f"Port {port} is pinned both to receive and to transmit.")
    print(_assumptions(fields, ports, has_phase=bool(matrix.imag.any())), flush=True)
    choices = inputs.given(options, "n_rx", "seed", "objective", "uplink_weight", "drops")
    wiring = wire(scenario, n_jobs=options.jobs, **pins, **choices)
    roles = {
        role: [port for port, x in zip(ports, wiring.x, strict=True) if x == value]
        for role, value in (("receiving", 1), ("transmitting", 0))
    }
    print(_report(wiring, roles))
    if options.json:
        head = {"format_version": 1, "file": str(options.file), "assumed": fields, **choices}
        result = head | {"ports": list(ports), "x": wiring.x.tolist(), **roles}
        result |= {"rx_input_dbm": None if math.isnan(wiring.rx_input_dbm) else wiring.rx_input_dbm}
        result |= {
            "verdict": wiring.verdict,
            "table": json.loads(wiring.table.to_json(orient="records")),
        }
        write_atomically(options.json, json.dumps(result, indent=1).encode() + b"\n")
    if options.picture:
        from fdlib import figures, pictures

        figures.use_style()
        inputs.save_picture(
            pictures.wiring_overview(wiring, scenario.draw(), ports), options.picture
        )


def _flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def _fields(options: argparse.Namespace, matrix: Any) -> dict[str, Any]:
    if matrix.shape[0] != matrix.shape[1]:
        raise ValueError(
            f"{options.file}: a coupling matrix is square, but this is {matrix.shape}."
        )
    fields = {name: getattr(options, name, default) for name, (default, _) in _RADIO.items()}
    if options.si_db is not None:
        if hasattr(options, "cancellation_db"):
            raise ValueError("Pass `si_db` or `cancellation_db`, not both.")
        del fields["cancellation_db"]
        return {"si_db": options.si_db} | fields
    if abs(clean_coupling(matrix)).max() > 1:
        raise ValueError(
            f"{options.file} couples more than 0 dB, so it cannot hold absolute gains. Scale it to "
            "the mean level that analog cancellation leaves, as in `si_db=-60`."
        )
    return fields


def _antennas(chosen: list[int], ports: Sequence[int]) -> list[int]:
    for port in set(chosen) - set(ports):
        raise ValueError(f"There is no port {port}: the file's run from {ports[0]} to {ports[-1]}.")
    return [ports.index(port) for port in chosen]


def _assumptions(fields: dict[str, Any], ports: Sequence[int], has_phase: bool) -> str:
    meanings = {name: meaning for name, (_, meaning) in _RADIO.items()}
    meanings["si_db"] = "mean coupling after analog cancellation"
    lines = [
        f"  {_flag(name):<26}{'off' if value is None else format(value, 'g'):>5}  {meanings[name]}"
        for name, value in fields.items()
    ]
    phase = "" if has_phase else " The file has no phases, so nulls are a rough guide."
    return "\n".join(
        [
            f"{len(ports)} ports, numbered {ports[0]} to {ports[-1]}.{phase} Assumed:",
            *lines,
            "  Users have one antenna each, and are drawn from the paper's 40 m cell.",
        ]
    )


def _report(wiring: Wiring, roles: dict[str, list[int]]) -> str:
    score = (
        "geometric mean of the users' rates" if wiring.objective == "fair" else "weighted sum rate"
    )
    lines = [
        f"{f'{role.capitalize()} ports:':<20}{' '.join(map(str, ports)) or 'none'}"
        for role, ports in roles.items()
    ]
    lines += [f"Strongest receiver input: {wiring.rx_input_dbm:.1f} dBm"] * bool(roles["receiving"])
    lines += [
        "",
        f"Rates in b/s/Hz on {wiring.table.drops[0]} held-out drops, with 95 % intervals.",
        f"The score is the {score}.",
        f"{'':<13}{'Score':>22}{'Gain of chosen, %':>25}"
        f"{'Uplink':>8}{'Downlink':>10}{'5th pct.':>10}",
    ]
    for r in wiring.table.itertuples():
        gain = f"{r.gain_percent:+.1f} ({r.gain_low:+.1f} to {r.gain_high:+.1f})"
        gain = "" if r.method == "chosen" or math.isnan(r.gain_percent) else gain
        mean = f"{r.score:.1f} ({r.low:.1f} to {r.high:.1f})"
        rates = f"{r.se_ul:>8.1f}{r.se_dl:>10.1f}{r.user_se_p5:>10.2f}"
        lines.append(f"{r.method:<13}{mean:>22}{gain:>25}{rates}")
    return "\n".join(["", *lines, "", textwrap.fill(wiring.verdict, 88)])
