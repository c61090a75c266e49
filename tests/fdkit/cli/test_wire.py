"""`fdlib wire` on arrays with the faults that real files have."""

import json

import numpy as np
import pandas as pd
import pytest
import scipy.io
import skrf
from numpy.testing import assert_allclose

import fdkit
import fdlib
from fdkit.cli import main
from fdkit.cli import wire as command
from fdkit.files.scattering import renormalised
from fdkit.wiring import report
from fdlib import arrays
from tests.cells import complex_normal

HEALTHY = arrays.spherical_wave(arrays.line(6, 0.65), neighbour_db=-14) + 0.1 * np.eye(6)
OPEN = np.where(np.isin(range(6), [2, 3]) | np.isin(range(6), [2, 3])[:, None], 1e-4, HEALTHY)
OPEN[[2, 3], [2, 3]] = 0.999
DETUNED = 0.995 * np.eye(6) + 0.01j * (HEALTHY - 0.1 * np.eye(6))
LOSSLESS = np.linalg.qr(complex_normal(np.random.default_rng(0), 6, 6)).Q
Z = skrf.network.s2z(HEALTHY[None], 50)[0]
QUICK = "--drops 20 --jobs 1 --n-ul 2 --n-dl 2 --no-what-if"


def touchstone(*points, option="R 50", after=""):
    with open("a.s6p", "w") as file:
        file.write(f"# Hz S RI {option}\n")
        for hertz, s in points:
            rows = (" ".join(map(str, row)) for row in np.array(s, complex, order="C").view(float))
            file.write(f"{hertz} " + "\n ".join(rows) + f"\n{after}")
    return "a.s6p"


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(report, "TRAINING_DROPS", 6)


@pytest.fixture
def read(monkeypatch):
    """The scenarios and the warnings that the command would wire."""

    class Read(Exception):
        pass

    def stop(scenarios, warnings, **_):
        raise Read(scenarios[0], " ".join(warnings))

    def run(arguments):
        monkeypatch.setattr(command, "wire", stop)
        with pytest.raises(Read) as caught:
            main(["wire", *arguments.split()])
        return caught.value.args

    return run


def wired(arguments):
    assert main(f"wire {arguments} {QUICK} --json a.json".split()) == 0
    with open("a.json") as file:
        return json.load(file)


def test_a_healthy_array_at_its_own_carrier(read):
    scenario, said = read(touchstone((28e9, HEALTHY)))
    assert scenario.carrier_hz == 28e9 and not said
    assert_allclose(scenario.s_parameters, HEALTHY)
    scenario, said = read(
        "a.s6p --carrier-hz 3e9 --as-is --bandwidth-hz 2e7 --cell-radius-m 90 --ideal-antennas"
    )
    assert (scenario.carrier_hz, scenario.bandwidth_hz, scenario.cell_radius_m) == (3e9, 2e7, 90)
    assert scenario.s_parameters is None


@pytest.mark.parametrize(
    ("stored", "meant", "message"),
    [
        (np.tril(HEALTHY), HEALTHY, "mirrored"),
        (OPEN, OPEN, "Ports 3, 4 reflect"),
        (DETUNED, DETUNED, "All ports reflect or couple back nearly all, and radiate -20 dB"),
    ],
)
def test_faults_are_named(read, stored, meant, message):
    scenario, said = read(touchstone((1e9, stored)))
    assert message in said
    assert_allclose(scenario.s_parameters, meant)


@pytest.mark.parametrize(
    ("stored", "flags", "message"),
    [
        (HEALTHY * np.kron(np.eye(2), np.ones((3, 3))), "", "(1, 4), (1, 5)"),
        (2.4 * HEALTHY, "", "not passive"),
        (OPEN, "--ideal-antennas", "Ports 3, 4 reflect"),
    ],
)
def test_a_doubt_refuses_and_as_is_leaves_it_in_the_verdict(read, capsys, stored, flags, message):
    arguments = f"{touchstone((1e9, stored))} {flags}"
    assert main(f"wire {arguments} {QUICK}".split()) == 1
    assert message in (refusal := capsys.readouterr().err) and "--as-is" in refusal
    scenario, said = read(f"{arguments} --as-is")
    assert message in said
    assert_allclose(scenario.coupling, stored * (1 - np.eye(6)))


def test_python_refuses_an_array_that_is_not_passive_too():
    scenario = fdlib.Scenario(coupling=HEALTHY, s_parameters=2.4 * HEALTHY, n_ul=1, n_dl=1)
    with pytest.raises(ValueError, match="not passive"):
        fdkit.wire(scenario, drops=2, n_jobs=1, switching=False)


@pytest.mark.parametrize("size", [3, 4, 6, 8])
def test_random_coupling_raises_no_doubt(read, size):
    rng = np.random.default_rng(size)
    for _ in range(10):
        np.save("a.npy", complex_normal(rng, size, size) / 100)
        assert not read("a.npy")[1]


def test_tables_of_magnitudes_are_no_admittances_and_may_be_triangles(read):
    magnitudes = abs(HEALTHY) / 20 + 0.05 * np.eye(6)
    for stored in magnitudes, np.triu(magnitudes):
        np.save("a.npy", stored)
        scenario, said = read("a.npy")
        assert "admittances" not in said
        assert_allclose(scenario.coupling, magnitudes * (1 - np.eye(6)))


