"""`fdlib wire`: choose one wiring of an array for all drops, and say what its gain rests on."""

import argparse
import json
import re
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from fdkit.cli import inputs, wire_report
from fdkit.files.matrix import read_tables
from fdkit.files.stored import Request, Table
from fdkit.support.notices import warn
from fdkit.support.writing import write_atomically
from fdkit.wiring.array import Array, dead_ports, read_array
from fdkit.wiring.report import MAX_ANTENNAS, wire
from fdlib import arrays, checks
from fdlib.channels.validation import TWO_PANELS
from fdlib.scenario import Scenario

# Round figures for a small cell, chosen by us and not measured. field: (default, meaning)
RADIO: dict[str, tuple[float | None, str]] = {
    "cancellation_db": (30, "analog cancellation, on top of the array's isolation"),
    "digital_cancellation_db": (60, "digital cancellation, left off where that is better"),
    "kappa_db": (-60, "transmitter distortion"),
    "beta_db": (-60, "receiver distortion"),
    "csi_error_db": (-30, "channel estimation error"),
    "rx_limit_dbm": (-20, "the most that a receiver may take in"),
    "max_se": (None, "the ceiling on each user's rate, such as 7.4 b/s/Hz"),
    "bs_power_dbm": (30, "base station power"),
    "ul_power_dbm": (23, "each uplink user's power"),
    "ue_isolation_db": (40, "extra loss between users, as by scheduling"),
    "n_ul": (4, "uplink users"),
    "n_dl": (4, "downlink users"),
    "cell_radius_m": (40, "cell radius"),
    "bandwidth_hz": (10e6, "bandwidth, which sets the noise"),
}
_MAY_BE_OFF = ("digital_cancellation_db", "csi_error_db", "rx_limit_dbm", "max_se")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    add = parser.add_mutually_exclusive_group(required=True).add_argument
    add("file", type=Path, nargs="?", metavar="FILE", help="a coupling matrix")
    add("--panel", metavar="4x4", help="dipoles on a grid, half a wavelength apart")
    add("--line", type=int, metavar="8", help="dipoles in a row, half a wavelength apart")
    add = parser.add_argument_group("choosing").add_argument
    add("--n-rx", type=int, help="exactly this many ports receive")
    for role in ("receive", "transmit"):
        add(f"--{role}", type=int, nargs="+", default=[], metavar="PORT", help=f"must {role}")
    add("--objective", default="rate", help="rate (the default), or fair")
    add("--uplink-weight", type=float, default=1.0, help="against the downlink's 1")
    add("--drops", type=int, help="held out for the report (default: 100; a verdict takes 20)")
    add("--no-what-if", action="store_true", help="skip the changes and the break-evens")
    add("--seed", type=int, default=0)
    add("--jobs", type=int, default=-1, help="workers (default: every core)")
    add = inputs.add_reading_arguments(parser)
    add("--band", type=float, nargs=2, metavar=("LOW", "HIGH"), help="all frequencies, in Hz")
    add("--parameters", type=str.upper, choices=list("SYZ"), help="convert Y or Z to S")
    add = parser.add_argument_group("the radio").add_argument
    add("--ideal-antennas", action="store_true", help="S does not shape the users' channels")
    add("--si-db", type=float, help="scale the coupling to this level after analog cancellation")
    for name, (default, meaning) in RADIO.items():
        kind, off = (level_or_off, ", or off") if name in _MAY_BE_OFF else (float, "")
        usual = "off" if default is None else f"{default:g}{off}"
        add("--" + name.replace("_", "-"), type=kind, default=argparse.SUPPRESS, metavar="N",
            help=f"{meaning} (default: {usual})")  # fmt: skip
    add = parser.add_argument_group("writing").add_argument
    add("--json", type=Path, metavar="PATH", help="the result as JSON")
    add("--picture", type=Path, metavar="PATH", help="a .png, .pdf or .svg")


def level_or_off(text: str) -> float | None:
    """A flag's number, or None for "off"."""
    return None if text.lower() in ("off", "none") else float(text)


