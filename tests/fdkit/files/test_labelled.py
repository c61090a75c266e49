"""Tables as RF tools and spreadsheets export them: each reads right, or is refused by its cause."""

import itertools
import warnings

import numpy as np
import openpyxl
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from fdkit import FileError, read_matrix
from fdkit.files.matrix import read_tables
from fdkit.files.stored import Request
from tests.cells import complex_normal

pytestmark = pytest.mark.filterwarnings("ignore:The file has magnitudes in dB only")
S = complex_normal(np.random.default_rng(0), 4, 4) / 10
TALL = complex_normal(np.random.default_rng(1), 6, 3) / 10
LOSS = np.array(
    [[9.5, 8.4, 21.3, 30.6], [8.4, 9.1, 8.7, 22.8], [21.3, 8.7, 9.2, 8.2], [30.6, 22.8, 8.2, 9.6]]
)
GAIN, HOLLOW = 10 ** (-LOSS / 20), 10 ** (-LOSS / 20) * (1 - np.eye(4))
PAIRS = list(itertools.product(range(4), repeat=2))
PARTS = {
    "re": np.real, "im": np.imag, "mag": abs, "dB": lambda z: 20 * np.log10(abs(z)),
    "deg": lambda z: np.angle(z, deg=True), "rad": np.angle,
}  # fmt: skip


def table(rows, gap=","):
    return "".join(gap.join(map(str, row)) + "\n" for row in rows)


