"""A user who follows the readers' first advice ends with the right matrix."""

import ast
import re
import warnings

import h5py
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from fdkit import FileError, read_matrix
from tests.fdkit.files.matlab import save_v5, save_v73
from tests.fdkit.files.test_labelled import AT, GAIN, PAIRS, PARTS, REFUSED, TALL, S, sweep, table

DB, DEGREES, RADIANS = PARTS["dB"](S), PARTS["deg"](S), PARTS["rad"](S)
PATHS = np.stack([S, S / 2, S / 3], axis=-1)


def text(content, name="a.csv"):
    def write(folder):
        (folder / name).write_text(content, "utf-8")
        return folder / name

    return write


def variables(save=save_v5, **named):
    def write(folder):
        save(folder / "a.mat", named)
        return folder / "a.mat"

    return write


def array(values):
    def write(folder):
        np.save(folder / "a.npy", values)
        return folder / "a.npy"

    return write


def sheets(**named):
    def write(folder):
        with pd.ExcelWriter(folder / "a.xlsx") as book:
            for title, values in named.items():
                pd.DataFrame(values).to_excel(book, sheet_name=title)
        return folder / "a.xlsx"

    return write


def quadriga(folder):
    with h5py.File(folder / "a.hdf5", "w") as file:
        file["ChannelDims"], file["Order"] = np.ones(4, "u4"), np.ones(1, "u4")
        file["channel_1/coeff_re"], file["channel_1/coeff_im"] = S.T.real[None], S.T.imag[None]
        file["channel_1/delay"] = abs(S)[None] * 1e-7
    return folder / "a.hdf5"


def cst(label, part):
    """One block for each entry, with S at the middle frequency."""
    blocks = []
    for m, k in PAIRS:
        blocks.append(f'#Parameters = {{gap=40}}\n#"Frequency / GHz"\t"S{m + 1},{k + 1} {label}"\n')
        blocks.append("#------\n" + table([[f, PARTS[part](S[m, k] * f / 2)] for f in (1, 2, 3)]))
    return "".join(blocks).replace(",-", "\t-").replace(",0.", "\t0.")


def touchstone(form, first, second):
    numbers = np.stack([first, second], -1).reshape(4, 8)
    return text(f"# GHz S {form} R 50\n2 " + table(numbers, " "), "a.s4p")


def first_advice(message):
    """The first option that a refusal names, as a change to the options."""
    found = re.search(r"`(\w+)=([^`]+)`|leave `(\w+)` out", message)
    if found:
        return {found[3]: None} if found[3] else {found[1]: ast.literal_eval(found[2])}
    return None


def following_advice(path, **options):
    """The matrix and its warnings; None where the advice is to mend the file."""
    for _ in range(5):
        with warnings.catch_warnings(record=True, action="always") as caught:
            try:
                return read_matrix(path, **options), [str(one.message) for one in caught]
            except FileError as error:
                if not (advice := first_advice(str(error))):
                    return None, [str(error)]
                options |= advice
    raise AssertionError(f"the advice goes round in a circle: {options}")


RIGHT_BY_ADVICE = {
    "dB under [Magnitude]": (text(cst("(gap=40) [Magnitude]", "dB"), "a.txt"), abs(S)),
    "dB as mag, with angles": (text(sweep("f/GHz", {"dB": "mag S{}{}", "deg": "deg S{}{}"})), S),
    "dB as MA": (touchstone("MA", DB, DEGREES), S),
    "radians as a phase": (text(sweep("f/GHz", {"dB": "dB S{}{}", "rad": "phase S{}{}"})), S),
    "amp and phase": (variables(CSIamp=abs(S), CSIphase=RADIANS), S),
    "mag and angle": (variables(save_v73, CSImag=abs(S), CSIangle=RADIANS), S),
    "dB as an amplitude": (variables(ampH=DB, phaseH=DEGREES), S),
    "complex after real": (variables(delay=abs(S), distance=1 + abs(S), gains=S), S),
    "the channel after positions": (variables(positions=abs(TALL), H=abs(S)), abs(S)),
    "a last axis of parts": (array(np.stack([PATHS.real, PATHS.imag], -1)), S),
    "a first axis of parts": (array(np.stack([TALL.real, TALL.imag])), TALL),
    "magnitudes and degrees": (array(np.stack([abs(S), DEGREES], -1)), S),
    "dB and radians": (array(np.stack([DB, RADIANS], -1)), S),
    "two tables of magnitudes": (array(np.stack([abs(S), abs(S) / 2], -1)), abs(S)),
    "a stack": (array(PATHS), S),
    "a stack along the first axis": (array(np.moveaxis(PATHS, -1, 0)), S),
    "two sheets": (sheets(Amplitude=abs(S), Phase=RADIANS), S),
    "a Touchstone file": (touchstone("RI", S.real, S.imag), S),
    "bare dB": (text(table(DB)), abs(S)),
}