def test_s_is_referred_to_the_radios(read):
    at_400 = skrf.network.z2s(Z[None], 400)[0]
    for file in (
        {"option": "R 400"},
        {"option": "", "after": "! Port Impedance" + " 400 0" * 6 + "\n"},
    ):
        assert_allclose(read(touchstone((2e9, at_400), **file))[0].s_parameters, HEALTHY, atol=1e-9)
    assert_allclose(read("a.s6p --impedance-ohm 400")[0].s_parameters, at_400, atol=1e-9)
    ohms = np.array([30 - 2j, 50, 75, 8, 400, 120 + 9j])
    mixed = skrf.network.z2s(Z[None], ohms, s_def="traveling")[0]
    assert_allclose(renormalised(mixed, ohms, 50), HEALTHY, atol=1e-9)


@pytest.mark.parametrize(("kind", "matrix"), [("Z", Z), ("Y", np.linalg.inv(Z))])
def test_y_and_z_are_never_taken_for_s_in_silence(read, capsys, kind, matrix):
    scipy.io.savemat("a.mat", {kind: matrix})
    np.save("a.npy", matrix)
    for arguments in "a.mat", "a.mat --si-db -60", "a.npy", "a.npy --si-db -60":
        assert main(f"wire {arguments} {QUICK}".split()) == 1
        assert f"--parameters={kind}" in capsys.readouterr().err
    assert_allclose(read(f"a.mat --parameters {kind}")[0].s_parameters, HEALTHY, atol=1e-9)


def test_a_table_without_phases_or_match_gives_only_efficiencies(read):
    np.savetxt("a.csv", 20 * np.log10(abs(HEALTHY)) * (1 - np.eye(6)), delimiter=",")
    scenario, said = read("a.csv --db")
    assert "perfectly matched" in said and "no phases" in said
    lost = np.sum(abs(HEALTHY) ** 2, axis=1) - 0.01
    assert_allclose(scenario.s_parameters, np.diag(np.sqrt(lost)))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("a.s6p", "no antenna array"),
        ("a.s6p --si-db -60", "no antenna array"),
        ("loud.npy", "--si-db=-60"),
        ("--line 4 --receive 9", "no port 9"),
        ("--panel 4", "--panel=4x4"),
        ("--panel 20x20", "at most 128"),
        ("--line 4 --frequency-hz 2e9", "no effect"),
        ("a.s6p --band 3e9 4e9", "no point in that band"),
        ("loud.npy --band 3e9 4e9", "no labelled frequencies"),
    ],
)
def test_refusals(capsys, arguments, message):
    touchstone((2e9, LOSSLESS))
    np.save("loud.npy", 100 * (HEALTHY - 0.1 * np.eye(6)))
    assert main(["wire", *arguments.split()]) == 1
    assert message in capsys.readouterr().err


def test_open_ports_lower_the_score_and_are_not_the_only_receivers():
    healthy, broken = (wired(touchstone((2e9, s))) for s in (HEALTHY, OPEN))
    assert broken["table"][0]["score"] < healthy["table"][0]["score"]
    assert set(broken["receiving"]) - {3, 4} and broken["warnings"][0] in broken["verdict"]


def test_a_band_gets_one_wiring_and_a_gain_at_each_frequency():
    touchstone((1e9, DETUNED), (2e9, HEALTHY), (9e9, LOSSLESS))
    result = wired("a.s6p --band 1e9 2e9 --picture a.png")
    assert (
        [row["carrier_hz"] for row in result["band"]]
        == result["array"]["carriers_hz"]
        == [1e9, 2e9]
    )
    assert "At 1 of 2 frequencies" in result["verdict"] and "1 to 2 GHz" in result["verdict"]


def test_a_panel_needs_no_file_and_gets_its_what_if(tmp_path, capsys):
    arguments = (
        "wire --panel 2x2 --drops 20 --n-ul 1 --n-dl 1 --jobs 1 --json a.json --picture a.svg"
    )
    assert main(arguments.split()) == 0
    result, printed = json.loads((tmp_path / "a.json").read_text()), capsys.readouterr().out
    assert len(result["what_if"]) == 13 and len(result["break_evens"]) == 4
    for row in result["what_if"]:
        assert row["change"] in printed and f"{row['gain_percent']:+.1f}" in printed
    assert "x (wavelengths)" in (tmp_path / "a.svg").read_text()


def test_the_command_uses_the_files_port_numbers_and_stores_what_it_assumed(capsys):
    ports = [f"Port {n}" for n in (11, 12, 13, 14, 21, 22)]
    pd.DataFrame(HEALTHY, ports, ports).to_csv("a.csv")
    result, printed = wired("a.csv --receive 21 --csi-error-db off"), capsys.readouterr().out
    assert 21 in result["receiving"] and result["assumed"]["csi_error_db"] is None
    assert " ".join(map(str, result["receiving"])) in printed and "--kappa-db" in printed
    scenario = fdlib.Scenario(coupling=HEALTHY, s_parameters=HEALTHY, **result["assumed"])
    again = fdkit.wire(scenario, receive=[4], drops=20, n_jobs=1, switching=False)
    assert list(again.x) == result["x"]
    assert again.table.score[0] == pytest.approx(result["table"][0]["score"])