def sweep(first, labels, gap=",", frequencies=(1, 2, 3), lead=()):
    """S at the middle frequency, in columns for each of `labels`: a part and its label's form."""
    header = [form.format(m + 1, k + 1) for m, k in PAIRS for form in labels.values()]
    scales = np.array(frequencies) / frequencies[len(frequencies) // 2]
    rows = [
        [*lead[1:], f, *(PARTS[part](scale * S[p]) for p in PAIRS for part in labels)]
        for f, scale in zip(frequencies, scales, strict=True)
    ]
    return table([[*lead[:1], first, *header], *rows], gap)


def blocks(header, parts, gap):
    return "".join(
        header.format(m + 1, k + 1)
        + table([[f, *(PARTS[p](f / 2 * S[m, k]) for p in parts)] for f in (1, 2, 3)], gap)
        + "\n"
        for m, k in PAIRS
    )


def in_parts(first, second, labels, matrix=TALL):
    header = [label.format(k + 1) for k in range(matrix.shape[1]) for label in labels]
    return table([header, *([PARTS[p](z) for z in row for p in (first, second)] for row in matrix)])


def isolation(keep=lambda m, k: True, filler="", corner="", name="Ant {}"):
    names = [name.format(n) for n in (1, 2, 3, 4)]
    return [
        [corner, *names],
        *([names[m], *(-LOSS[m, k] if keep(m, k) else filler for k in range(4))] for m in range(4)),
    ]


AT, DB = {"frequency_hz": 2e9}, {"db": True}
POLAR_PAIRS = table(([f"({abs(z)}, {np.angle(z, True)})" for z in row] for row in S), "\t")
READ = {
    "HFSS dB": (sweep('"Freq [GHz]"', {"dB": '"dB(S({},{})) []"'}), AT | DB, abs(S)),
    "HFSS re im": (
        sweep('"Freq [GHz]"', {"re": '"re(S({},{})) []"', "im": '"im(S({},{})) []"'}),
        AT,
        S,
    ),
    "HFSS terminals": (
        sweep(
            '"Freq [MHz]"',
            {"dB": '"dB(St(P{}_T1,P{}_T1)) []"', "deg": '"ang_deg(St(P{}_T1,P{}_T1)) [deg]"'},
            ",",
            (1e3, 2e3, 3e3),
        ),
        AT,
        S,
    ),
    "HFSS variable": (
        sweep('"Freq [GHz]"', {"dB": '"dB(S({},{})) []"'}, lead=('"gap [mm]"', 5)),
        AT,
        abs(S),
    ),
    "unquoted": (sweep("Freq [GHz]", {"mag": "mag(S({},{}))", "rad": "ang_rad(S({},{}))"}), AT, S),
    "one frequency": (sweep("Freq [GHz]", {"dB": "dB(S({},{}))"}, frequencies=(2,)), DB, abs(S)),
    "analyser": (
        "!CSV A.01\nBEGIN CH1_DATA\n"
        + sweep("Freq(Hz)", {"dB": "S{}{}(DB)", "deg": "S{}{}(DEG)"}, ",", (1e9, 2e9, 3e9))
        + "END\n",
        AT,
        S,
    ),
    "semicolons": (
        sweep("freq[Hz]", {"re": "re:Trc1_S{}{}", "im": "im:Trc1_S{}{}"}, ";", (1e9, 2e9, 3e9))
        .replace(".", ",")
        .replace("\n", ";\n"),
        AT,
        S,
    ),
    "comment header": ("# " + sweep("f_GHz", {"re": "S{}{}_re", "im": "S{}{}_im"}, " "), AT, S),
    "tabs": (sweep("Frequency (GHz)", {"dB": "S{}{} (dB)"}, "\t"), AT | DB, abs(S)),
    "CST": (
        blocks("    Frequency / GHz      S{},{}/abs,dB\n" + "-" * 40 + "\n", ["dB"], "     "),
        AT | DB,
        abs(S),
    ),
    "CST quoted": (
        blocks(
            '#Parameters = {{a=1}}\n#"Frequency / GHz"\t"S{0},{1} [Re]"\t"S{0},{1} [Im]"\n#-----\n',
            ["re", "im"],
            "\t",
        ),
        AT,
        S,
    ),
    "lines": (
        "Frequency: 2.000 GHz\nSij (dB)\n"
        + "".join(f"S{m + 1}{k + 1} = {-LOSS[m, k]} dB\n" for m, k in PAIRS),
        AT | DB,
        GAIN,
    ),
    "lines, one triangle": (
        "".join(f"S({m + 1},{k + 1}),{-LOSS[m, k]}\n" for m, k in PAIRS if m > k),
        DB,
        HOLLOW,
    ),
    "lines in parts": (
        table(
            [
                ["Parameter", "Mag", "Phase (deg)"],
                *([f"S{m + 1}{k + 1}", abs(S[m, k]), PARTS["deg"](S[m, k])] for m, k in PAIRS),
            ]
        ),
        {},
        S,
    ),
    "long": (
        table(
            [
                ["tx", "rx", "re", "im"],
                *([k, m, S[m, k].real, S[m, k].imag] for m, k in PAIRS[::-1]),
            ]
        ),
        {},
        S,
    ),
    "long with index": (
        pd.DataFrame([(m, k, S[m, k]) for m, k in PAIRS], columns=["row", "col", "value"]).to_csv(),
        {},
        S,
    ),
    "long sweep": (
        table(
            [
                ["freq_hz", "Rx port", "Tx port", "I", "Q"],
                *(
                    [f * 1e9, m + 1, k + 1, f / 2 * S[m, k].real, f / 2 * S[m, k].imag]
                    for f in (1, 2)
                    for m, k in PAIRS
                ),
            ]
        ),
        AT,
        S,
    ),
    "long losses": (
        table(
            [
                ["Port A", "Port B", "Isolation (dB)"],
                *([f"A{m}", f"A{k}", LOSS[m, k]] for m, k in PAIRS if m < k),
            ]
        ),
        DB,
        HOLLOW,
    ),
    "long users": (
        table(
            [
                ["antenna", "user", "real", "imag"],
                *([m, k, z.real, z.imag] for (m, k), z in np.ndenumerate(TALL)),
            ]
        ),
        {},
        TALL,
    ),
    "losses": (table(LOSS), DB, GAIN),
    "dB in the corner": (table(isolation(corner="S (dB)")), {}, GAIN),
    "dB in a corner of port numbers": (table(isolation(corner="S_dB", name="{}")), {}, GAIN),
    "dB in each label": (table([[f"tx{k} [dB]" for k in range(4)], *LOSS]), {}, GAIN),
    "dB in the corner of polar numbers": (
        "S (dB),a,b\na,-20dB∠0°,-40dB∠90°\nb,-40dB∠90°,-20dB∠0°\n",
        {},
        [[0.1, 0.01j], [0.01j, 0.1]],
    ),
    "dB in each cell": (table([f"{-loss} dB" for loss in row] for row in LOSS), {}, GAIN),
    "losses that grow evenly with the distance": (
        table(EVEN := 10 + 6 * abs(np.subtract.outer(range(5), range(5)))),
        DB,
        10 ** (-EVEN / 20),
    ),
    "infinite losses": (table(np.where(np.eye(4), "∞", LOSS.astype(str))), DB, HOLLOW),
    **{
        f"diagonal {d!r}": (table(isolation(lambda m, k: m != k, d)), DB, HOLLOW)
        for d in ("", "-", "—", "x", "N/A", "NaN", "-inf")
    },
    "bare diagonal": (table(row[1:] for row in isolation(lambda m, k: m != k)[1:]), DB, HOLLOW),
    "upper": (table(isolation(lambda m, k: m <= k)), DB, GAIN),
    "strictly upper": (table(isolation(lambda m, k: m < k)), DB, HOLLOW),
    "strictly lower": (table(isolation(lambda m, k: m > k), ";"), DB, HOLLOW),
    "ragged lower": (
        table(
            [c for n, c in enumerate(row) if c != "" or not n]
            for row in isolation(lambda m, k: m >= k)
        ),
        DB,
        GAIN,
    ),
    "zeros below": (table(np.triu(-LOSS)), DB, GAIN),
    "zeros below and on the diagonal": (table(np.triu(-LOSS, 1)), DB, HOLLOW),
    "polarisations": (pd.DataFrame(-LOSS, *[["1V", "1H", "2V", "2H"]] * 2).to_csv(), DB, GAIN),
    "slants": (pd.DataFrame(S, *[["A +45°", "A -45°", "B +45°", "B -45°"]] * 2).to_csv(), {}, S),
    "letters": (pd.DataFrame(TALL.T, columns=list("ABCDEF")).to_csv(index=False), {}, TALL.T),
    "pandas without its index": (pd.DataFrame(TALL).to_csv(index=False), {}, TALL),
    "a row of units": (
        table(
            [
                ["Freq", *(f"S({m + 1},{k + 1})" for m, k in PAIRS)],
                ["GHz", *["dB"] * 16],
                *([f, *(-LOSS.ravel() * f / 2)] for f in (1, 2, 3)),
            ]
        ),
        AT,
        GAIN,
    ),
    "spaces": (table(isolation(lambda m, k: m != k, "-"), "   "), DB, HOLLOW),
    "port numbers": (table(isolation(corner="Port", name="{}")), DB, GAIN),
    "port numbers, hollow": (
        table(isolation(lambda m, k: m < k, corner="Rx\\Tx", name="{}")),
        DB,
        HOLLOW,
    ),
    "whole numbers": (
        table(
            [
                ["Port", 1, 2, 3, 4],
                *([n + 1, *row] for n, row in enumerate(LOSS.round().astype(int))),
            ]
        ),
        DB,
        10 ** (-LOSS.round() / 20),
    ),
    "port column": (
        table([["Port", *"ABCD"], *([2 * n + 5, *row] for n, row in enumerate(LOSS))]),
        DB,
        GAIN,
    ),
    "total row": (table([*isolation(), ["Total", *-LOSS.sum(0)]]), DB, GAIN),
    "mean column": (
        table(
            [*row, mean] for row, mean in zip(isolation(), ["Average", *LOSS.mean(1)], strict=True)
        ),
        DB,
        GAIN,
    ),
    "total under numbers": (
        table([*isolation(corner="Port", name="{}"), ["Sum", *-LOSS.sum(0)]]),
        DB,
        GAIN,
    ),
    "named ports": (pd.DataFrame(S, list("NESW"), list("NESW"))[list("WNES")].to_csv(), {}, S),
    "re im": (in_parts("re", "im", ["re{}", "im{}"]), {}, TALL),
    "commented": ("# " + in_parts("re", "im", ["Re(h{})", "Im(h{})"]), {}, TALL),
    "I Q": (in_parts("re", "im", ["I{}", "Q{}"]), {}, TALL),
    "user I Q": (in_parts("re", "im", ["ue{}_I", "ue{}_Q"]), {}, TALL),
    "two header rows": ("u1,,u2,,u3,\n" + in_parts("re", "im", ["real", "imag"]), {}, TALL),
    "mag deg": (in_parts("mag", "deg", ["mag{}", "deg{}"]), {}, TALL),
    "dB phase": (in_parts("dB", "deg", ["tx{} dB", "tx{} phase"]), {}, TALL),
    "halves": (
        table(
            [
                [f"{p}{k}" for p in ("re", "im") for k in range(3)],
                *np.hstack([TALL.real, TALL.imag]),
            ]
        ),
        {},
        TALL,
    ),
    "rows in parts": (
        table([f"{p}{m}", *PARTS[p](TALL[m])] for m in range(6) for p in ("re", "im")),
        {},
        TALL,
    ),
    "unlabelled parts": (in_parts("mag", "rad", []), {"parts": "mag-rad"}, TALL),
    "ports from 5": (
        table([[0, 5, 6, 7, 8], *([n + 5, *row] for n, row in enumerate(-LOSS))]),
        DB,
        GAIN,
    ),
    "printed by pandas": (
        pd.DataFrame(TALL.real).to_string(float_format=str) + "\n",
        {},
        TALL.real,
    ),
    "saved twice": (pd.DataFrame(TALL).reset_index(names="Unnamed: 0").to_csv(), {}, TALL),
    "joined suffixes": (in_parts("re", "im", ["h{}re", "h{}im"]), {}, TALL),
    "a user called Max": (table([["Anna", "Paul", "Max"], *TALL]), {}, TALL),
    "a title like a header": ("rx by tx\n" + table(TALL.real), {}, TALL.real),
    "counted columns": (
        pd.DataFrame(TALL).rename(columns=lambda k: f"h{k + 10}").to_csv(index=False),
        {},
        TALL,
    ),
    "a title's frequency": ("Frequency: 2 GHz\n" + table(S), {}, S),
    "pandas": (pd.DataFrame(TALL).to_csv(), {}, TALL),
    "Julia": (
        table(
            ([f"{z.real} {'+-'[int(z.imag < 0)]} {abs(z.imag)}im" for z in row] for row in S), "\t"
        ),
        {},
        S,
    ),
    "Julia, single": ("0.5f0 + 2.0f-3im\t-1.0f-1 - 0.25f0im\n", {}, [[0.5 + 2e-3j, -0.1 - 0.25j]]),
    "NumPy's scalars": (str([list(row) for row in TALL]), {}, TALL),
    "pairs in brackets": (table(([f"[{z.real}, {z.imag}]" for z in r] for r in S), "\t"), {}, S),
    "in-phase": (in_parts("re", "im", ["In-phase {}", "Quadrature {}"]), {}, TALL),
    "gain and phase": (in_parts("dB", "rad", ["gain_dB{}", "phase_rad{}"]), {}, TALL),
    "long losses with phases and a total": (
        table(
            [
                ["rx", "tx", "isolation_dB", "phase_deg"],
                *([m, k, -PARTS["dB"](S[m, k]), PARTS["deg"](S[m, k])] for m, k in PAIRS),
                ["Total", "", 300, 10],
            ]
        ),
        {},
        S,
    ),
    "a first row that counts": (",a,b\nrx0,1,2\nrx1,1,0\n", {}, [[1, 2], [1, 0]]),
    "C++": (table(([f"({z.real},{z.imag})" for z in row] for row in S), " "), {}, S),
    "Fortran": (table([f"( {z.real}, {z.imag} )" for z in row] for row in S), {}, S),
    "polar pairs": (POLAR_PAIRS, {"parts": "mag-deg"}, S),
    "braces": (str(S.tolist()).replace("[", "{").replace("]", "}"), {}, S),
    "Markdown": (
        "| | 1 | 2 | 3 | 4 |\n|---|---|---|---|---|\n"
        + table((["", *row, ""] for row in isolation(name="{}")[1:]), "|"),
        DB,
        GAIN,
    ),
    **{
        f"upper without a diagonal, {name}": (
            table([row[0], *row[2:]] for row in isolation(lambda m, k: m < k, "", "", name)[:-1]),
            DB,
            HOLLOW,
        )
        for name in ("Ant {}", "{}")
    },
    "upper without a diagonal, named apart": (
        ",Tx2,Tx3\nRx 1,-20,-40\nRx 2,,-20\n",
        DB,
        [[0, 0.1, 0.01], [0.1, 0, 0.1], [0.01, 0.1, 0]],
    ),
    "lower without a diagonal": (
        table(row[:-1] for n, row in enumerate(isolation(lambda m, k: m > k)) if n != 1),
        DB,
        HOLLOW,
    ),
    "captions": (
        table(
            [caption, *row]
            for caption, row in zip(["", "Rx", "", "", ""], isolation(name="{}"), strict=True)
        ),
        DB,
        GAIN,
    ),
    "melted by R": (
        table([["Var1", "Var2", "value"], *([m + 1, k + 1, S[m, k]] for k, m in PAIRS)]),
        {},
        S,
    ),
    "polar": (table([f"{abs(z)} ∠ {np.angle(z, True)}°" for z in row] for row in S), {}, S),
}
REFUSED = {
    "sweep": (READ["HFSS dB"][0], DB, r"sweep.*frequency_hz=2e\+09"),
    "a level in the corner": (table(isolation(corner="After 20 dB")), {}, "db=True"),
    "no unit": (sweep("Freq", {"dB": "S{}{} dB"}), DB, "no unit"),
    "Y": (sweep("Freq [GHz]", {"re": "re(Y({},{}))", "im": "im(Y({},{}))"}), AT, "Y or Z"),
    "mixed modes": (sweep("Freq [GHz]", {"dB": "Sdd{}{} dB"}), AT, "mixed modes"),
    "half of it": (sweep("Freq [GHz]", {"re": "re(S({},{}))"}), AT, "do not make complex"),
    "variations": (sweep("Freq [GHz]", {"dB": "S{}{} dB"}, frequencies=(2, 2)), AT, "second value"),
    "one column of S": (
        table([["Freq [GHz]", "S11 dB", "S21 dB", "S33 dB"], [2, -9, -20, -30]]),
        DB,
        "missing",
    ),
    "contradiction": (READ["HFSS dB"][0], AT | {"db": False}, "labels say"),
    "unnamed entries": (
        table([["Freq (GHz)", *"abcd"], *([f, *-LOSS[0]] for f in (1, 2, 3, 4, 5))]),
        DB,
        "frequency sweep",
    ),
    "bare sweep in Hz": (table([f, *S.real[0]] for f in (1e9, 2e9)), {}, "frequencies"),
    "a block of S": (
        table([["Freq [GHz]", "S13", "S14", "S23", "S24"], [2, -9, -20, -30, -40]]),
        DB,
        "missing",
    ),
    "sweep across": (
        table([["Freq (GHz)", 1, 2, 3], *([f"S1{k}", -9, -8, -7] for k in (1, 2))]),
        AT | DB,
        "frequency sweep",
    ),
    "two named tables": (
        "Real\n" + table(S.real) + "Imaginary\n" + table(S.imag),
        {},
        "second matrix",
    ),
    "accounting": ("rx,tx,value\n1,2,(0.5)\n2,1,0.4\n", {}, "negative"),
    "hole": (table(isolation(lambda m, k: (m, k) != (1, 2))), DB, "empty cell"),
    "two titled tables": (
        "# real\n" + table(TALL.real) + "# imaginary\n" + table(TALL.imag),
        {},
        "second matrix",
    ),
    "two assignments": (
        "Hre = [0.1 0.2; 0.3 0.4];\nHim = [0.5 0.1; 0.2 0.3];\n",
        {},
        "several matrices",
    ),
    "transposed": ("H = [0.1 0.2; 0.3 0.4].';\n", {}, "formula"),
    "script": ("S = zeros(1,2,2);\nf = [2e9];\nS(1,:,:) = [0.1, 0.2; 0.3, 0.4];\n", {}, "script"),
    **{
        label: (sweep("Freq [GHz]", {"mag": label}), AT, "not S itself")
        for label in ('"dB10(S({},{}))"', "|S{}{}|^2", "|S{}{}|²", '"GroupDelay(S({},{})) [ns]"')
    },
    "a second index": (
        pd.concat({"re": pd.DataFrame(S.real), "im": pd.DataFrame(S.imag)}).to_csv(),
        {},
        "no label",
    ),
    "powers": (table([["rx", "tx", "power gain"], [1, 2, 0.1], [2, 1, 0.2]]), {}, "not S itself"),
    "bare triangle under a title": (
        "Isolation\n" + table(row[1:] for row in isolation(lambda m, k: m > k)[1:]),
        DB,
        "lack its diagonal",
    ),
    "ten ports": ("S12 = -9 dB\nS21 = -9 dB\nS110 = -30 dB\n", DB, "S110 could name"),
    "slashes": ("0.1 / 45,0.2 / 90\n0.3 / 10,0.4 / 20\n", {}, "is not a number"),
    "Matrix Market": ("%%MatrixMarket matrix array real general\n2 1\n.1\n.2\n", {}, "Market"),
    "angles": (in_parts("mag", "rad", ["mag{}", "phase{}"]), {}, "degrees or radians"),
}


DOUBTED = {  # numbers that a matrix could hold
    "bare sweep": (table([2 + n / 10, *-LOSS.ravel()] for n in range(17)), DB, "frequencies"),
    "bare list": (table([m + 1, k + 1, -LOSS[m, k]] for m, k in PAIRS), DB, "one entry a line"),
    "losses": (table(LOSS), {}, "look like.*dB"),
    "small losses": ("0,8.4\n8.4,0\n", {}, "look like.*dB"),
    "zeros below": (table(np.triu(-LOSS, 1)), {}, "look like.*dB"),
    "short bare sweep": (table([f, *-LOSS.ravel()] for f in (0.4, 0.5)), DB, "frequencies"),
    "bare total": (table([*-LOSS, -LOSS.sum(0)]), DB, "total"),
    "odd row": (table([*isolation(), ["Noise floor", -90, -90, -90, -90]]), DB, "may be no port"),
    "two tables": (table(S.real) + "\n" + table(S.imag), {}, "second matrix"),
    "parts in the title": (
        "# real and imaginary parts in turn\n" + table(np.hstack([S.real, S.imag])),
        {},
        "parts=",
    ),
    "bare polar pairs": (POLAR_PAIRS, {}, "parts="),
    "bare magnitudes and angles": (in_parts("mag", "deg", []), {}, "parts="),
    "bare dB and angles": (in_parts("dB", "deg", []), DB, "parts="),
    "bare list of floats": (
        table([2.4, float(m), float(k), -LOSS[m, k]] for m, k in PAIRS),
        DB,
        "one entry a line",
    ),
    "two bare frequencies": (
        table([f, *S.ravel().view(float)] for f in (1.9, 2.0)),
        {},
        "frequencies",
    ),
    "falling frequencies": (table([3 - n / 4, *abs(TALL[n])] for n in range(6)), {}, "frequencies"),
    "below 1 GHz": (table([0.7 + n / 50, *abs(TALL[n])] for n in range(6)), {}, "frequencies"),
    "pairs as labels": (
        table([f"Ant{m}->Ant{k}", -LOSS[m, k]] for m, k in PAIRS if m < k),
        DB,
        "one entry a line",
    ),
    "three pairs": ("1,2,-8.4\n1,3,-21.3\n2,3,-8.7\n", DB, "one entry a line"),
    "shuffled ports": (table([[3, 1, 4, 2][m], *-LOSS[m]] for m in range(4)), DB, "port numbers"),
    "a row that is no port": (
        table([["", *"ABCD"], *(["ABCD"[m], *LOSS[m]] for m in range(4)), ["Limit", *[20] * 4]]),
        DB,
        "may be no port",
    ),
    "bare sum of powers": (table([*-LOSS, 10 * np.log10((GAIN**2).sum(0))]), DB, "total"),
    "bare worst case": (table([*LOSS, LOSS.min(0)]), DB, "total"),
    "a size line": ("3 2\n0.1 0.5\n0.7 0.2\n0.3 0.9\n", {}, "size"),
    "a padded triangle": (table(np.triu(GAIN)), {}, "triangle"),
    "a sweep in equal steps": (
        table([2 + n / 10, -20 - n, -30 - n] for n in range(5)),
        DB,
        "frequencies",
    ),
    "a sweep beside as many gains as it has rows": (
        table([3.4 + m / 20, *abs(S[m, :3])] for m in range(4)),
        {},
        "frequencies",
    ),
    "a row of sums": (table([*abs(S).round(4), abs(S).sum(0).round(4)]), {}, "total"),
    "losses with a zero": ("0,20,26,0\n20,0,20,26\n26,20,0,20\n0,26,20,0\n", DB, "column 4.* 0 dB"),
    "losses with a minus": ("0 dB,-20 dB\n20 dB,0 dB\n", DB, "losses or gains"),
    "labels that alternate": (in_parts("re", "im", ["x{}", "y{}"]), {}, "re-im"),
    "a row that counts": ("1,2,3\n0.1,0.3,0.2\n0.5,0.1,0.6\n", {}, "may be labels"),
}


@pytest.mark.parametrize(("text", "options", "expected"), READ.values(), ids=READ)
@pytest.mark.parametrize("saved", [("\n", "utf-8"), ("\r\n", "utf-16")], ids=["plain", "Windows"])
def test_reads(tmp_path, text, options, expected, saved):
    (path := tmp_path / "a.csv").write_bytes(text.replace("\n", saved[0]).encode(saved[1]))
    assert_allclose(read_matrix(path, **options), expected, rtol=1e-9)


@pytest.mark.parametrize(("text", "options", "message"), REFUSED.values(), ids=REFUSED)
def test_refuses(tmp_path, text, options, message):
    (path := tmp_path / "a.csv").write_text(text, "utf-8")
    with pytest.raises(FileError, match=message):
        read_matrix(path, **options)


@pytest.mark.parametrize(("text", "options", "message"), DOUBTED.values(), ids=DOUBTED)
def test_a_doubt_is_named_and_as_is_ends_it(tmp_path, text, options, message):
    (path := tmp_path / "a.csv").write_text(text, "utf-8")
    with pytest.raises(FileError, match=f"{message}.*(as_is=True|db=True)"):
        read_matrix(path, **options)
    with warnings.catch_warnings(action="error"):
        assert len(read_matrix(path, as_is=True)) >= 2


@pytest.mark.parametrize(
    ("matrix", "rows", "columns", "corner", "is_turned"),
    [
        (S, "tx{}", "rx{}", "", True),
        (TALL, "Source {}", "Port {} out", "", True),
        (S, "TX {}", "{}", "", True),
        (S, "{}", "{}", "Tx\\Rx", True),
        (S, "rx{}", "tx{}", "", False),
        (S, "tx{}", "ue{}", "", False),
        (TALL, "{}", "rx{}", "", False),
    ],
)
def test_labels_put_the_receivers_in_the_rows(tmp_path, matrix, rows, columns, corner, is_turned):
    header = [corner, *(columns.format(k + 1) for k in range(len(matrix.T)))]
    body = ([rows.format(m + 1), *row] for m, row in enumerate(matrix))
    (path := tmp_path / "a.csv").write_text(table([header, *body]))
    assert_allclose(read_matrix(path), matrix.T if is_turned else matrix)
    assert_allclose(read_matrix(path, as_is=True), matrix)


@pytest.mark.parametrize(
    ("row", "place"),
    [("B,,0.4,-0.7,0.1", "column 1 .*'re1'"), ("B,0.1,0.4,-0.7,", "column 4 .*'im2'")],
)
def test_a_gap_in_a_part_is_traced_to_its_cell(tmp_path, row, place):
    lines = ["antenna,re1,im1,re2,im2", "A,0.5,-0.1,0.2,0.3", row, "C,0.9,0.2,0.1,-0.6", ""]
    (path := tmp_path / "a.csv").write_text("\n".join(lines))
    with pytest.raises(FileError, match=f"line 3, {place}") as refusal:
        read_matrix(path)
    assert "empty cell" in str(refusal.value)


def test_sheets_named_as_parts_are_joined(tmp_path):
    with pd.ExcelWriter(path := tmp_path / "a.xlsx") as book:
        pd.Series({"Power (dBm)": -5, "Points": 201}).to_excel(
            book, sheet_name="Setup", header=False
        )
        pd.DataFrame(S.imag).to_excel(book, sheet_name="Imag")
        pd.DataFrame(S.real).to_excel(book, sheet_name="Real")
    assert_allclose(read_matrix(path), S)


def test_zero_phase_is_announced_and_ports_keep_their_numbers(tmp_path):
    (path := tmp_path / "a.csv").write_text(table([["rx", "tx", "dB"], [0, 7, -20], [7, 0, -40]]))
    with pytest.warns(UserWarning, match="phase is taken as zero"):
        matrix, _, ports, *_ = read_tables(path, Request())[0]
    assert_allclose(matrix, [[0, 0.1], [0.01, 0]])
    assert ports == [0, 7]


def test_workbooks(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Notes only"])
    sheet = book.create_sheet("2 GHz")
    for row in (["Isolation of my array"], [], *isolation(lambda m, k: m < k, None)):
        sheet.append([None, *row])
    book.save(path := tmp_path / "a.xlsx")
    assert_allclose(read_matrix(path, db=True), HOLLOW)
    for row in S:
        (book["S"] if "S" in book else book.create_sheet("S")).append([str(z) for z in row])
    book.save(path)
    with pytest.raises(FileError, match="'2 GHz', 'S'"):
        read_matrix(path)
    assert_allclose(read_matrix(path, "S"), S)


@pytest.mark.parametrize("encoding", ["gbk", "shift_jis", "cp1251"])
def test_labels_in_a_legacy_code_page(tmp_path, encoding):
    names = (
        ["порт " + c for c in "абвг"] if encoding == "cp1251" else ["天" + c for c in "甲乙己庚"]
    )
    (path := tmp_path / "a.csv").write_text(pd.DataFrame(S, names, names).to_csv(), encoding)
    assert_allclose(read_matrix(path), S)


@pytest.mark.parametrize(
    "rows",
    [
        [[0.1, 0.2, 0.3], [0.5, 0.1, 0.15], ["=A1/2", "=B1/2", "=C1/2"]],
        [[0, 0.2, 0.3], ["=B1/2", 0, 0.15], ["=C1/2", "=C2/2", 0]],
        [["=TODAY()"], ["a", 0.1, 0.4], ["b", 0.3, 0.2], ["Total", "=B2+B3", "=C2+C3"]],
    ],
)
def test_a_formula_with_no_saved_value_is_no_blank(tmp_path, rows):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    book.save(path := tmp_path / "a.xlsx")
    if rows[-1][0] == "Total":
        assert_allclose(read_matrix(path), [[0.1, 0.4], [0.3, 0.2]])
    else:
        with pytest.raises(FileError, match="formulas with no saved values"):
            read_matrix(path)


def test_as_is_mirrors_nothing_and_takes_no_losses(tmp_path):
    (path := tmp_path / "a.csv").write_text("0,20\n,0\n")
    assert_allclose(read_matrix(path, db=True, as_is=True), [[1, 10], [0, 1]])
    (path := tmp_path / "a.csv").write_text("1e9,-20\n2e9,-30\n")
    assert_allclose(read_matrix(path, as_is=True), [[1e9, -20], [2e9, -30]])
