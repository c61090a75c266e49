"""An array's file means the same, whichever tool wrote it."""

import json
import warnings

import numpy as np
import pytest
import scipy.io
import skrf
from numpy.testing import assert_allclose

import fdkit
import fdlib
from fdkit import FileError, read_matrix
from fdkit.cli import main
from fdkit.files.scattering import renormalised
from fdlib import arrays

TRUTH = arrays.spherical_wave(arrays.line(4, 0.65), -12) + (0.15 + 0.1j) * np.eye(4)
Z = skrf.network.s2z(TRUTH[None], 50)
MIXED = np.array([72 - 42j, 30 + 5j, 50, 120 - 9j])
PAIRS = " ".join(f"{z.real} {z.imag}" for z in MIXED)
MATRIX = "\n!  ".join(" ".join(f"{z} 0" for z in row) for row in 120 * np.eye(4, dtype=int))
PORT_Z = "! PortZ Port1:100+j0 Port2:100+j0 Port3:50+j0 Port4:50+j0\n! Above PortZ is its setting\n"
EACH = "".join(f"! Port {n} impedance: {z} Ohm\n" for n, z in enumerate([75, 75, 30, 30], 1))
RAW = "!Data is not renormalized\n"
FORMS = {  # the impedances and their waves, and what stands before and after the numbers
    "plain": (50, "power", "# GHz S RI R 50\n", ""),
    "100 ohms": (100, "power", "# GHz S RI R 100\n", ""),
    "a remark": (75, "power", "! Reference impedance: 75 Ohm (calibrated)\n# GHz S RI\n", ""),
    "remarks": ([75, 75, 30, 30], "power", EACH.replace("Ohm", "Ohm, by TDR") + "# RI\n", ""),
    "only words": (75, "power", "! Port impedance: as below\n# GHz S RI R 75\n", ""),
    "matrix": (120, "power", f"{RAW}# GHZ S RI\n", f"! Port Impedance{MATRIX}\n"),
    "PortZ": ([100, 100, 50, 50], "power", f"# GHZ S RI R 50.00\n{PORT_Z}", ""),
    "a line a port": ([75, 75, 30, 30], "power", f"{EACH}# RI\n", ""),
    "renormalised by HFSS": (50, "power", "# GHZ S RI R 50\n", f"! Port Impedance{PAIRS}\n"),
    "HFSS": (MIXED, "traveling", f"! HFSS\n{RAW}# GHZ S RI R 50\n", f"! Port Impedance{PAIRS}\n"),
    **{
        f"{waves} waves": (
            MIXED,
            waves,
            f"{RAW}! S-parameter uses the {waves} definition\n# GHz S RI R\n",
            f"! Gamma 0 1\n! Port Impedance {PAIRS}\n",
        )
        for waves in ("power", "pseudo", "traveling")
    },
}


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def written(ohms, waves, before, after, ghz=3.5):
    s = skrf.network.z2s(Z, np.resize(ohms, 4), s_def=waves)[0]
    rows = "\n ".join(" ".join(map(str, row)) for row in np.array(s, order="C").view(float))
    with open("a.s4p", "w") as file:
        file.write(f"{before}{ghz} {rows}\n{after}")
    return s


def said_by(work):
    with warnings.catch_warnings(record=True, action="always") as caught:
        return work(), " ".join(str(warning.message) for warning in caught)


@pytest.mark.parametrize("waves", ["power", "pseudo", "traveling"])
def test_the_formulas_against_scikit_rf(waves):
    network = skrf.Network(f=[1], f_unit="GHz", s=TRUTH[None], z0=MIXED, s_def=waves)
    network.renormalize(75)
    assert_allclose(renormalised(TRUTH, MIXED, 75, waves[:6]), network.s[0], atol=1e-12)


@pytest.mark.parametrize("form", FORMS)
def test_every_form_is_the_same_array(form):
    stored = written(*FORMS[form])
    at_50, said = said_by(lambda: read_matrix("a.s4p", impedance_ohm=50))
    assert_allclose(at_50, TRUTH, atol=1e-9)
    assert not said
    as_stored, said = said_by(lambda: read_matrix("a.s4p"))
    assert_allclose(as_stored, stored)
    assert ("To convert it" in said) != np.allclose(stored, TRUTH)
    assert form != "100 ohms" or "100 ohms" in said


