"""Every edit of a function changes its digest."""

import dis
import io
import keyword
import tokenize
import warnings

import numpy as np
import pytest

import fdkit
from fdkit.support import bytecode
from fdkit.support.fingerprint import Fingerprint

TYPICAL = [
    """
def mine(seed, drop, *, level=-30, **fields):
    return fdlib.Scenario(kappa_db=level, n_ul=2, **fields).draw(seed, drop=drop)
""",
    """
def mine(cell, /, seed, *others):
    rng = np.random.default_rng(seed)
    gains = np.sum(abs(cell.h_ul[:, 1:3]) ** 2, axis=1, keepdims=False)
    best = sorted(range(8), key=lambda m: -gains[m], reverse=True)[: rng.integers(3, 6)]
    return [m in best and not m % 2 or m is None for m in range(cell.n_antennas) if m != 9]
""",
    """
def mine(cell, rounds=3):
    import json
    from math import sqrt as root
    x, seen = {"a": 0.5, "b": 1j}, {1, 2}
    while rounds > 0:
        rounds -= 1
        try:
            with open(f"{rounds:03d}.json", mode="rb") as file:
                x |= json.load(file, strict=root(4) <= 2)
        except (OSError, ValueError) as error:
            print(f"{error!r}", end=b"-")
            break
    def scaled(by, more=7):
        return by * x["a"] if by in {4, 5} else ~more
    return scaled(by=seen)
""",
    """
class Rule:
    level = 4
    @property
    def count(self):
        return self.level
    @count.setter
    def count(self, value):
        self.level = round(value, ndigits=1)
    @staticmethod
    def split(cell, n):
        return np.arange(cell.n_antennas, dtype=float) < n
mine = functools.partial(Rule, flag=True)
""",
]
SWAPS = [
    "+ - * / // % ** @ & | ^ ~", "< > <= >= == != in is", "+= -= |= *=", "and or", "not -",
    "True False None", "break continue pass", "if while", "return yield raise", "( [", ": ,", "/ *",
]  # fmt: skip


def digest(source):
    names = {"__name__": "__main__"}
    with warnings.catch_warnings(action="ignore"):
        exec(f"import functools, numpy as np, fdlib\n{source}", names)
    found = Fingerprint(names["mine"])
    assert not found.problem
    return found.digest


def replacements(token, rng):
    text = token.string
    swaps = [other for kind in SWAPS if text in kind.split() for other in kind.split()]
    if swaps:
        return [other for other in rng.permutation(swaps).tolist() if other != text]
    if token.type == tokenize.NUMBER:
        return [f"{rng.integers(1, 10)}{text}"]
    if token.type == tokenize.STRING:
        return [f"{text[:-1]}z{text[-1]}"]
    is_word = token.type == tokenize.NAME or tokenize.tok_name[token.type] == "FSTRING_MIDDLE"
    if is_word and not keyword.iskeyword(text) and text != "mine":
        return [f"{text}_{rng.integers(100)}"]
    return []


@pytest.mark.parametrize("source", TYPICAL, ids=range(len(TYPICAL)))
def test_changing_any_token_changes_the_digest(source):
    rng, original, tried = np.random.default_rng(0), digest(source), 0
    for token in tokenize.generate_tokens(io.StringIO(source).readline):
        (row, start), (_, end) = token.start, token.end
        for text in replacements(token, rng):
            lines = source.split("\n")
            gap = " " if text.isalpha() and start and not token.string.isalpha() else ""
            lines[row - 1] = lines[row - 1][:start] + gap + text + gap + lines[row - 1][end:]
            try:
                edited = digest("\n".join(lines))
            except (SyntaxError, NameError, AttributeError, TypeError):  # not a program any more
                continue
            tried += 1
            assert edited != original, lines[row - 1]
    assert tried > 20


def test_an_edited_keyword_gives_new_rows(tmp_path):
    def mean_rate(field):
        names = {"__name__": "__main__"}
        source = f"def cells(seed, drop): return fdlib.Scenario({field}=-30).draw(seed, drop)"
        exec(f"import fdlib\n{source}", names)
        with warnings.catch_warnings(action="error"):
            table = fdkit.sweep(names["cells"], None, "split", drops=3, n_jobs=1, cache=tmp_path)
        return table.sum_se.mean()

    assert mean_rate("kappa_db") > 20 and mean_rate("si_db") < 1


def test_an_operand_that_cannot_be_read_is_a_problem(monkeypatch):
    steps = bytecode._steps

    def with_unknown(code):
        read = steps(code)
        return [s._replace(argval=dis.UNKNOWN) if s.opname == "STORE_FAST" else s for s in read]

    def mine():
        never_seen_before = 1
        raise SystemExit(str(never_seen_before))

    monkeypatch.setattr(bytecode, "_steps", with_unknown)
    assert "cannot be read" in Fingerprint(mine).problem


def test_a_function_that_numpy_hides_is_a_problem():
    assert "frompyfunc" in Fingerprint(np.frompyfunc(abs, 1, 1)).problem


def test_the_interpreters_records_of_a_class_do_not_count():
    source = "class Rule:\n    n: int = 3\n    def __call__(self): return 4\nmine = Rule()\n"
    next_python = "import threading\nRule.__some_new_cache__ = threading.Lock()\n"
    assert digest(source + "Rule.__annotations__\n" + next_python) == digest(source)
    assert digest(source.replace("4", "5")) != digest(source) != digest(source.replace("3", "5"))
