"""A label as LaTeX source that needs no package, and no font that comes only as a bitmap."""

import re
import unicodedata

from fdkit.support import labels

_GREEK = """alpha beta gamma delta varepsilon zeta eta theta iota kappa lambda mu nu xi pi rho
    varsigma sigma tau upsilon varphi chi psi omega epsilon phi vartheta
    Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi Psi Omega"""
_RELATIONS = "leq geq neq approx sim equiv propto ll gg in subset perp to leftarrow leftrightarrow"
_OTHERS = """pm mp times div cdot infty partial nabla sum prod surd uparrow downarrow Rightarrow
    ell dagger ast star bullet cup cap emptyset forall exists mu"""
_COMMANDS = {
    sign: name
    for signs, names in [
        ("αβγδεζηθικλμνξπρςστυφχψωϵϕϑΓΔΘΛΞΠΣΥΦΨΩ", _GREEK),
        ("≤≥≠≈∼≡∝≪≫∈⊂⊥→←↔", _RELATIONS),
        ("±∓×÷·∞∂∇∑∏√↑↓⇒ℓ†∗⋆•∪∩∅∀∃µ", _OTHERS),
    ]
    for sign, name in zip(signs, names.split(), strict=True)
}
_AS_MATHS = {sign: f"\\{name} " for sign, name in _COMMANDS.items()}
_AS_MATHS |= {"<": "<", ">": ">", "|": "|", "−": "-", "°": r"{}^\circ ", "$": r"\mathdollar "}

# After the end of a row, LaTeX would take a bare [ or * as an option.
_AS_TEXT = {sign: f"\\{sign}" for sign in "&%#_{}"} | {"[": "{[}", "*": "{*}"}
_AS_TEXT |= {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
_AS_TEXT |= {'"': r'\texttt{"}', "`": r"\`{}", "…": r"\ldots{}"}
_AS_TEXT |= {"–": "{--}", "—": "{---}", "‘": "{`}", "’": "{'}", "“": "{``}", "”": "{''}"}
_LETTERS = {"ß": "ss", "æ": "ae", "Æ": "AE", "œ": "oe", "ø": "o", "Ø": "O", "ł": "l", "Ł": "L"}
_AS_TEXT |= {letter: f"\\{name}{{}}" for letter, name in _LETTERS.items()}
_ACCENTS = dict(
    zip(
        "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0327",
        "`'^~=u.\"rHvc",
        strict=True,
    )
)
_SCRIPTS = {"^": "⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻", "_": "₀₁₂₃₄₅₆₇₈₉₊₋"}
_PIECE = re.compile("|".join([*(f"[{signs}]+" for signs in _SCRIPTS.values()), "."]))

_STRUCTURE = """frac sqrt hat bar tilde vec dot overline widehat widetilde mathrm mathbf mathit
    mathcal mathsf mathtt left right langle rangle lceil rceil lfloor rfloor log ln exp max min arg
    det sin cos tan lim sup inf int ne mid circ prime top dots ldots cdots quad rightarrow
    odot otimes oplus Re Im , ; : ! | { } % # _"""
_KNOWN = {*_COMMANDS.values(), *_STRUCTURE.split(), " "}


def escaped(label: str) -> str:
    """Raises ValueError for a sign or a command that LaTeX does not have without packages."""
    label = unicodedata.normalize("NFC", label)
    try:
        return labels.converted(" ".join(label.split()), _text, _maths)
    except ValueError as error:
        raise ValueError(f"The label '{label}' cannot be written as LaTeX: {error}") from None


def _text(text: str) -> str:
    """Two hyphens or apostrophes are kept apart, or TeX would join them into another sign."""
    parts = re.split(r"(?<=-)(?=-)|(?<=')(?=')", text)
    return "{}".join("".join(map(_piece, _PIECE.findall(part))) for part in parts)


def _piece(piece: str) -> str:
    for mark, signs in _SCRIPTS.items():
        if piece[0] in signs:
            return f"${mark}{{{unicodedata.normalize('NFKC', piece).replace('−', '-')}}}$"
    if piece in _AS_MATHS:
        return f"${_AS_MATHS[piece].strip()}$"
    if piece in _AS_TEXT:
        return _AS_TEXT[piece]
    letter, *accents = list(unicodedata.normalize("NFD", piece))
    if not (" " <= letter <= "~" and set(accents) <= set(_ACCENTS)):
        raise ValueError(f"it has no sign {piece!r} without further packages. Rename the label.")
    for accent in accents:
        letter = f"\\{_ACCENTS[accent]}{{{letter}}}"
    return letter


def _maths(maths: str) -> str:
    """Only what both LaTeX and the plots can set, so a label cannot run a command of TeX's."""
    from matplotlib.mathtext import MathTextParser

    source = "".join(sign if sign.isascii() else _AS_MATHS.get(sign, sign) for sign in maths)
    for token in re.findall(r"\\[a-zA-Z]+|\\.?|\^\^|[%#&$]|[^ -~]", source):
        if token[0] != "\\" or token[1:] not in _KNOWN:
            raise ValueError(f"its maths has {token}, which is not among the basic commands.")
    try:
        MathTextParser("path").parse(f"${source}$")
    except ValueError:
        raise ValueError("its maths cannot be read. Check the braces and the indices.") from None
    return source