@pytest.mark.parametrize("form", ["matrix", "PortZ", "power waves"])
def test_both_commands_see_that_array(form, monkeypatch, capsys):
    written(*FORMS[form], ghz=28)
    assert main(["split", "a.s4p", "--cancellation-db", "60", "--save-cell", "a.npz"]) == 0
    assert "at 28 GHz and 50 ohms (renormalised from" in capsys.readouterr().out
    meant = fdlib.Scenario(coupling=TRUTH, cancellation_db=60, carrier_hz=28e9).draw(0)
    for name in ("h_si", "h_ul"):
        assert_allclose(getattr(fdkit.load_cell("a.npz"), name), getattr(meant, name), rtol=1e-7)

    def score():
        quick = "--drops 2 --jobs 1 --n-ul 1 --n-dl 1 --no-what-if --json a.json"
        assert main(f"wire a.s4p {quick}".split()) == 0
        with open("a.json") as file:
            return json.load(file)["table"][0]["score"]

    monkeypatch.setattr(fdkit.wiring.report, "TRAINING_DROPS", 4)
    ours = score()
    written(*FORMS["plain"], ghz=28)
    assert ours == pytest.approx(score(), rel=2e-4)


@pytest.mark.parametrize(
    "comment",
    [
        "! Port Impedance 120 0 75",
        "! Port Impedance: see the project",
        "! PortZ Port1:100+j0 Port2:75+j0",
        "! Port Impedance 0 377 0 377 0 377 0 377",
        f"! Port Impedance{MATRIX.replace('120 0 0 0', '120 0 9 0')}",
        "! Reference impedance: 50 ohms at first, and then 75",
        RAW,
    ],
)
def test_impedances_that_are_not_understood_are_refused(comment):
    written(50, "power", "# GHz S RI\n", f"{comment}\n")
    with pytest.raises(FileError, match=r"not understood.*as_is=True"):
        read_matrix("a.s4p")
    assert_allclose(read_matrix("a.s4p", impedance_ohm=50, as_is=True), TRUTH)


@pytest.mark.parametrize(
    ("form", "message"),
    [
        ((50, "power", "# GHz S RI R 0\n", ""), "0 ohms cannot be right"),
        ((MIXED, "traveling", "# GHZ S RI\n", f"! Port Impedance{PAIRS}\n"), "how waves are"),
    ],
)
def test_no_reference_and_no_wave_is_assumed_unless_as_is(form, message):
    written(*form)
    with pytest.raises(ValueError, match=f"{message}.*as_is=True"):
        read_matrix("a.s4p", impedance_ohm=50)
    assert_allclose(read_matrix("a.s4p", impedance_ohm=50, as_is=True), TRUTH, atol=1e-9)


def test_tables_and_variables_state_impedances_too():
    at_75 = skrf.network.z2s(Z, 75)[0]
    np.savetxt("a.csv", at_75, delimiter=",", header="Reference impedance: 75 ohms")
    scipy.io.savemat("a.mat", {"S": at_75, "z0": 75})
    for name in ("a.csv", "a.mat"):
        assert_allclose(read_matrix(name, impedance_ohm=50), TRUTH, atol=1e-9)