@pytest.mark.parametrize(("write", "expected"), RIGHT_BY_ADVICE.values(), ids=RIGHT_BY_ADVICE)
def test_the_first_advice_gives_the_right_matrix(tmp_path, write, expected):
    matrix, said = following_advice(write(tmp_path))
    assert matrix is not None, said
    assert_allclose(matrix, expected)


ADVISING = {
    "contradiction": abs(S),
    "angles": TALL,
    "a level in the corner": GAIN,
    "sweep": abs(S),
}  # the right matrix, where there is one


@pytest.mark.parametrize("name", REFUSED)
def test_no_advice_for_a_table_ends_in_a_silent_misreading(tmp_path, name):
    content, options, _ = REFUSED[name]
    path = text(content)(tmp_path)
    matrix, _ = following_advice(path, **options)
    if name in ADVISING:
        assert_allclose(matrix, ADVISING[name])
    elif matrix is not None:
        # Only the user can say that these numbers are one matrix, and `as_is` is how they do.
        with pytest.raises(FileError, match="pass `as_is=True`"):
            read_matrix(path, **options)


def test_quadrigas_coefficients_come_first_and_their_order_is_named(tmp_path):
    with pytest.raises(FileError, match=r"as in `name='channel_1\.coeff'`"):
        read_matrix(path := quadriga(tmp_path))
    with pytest.raises(FileError, match=r"QuaDRiGa.*as_is=True.*\.T"):
        read_matrix(path, "coeff")
    with warnings.catch_warnings(action="error"):
        assert_allclose(read_matrix(path, "coeff", as_is=True), S.T)


def test_decibels_under_a_linear_label_is_refused_until_the_user_decides(tmp_path):
    path = text(cst("[Magnitude]", "dB"), "a.txt")(tmp_path)
    with pytest.raises(FileError, match="do not look like magnitudes"):
        read_matrix(path, **AT)
    assert_allclose(read_matrix(path, db=False, **AT), DB)
    with pytest.raises(FileError, match="labels say"):
        read_matrix(text(cst("[Magnitude]", "mag"), "a.txt")(tmp_path), db=True, **AT)


@pytest.mark.parametrize(
    ("write", "options", "expected"),
    [
        (text(sweep("f/GHz", {"mag": "dB(S({};{}))"})), AT, abs(S)),
        (text(sweep("f/GHz", {"mag": "dB S{}{}", "deg": "deg S{}{}"})), AT, S),
        (text(sweep("f/GHz", {"mag": "mag S{}{}", "rad": "deg S{}{}"})), AT, S),
        (variables(H_mag=abs(S), H_rad=DEGREES), {}, S),
        (text("rx,tx,mag\n1,2,20\n2,1,40\n"), {}, [[0, 0.1], [0.01, 0]]),
        (
            variables(H_mag=np.array([[-1.0, -2], [-0.5, -1]])),
            {},
            10 ** -np.array([[0.05, 0.1], [0.025, 0.05]]),
        ),
        (array(np.stack([S.real, S.imag], -1)), {"index": ":,:,0"}, S),
    ],
)
def test_a_doubted_label_is_refused_and_its_advice_settles_it(tmp_path, write, options, expected):
    path = write(tmp_path)
    with pytest.raises(FileError) as refusal:
        read_matrix(path, **options)
    advice = first_advice(str(refusal.value))
    with warnings.catch_warnings(action="error"):
        matrix = read_matrix(path, **options | {"index": None} | advice)
    assert_allclose(matrix, expected)


@pytest.mark.parametrize(
    ("write", "half"),
    [
        (variables(CSIamp=abs(S), CSIphase=RADIANS), "CSIamp"),
        (sheets(Amplitude=abs(S), Phase=RADIANS), "Amplitude"),
    ],
)
def test_half_of_a_pair_is_refused(tmp_path, write, half):
    path = write(tmp_path)
    with pytest.raises(FileError, match=r"[pP]hase'? would be left out"):
        read_matrix(path, half)
    assert_allclose(read_matrix(path, half, as_is=True), abs(S))
    assert_allclose(read_matrix(path, half, parts="mag-rad"), S)
    with pytest.raises(FileError, match="labels say"):
        read_matrix(path, parts="re-im")