def run(options: argparse.Namespace) -> None:
    """Say what is assumed, choose, print, and write."""
    inputs.check_outputs(options)
    options.impedance_ohm = inputs.impedance_ohm(options)
    positions = _positions(options)
    with warnings.catch_warnings(record=True, action="always") as caught:
        tables = _tables(options, positions)
        read = [_array(table, options) for table in tables]
        scenarios = [_scenario(*pair, options) for pair in zip(read, tables, strict=True)]
    notes = list(dict.fromkeys(str(warning.message) for warning in caught))
    notes += _array_warnings(read, scenarios)
    notes = list(map(inputs.in_flags, notes))
    ports = tables[0].ports
    if both := set(options.receive) & set(options.transmit):
        raise ValueError(f"Port {min(both)} is pinned both to receive and to transmit.")
    choices = inputs.given(options, "n_rx", "seed", "objective", "uplink_weight", "drops")
    pins: Any = {role: _antennas(vars(options)[role], ports) for role in ("receive", "transmit")}
    assumed, about = wire_report.assumed(scenarios, options.impedance_ohm, options.parameters)
    print(wire_report.assumptions(assumed, about, ports, RADIO, notes), flush=True)

    run = {"n_jobs": options.jobs, "what_if": not options.no_what_if, "warnings": notes}
    wiring = wire(scenarios, **run, **pins, **choices)
    print(wire_report.report(wiring, ports))
    if options.json:
        head = {"format_version": 1, "file": options.file and str(options.file), "assumed": assumed}
        about |= inputs.given(options, "panel", "line")
        result = head | choices | {"array": about} | wire_report.as_json(wiring, ports)
        write_atomically(options.json, json.dumps(result, indent=1).encode() + b"\n")
    if options.picture:
        cell = scenarios[len(scenarios) // 2].draw()
        inputs.save_picture(options.picture, "wiring_overview", wiring, cell, ports, positions)


def _positions(options: argparse.Namespace) -> Any:
    if options.file:
        return None
    if given := inputs.given(options, *inputs.READING, "band", "parameters"):
        raise ValueError(f"`{min(given)}` is for a file, and has no effect on `panel` or `line`.")
    shape = re.fullmatch(r"(\d+) *[x×*] *(\d+)", (options.panel or f"1x{options.line}").lower())
    if not shape:
        raise ValueError("Give a size as in `panel=4x4`, rows by columns, or as in `line=8`.")
    rows, columns = map(int, shape.groups())
    checks.integer("The number of antennas to wire", rows * columns, 2, MAX_ANTENNAS)
    return arrays.panel(rows, columns)


def _tables(options: argparse.Namespace, positions: Any) -> list[Table]:
    if positions is not None:
        matrix, ohm = arrays.dipoles(positions, options.impedance_ohm), options.impedance_ohm
        return [Table(matrix, ports=range(1, len(matrix) + 1), reference_ohm=ohm)]
    if options.band and (given := inputs.given(options, "frequency_hz", "carrier_hz")):
        raise ValueError(f"Pass `band` or `{min(given)}`, not both.")
    reading = inputs.given(options, *inputs.READING)
    band = options.band and sorted(options.band)
    return read_tables(options.file, Request(band=band, mirrors_zeros=True, **reading))


def _array(table: Table, options: argparse.Namespace) -> Array:
    shape = table.values.shape
    try:
        if shape[0] != shape[1]:
            raise ValueError(f"a coupling matrix is square, but this is {shape}. {TWO_PANELS}")
        checks.integer("The number of antennas to wire", shape[0], 2, MAX_ANTENNAS)
        if options.parameters in ("Y", "Z") and table.frequency_hz is not None:
            raise ValueError("its labels say what it holds, so leave `parameters` out.")
        is_absolute, as_is = options.si_db is None, bool(options.as_is)
        return read_array(table, options.parameters, options.impedance_ohm, is_absolute, as_is)
    except ValueError as error:
        place = f" at {table.frequency_hz:g} Hz" if options.band else ""
        raise ValueError(f"{options.file or 'The array'}{place}: {error}") from None


def _scenario(array: Array, table: Table, options: argparse.Namespace) -> Scenario:
    fields: Any = {name: getattr(options, name, default) for name, (default, _) in RADIO.items()}
    if options.si_db is not None:
        if hasattr(options, "cancellation_db"):
            raise ValueError("Pass `si_db` or `cancellation_db`, not both.")
        fields |= {"si_db": options.si_db, "cancellation_db": None}
    carrier = inputs.carrier_hz(options, table)
    if not array.coupling.imag.any():
        warn("The file has no phases, so we assume that every path between ports has the same.")
    shaping = array.s_parameters
    if options.ideal_antennas:
        dead = [] if shaping is None or options.as_is else dead_ports(shaping, table.ports)
        if dead:  # they hardly couple, so as ideal antennas they would flatter full duplex
            raise ValueError(f"{dead[0]} Leave `ideal_antennas` out, or pass `as_is=True`.")
        shaping = None
    coupling = array.coupling * (1 - np.eye(len(array.coupling)))
    return Scenario(coupling=coupling, s_parameters=shaping, carrier_hz=carrier, **fields)


def _array_warnings(read: list[Array], scenarios: list[Scenario]) -> list[str]:
    """Each kind of note once; in a band, with where it first occurs and how often."""
    if len(read) == 1:
        return read[0].warnings
    alike: dict[str, list[tuple[float, str]]] = {}
    for array, scenario in zip(read, scenarios, strict=True):
        for text in array.warnings:
            # The sentences of one kind differ only in the numbers near their start.
            alike.setdefault(text[-30:], []).append((scenario.carrier_hz, text))
    sentences: list[str] = []
    for found in alike.values():
        carrier, text = found[0]
        where = f"At {len(found)} of {len(read)} frequencies, such as {carrier:g} Hz"
        sentences.append(f"{where}: {text}")
    return sentences


def _antennas(chosen: list[int], ports: Sequence[int]) -> list[int]:
    if unknown := set(chosen) - set(ports):
        raise ValueError(f"There is no port {min(unknown)}, only {ports[0]} to {ports[-1]}.")
    return [ports.index(port) for port in chosen]