PARTS = {"re": np.real, "im": np.imag, "mag": abs, "rad": np.angle}
PARTS |= {"db": lambda z: 20 * np.log10(abs(z)), "deg": lambda z: np.degrees(np.angle(z))}
SKEWED = TRUTH * np.linspace(0.5, 1, 16).reshape(4, 4)  # so that a transpose shows
LABELS = [  # the frequency's, the gap, and the two parts'
    ("f (GHz)", ",   ", {"db": "|S[{}][{}]| (dB)", "deg": "arg(S[{}][{}]) (deg.)"}),
    ("freq", ";", {"re": "reTrc1_S{}{}", "im": "imTrc1_S{}{}"}),
    ("", ",", {"db": "s_db {}{}", "deg": "s_deg {}{}"}),
    ('"frequency"', ";", {"re": '"r S[{},{}]"', "im": '"i S[{},{}]"'}),
    ("Unnamed: 0", ",", {"re": "panel s_re {}_{}", "im": "panel s_im {}_{}"}),
    ("freq[Hz]", ";", {"db": "db:Trc12_S{}{}", "deg": "ang:Trc12_S{}{}"}),
    ("Freq(Hz)", ",", {"re": "S{}{}(REAL)", "im": "S{}{}(IMAG)"}),
    ("Frequency (GHz)", "\t", {"db": "DB(|S({},{})|)", "deg": "Ang(S({},{})) (Deg)"}),
    ("freq (GHz)", "\t", {"re": "real(emw.S{}{})", "im": "imag(emw.S{}{})"}),
    ("f/Hz", ",", {"re": "Re{{S_{{{}{}}}}}", "im": "Im{{S_{{{}{}}}}}"}),
    ("f/Hz", ",", {"re": "realS{}{}", "im": "imagS{}{}"}),
    ("f/Hz", ",", {"re": "S{}{}R", "im": "S{}{}I"}),
    ("f/Hz", ",", {"re": "S{}{}_I", "im": "S{}{}_Q"}),
    ("f/Hz", ",", {"re": "rS{}{}", "im": "iS{}{}"}),
    ("f/Hz", ",", {"re": "S{}_{}.re", "im": "S{}_{}.im"}),
    ("f/Hz", ";", {"mag": "|S({} {})|", "deg": "∠S({} {})"}),
    ("f/Hz", ";", {"mag": "S_mag({},{})", "rad": "S_phase({},{}) [rad]"}),
    ("f/Hz", ";", {"db": "Tr1 S {}{} Log Mag", "deg": "Tr2 S {}{} Phase"}),
    ("f/Hz", ";", {"db": "dBTrace3S{}{}", "deg": "phaseTrace3S{}{}"}),
]


EVERY_ENTRY = tuple(np.ndindex(4, 4))


def sweep_of(frequency, gap, parts, entries=EVERY_ENTRY):
    columns = [(m, k, part) for k, m in entries for part in parts]
    lines = [[frequency, *(parts[part].format(m + 1, k + 1) for m, k, part in columns)]]
    for hertz, scale in (3.4e9, 0.5), (3.5e9, 1):
        numbers = (PARTS[part](scale * SKEWED[m, k]) for m, k, part in columns)
        lines.append([f"{hertz / (1e9 if 'GHz' in frequency else 1):.10g}", *map(str, numbers)])
    with open("a.csv", "w", encoding="utf-8") as file:
        file.writelines(gap.join(line) + "\n" for line in lines)


@pytest.mark.parametrize("labels", LABELS, ids=lambda labels: next(iter(labels[2].values())))
def test_a_label_gives_two_ports_and_a_part(labels):
    sweep_of(*labels)
    matrix, said = said_by(lambda: read_matrix("a.csv", frequency_hz=3.5e9))
    assert_allclose(matrix, SKEWED)
    assert not said


@pytest.mark.parametrize(
    ("parts", "message"),
    [
        ({"re": "re:path {} to {}"}, "'re:path 1 to 1' names no pair"),
        ({"re": "S{}{} first", "im": "S{}{} second"}, "'S11 second'"),
        ({"db": "s_time_db {}{}"}, "not S itself"),
        ({"db": "s_vswr {}{}"}, "not S itself"),
        ({"re": "z_re {}{}", "im": "z_im {}{}"}, "Y or Z"),
    ],
)
def test_a_label_that_does_not_is_quoted(parts, message):
    sweep_of("f/Hz", ";", parts)
    with pytest.raises(FileError, match=message):
        read_matrix("a.csv", frequency_hz=3.5e9)


def test_missing_entries_are_named():
    sweep_of("Freq [GHz]", ",", {"db": '"dB(S({},{})) []"'}, entries=[(0, 0), (0, 1)])
    with pytest.raises(FileError, match=r"\(1,2\), \(2,2\)\. Export every entry"):
        read_matrix("a.csv", frequency_hz=3.5e9)


@pytest.mark.parametrize("suffix", ["csv", "mat", "s4p", "npz", "xlsx", "zip"])
def test_a_git_lfs_pointer(suffix):
    with open(f"a.{suffix}", "w") as file:
        file.write(f"version https://git-lfs.github.com/spec/v1\noid sha256:{'0f' * 32}\nsize 48\n")
    for read in (read_matrix, fdkit.load_cell):
        with pytest.raises(FileError, match=r"Git LFS pointer.*git lfs pull"):
            read(f"a.{suffix}")