@pytest.mark.parametrize(
    "names",
    ["CSIamp CSIphase", "CSIampUL CSIphaseUL", "absh argh", "Hmag2 Hph2", "ampCSI angleCSI_rad"],
)
def test_parts_works_on_names_that_differ_only_by_the_part(tmp_path, names):
    path = variables(**dict(zip(names.split(), (abs(S), RADIANS), strict=True)))(tmp_path)
    assert_allclose(read_matrix(path, parts="mag-rad"), S)


def test_names_that_only_contain_a_part_are_no_pair(tmp_path):
    with pytest.raises(FileError, match="several variables"):
        read_matrix(variables(tree=S.real, time=S.imag)(tmp_path))


@pytest.mark.parametrize(
    "variation",
    ["- tilt='45deg'", "- $phase='90deg' amp='1'", "(tilt=45 deg)", "- Re='5' loss='2dB'", "rad=4"],
)
def test_a_design_variable_in_a_label_is_no_part(tmp_path, variation):
    forms = {
        "dB": f'"dB(S({{}},{{}})) [] {variation}"',
        "deg": f'"ang_deg(S({{}},{{}})) {variation}"',
    }
    assert_allclose(read_matrix(text(sweep("Freq [GHz]", forms))(tmp_path), **AT), S)


def test_a_design_variable_in_a_list_is_no_phase(tmp_path):
    rows = [[45, m + 1, k + 1, DB[m, k], DEGREES[m, k]] for m, k in PAIRS]
    content = table([["tilt [deg]", "rx", "tx", "dB", "phase [deg]"], *rows])
    assert_allclose(read_matrix(text(content)(tmp_path)), S)


@pytest.mark.parametrize("lead", [("design_freq [GHz]", 3), ("freq0", 2.4), ("Frequency [MHz]", 9)])
def test_the_frequency_is_the_column_that_varies(tmp_path, lead):
    content = sweep("Freq [GHz]", {"re": "re S{}{}", "im": "im S{}{}"}, lead=lead)
    assert_allclose(read_matrix(text(content)(tmp_path), **AT), S)


def test_a_design_variable_that_varies_is_no_frequency(tmp_path):
    forms = {"re": "re S{}{}", "im": "im S{}{}"}
    content = sweep("design_freq [GHz]", forms, lead=("Freq [GHz]", 2))
    with pytest.raises(FileError, match="Keep one variation"):
        read_matrix(text(content)(tmp_path), **AT)


def test_a_single_frequency_is_that_with_the_plain_name(tmp_path):
    forms, lead = {"re": "re S{}{}", "im": "im S{}{}"}, ("design_freq [GHz]", 3)
    content = sweep("Freq [GHz]", forms, frequencies=[2], lead=lead)
    assert_allclose(read_matrix(text(content)(tmp_path), **AT), S)


@pytest.mark.parametrize("expected", [S, TALL, S[:1]], ids=["square", "tall", "one row"])
@pytest.mark.parametrize("start", [0, 1, 1.0])
def test_parts_beside_a_counter_of_rows(tmp_path, expected, start):
    rows = [[start + n, *row.view(float)] for n, row in enumerate(expected)]
    with warnings.catch_warnings(action="error"):
        for write in text("# channel matrix\n" + table(rows)), array(np.array(rows)):
            assert_allclose(read_matrix(write(tmp_path), parts="re-im"), expected)
    with pytest.raises(FileError, match="make no pairs"):
        read_matrix(array(np.array(rows)[:, :-2] / 7 + 0.1)(tmp_path), parts="re-im")


def test_asking_for_linear_values_leaves_a_true_label_of_db_alone(tmp_path):
    assert_allclose(read_matrix(variables(S_dB=DB, S_deg=DEGREES)(tmp_path), db=False), S)


def test_a_counter_among_an_even_number_of_columns_is_doubted(tmp_path):
    rows = [[n + 1, *row.view(float)[:-1]] for n, row in enumerate(S)]
    with pytest.raises(FileError, match="counts the rows"):
        read_matrix(array(np.array(rows))(tmp_path), parts="re-im")
