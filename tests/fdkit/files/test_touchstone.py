import numpy as np
import pytest
import skrf
from numpy.testing import assert_allclose

from fdkit import FileError, read_matrix
from fdkit.files.matrix import read_tables
from fdkit.files.stored import Request
from tests.cells import complex_normal

S4, S2 = (complex_normal(np.random.default_rng(n), n, n) / 10 for n in (4, 2))


def numbers(matrix, frequency=2):
    rows = [" ".join(f"{z.real:.15g} {z.imag:.15g}" for z in row) for row in matrix]
    return f"{frequency} " + "\n".join(rows) + "\n"


def version_2(options, ports, keywords, data):
    head = f"[Version] 2.0\n{options}\n[Number of Ports] {ports}\n"
    return f"{head}{keywords}[Network Data]\n{data}[End]\n"


@pytest.fixture
def read(tmp_path):
    def read(text, name="a.s4p", **options):
        (tmp_path / name).write_text(text)
        return read_matrix(tmp_path / name, **options)

    return read


@pytest.mark.parametrize("kind", "ZYHG")
def test_other_parameters_against_their_definitions(read, kind):
    """Each is built from port voltages and currents, at references of 50 and 75 ohms."""

    def parameters(ohms):
        root = np.sqrt(ohms)[:, None]
        voltage, current = root * (np.eye(2) + S2), (np.eye(2) - S2) / root
        gives_voltage = np.array({"Z": [1, 1], "Y": [0, 0], "H": [1, 0], "G": [0, 1]}[kind])[
            :, None
        ]
        outputs = np.where(gives_voltage, voltage, current)
        return outputs @ np.linalg.inv(np.where(gives_voltage, current, voltage))

    options = f"# GHz {kind} RI R 50"
    assert_allclose(read(f"{options}\n{numbers(parameters(np.ones(2)).T)}", "a.s2p"), S2)
    keywords = "[Two-Port Data Order] 12_21\n[Reference] 50\n75\n"
    assert_allclose(
        read(version_2(options, 2, keywords, numbers(parameters(np.array([50, 75])))), "a.ts"), S2
    )


@pytest.mark.parametrize("matrix", [S2, S4], ids=["two", "four"])
@pytest.mark.parametrize("layout", ["Upper", "Lower"])
def test_triangles(read, matrix, layout):
    full = matrix + matrix.T
    rows = [row[n:] if layout == "Upper" else row[: n + 1] for n, row in enumerate(full)]
    keywords = f"[Two-Port Data Order] 21_12\n[Matrix Format] {layout}\n"
    assert_allclose(read(version_2("# RI", len(full), keywords, numbers(rows)), "a.ts"), full)


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a.s4p", "# RI R 50 S GHz\n" + numbers(S4)),
        ("a.s4p", "#ri\n# MHz S DB\n" + numbers(S4)),
        ("a.s4p", "! Port impedance: 50 ohm\n! Gamma\n# GHz S RI ! sic\n" + numbers(S4)),
        ("a.s4p", "# GHz S RI R 50,0\n" + numbers(S4).replace(".", ",")),
        ("a.s4p.txt", "# GHz S RI R 50\n" + numbers(2 * S4, 1) + numbers(S4)),
        ("export.csv", "! lab\n# MHz S RI R 50\n" + numbers(S4, 2000)),
        (
            "a.dat",
            version_2(
                "# RI", 4, "[Begin Information]\n1 2 3\n[Lab] 7\n[End Information]\n", numbers(S4)
            ),
        ),
    ],
)
def test_what_tools_write(read, name, text):
    assert_allclose(read(text, name, frequency_hz=2e9), S4)


def test_defaults_and_noise_data(read):
    assert_allclose(read("2 0.5 90\n", "a.s1p", frequency_hz=2e9), [[0.5j]], atol=1e-15)
    lines = [numbers(S2.T, f).replace("\n", " ") for f in (1, 2)]
    text = "\n".join(["# RI", *lines, "1 0.7 0.6 69 0.4", "2 0.8 0.5 70 0.4"])
    assert_allclose(read(text, "a.s2p", frequency_hz=2e9), S2)


@pytest.mark.parametrize("form", ["db", "ma", "ri"])
@pytest.mark.parametrize("ports", [1, 2, 3, 9])
def test_files_from_scikit_rf(read, form, ports):
    s = complex_normal(np.random.default_rng(0), 3, ports, ports) / 9
    network = skrf.Network(f=[1e9, 2e9, 3e9], f_unit="Hz", s=s, name="a")
    text = network.write_touchstone(return_string=True, form=form)
    for name in (f"a.s{ports}p", "a.txt"):
        assert_allclose(read(text, name, frequency_hz=2e9), s[1])


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        (
            "a.ts",
            version_2("# RI", 4, "[Mixed-Mode Order] D1,2 D3,4 C1,2 C3,4\n", numbers(S4)),
            "mixed modes",
        ),
        ("a.s4p", "# RI\n" + "".join(numbers(S4, f) for f in (1, 2, 3)), r"frequency_hz=2e\+09"),
        ("a.s2p", "# RI\n" + numbers(S4), "does not fit"),
        ("a.s4p", "# H RI\n" + numbers(S4), "two ports"),
        ("a.s4p", "# GHz T RI\n" + numbers(S4), "unknown field"),
        ("a.ts", version_2("# RI", 4, "[Number of Frequencies] 2\n", numbers(S4)), "cut off"),
    ],
)
def test_refusals(read, name, text, message):
    with pytest.raises(FileError, match=message):
        read(text, name)


@pytest.mark.parametrize(
    ("extra", "message"),
    [(numbers(2 * S4), "different matrices at 2e"), ("! ReSDD11 ImSDD11 ReSDD12\n", "mixed modes")],
)
def test_a_repeated_frequency_or_a_hint_of_mixed_modes_is_refused(read, extra, message):
    with pytest.raises(FileError, match=f"{message}.*as_is=True"):
        read(text := f"# GHz S RI R 50\n{numbers(S4)}{extra}")
    assert_allclose(read(text, as_is=True), S4)


@pytest.mark.filterwarnings("error")
def test_a_repeat_that_changes_nothing_is_no_doubt(read):
    text = "# RI\n" + numbers(S4, 1) + numbers(2 * S4, 1) + numbers(S4) + numbers(S4)
    assert_allclose(read(text, frequency_hz=2e9), S4)


def test_reference_impedances_and_bands(tmp_path):
    def tables(text, **options):
        (path := tmp_path / "a.s1p").write_text(text)
        return read_tables(path, Request(**options))

    assert tables("# Hz S RI R (75+0j)\n1 0.1 0\n")[0].reference_ohm == [75]
    sweep = "".join(f"{f} 0.{f} 0\n! Gamma 0 6\n! Port Impedance{f}00\n! -2\n" for f in (1, 2, 3))
    found = tables(f"!Data is not renormalized\n# GHz S RI\n{sweep}", band=(1.5e9, 3e9))
    assert [(t.frequency_hz, t.values[0, 0], *t.reference_ohm) for t in found] == [
        (2e9, 0.2, 200 - 2j),
        (3e9, 0.3, 300 - 2j),
    ]
    assert tables(f"# GHz S RI R 50\n{sweep}", frequency_hz=2e9)[0].reference_ohm == [50]
