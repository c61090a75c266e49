"""Which of a file's variables is the matrix. Two that are named as its parts count as one."""

import os
import re
from typing import Any, NamedTuple

from fdkit.files.access import FileError
from fdkit.files.doubts import doubt
from fdkit.files.impedances import stated
from fdkit.files.labels import SECOND_PARTS, find_pairs, role_of, words
from fdkit.files.parts import join_labelled
from fdkit.files.stored import Request, Table, Variable
from fdkit.support.notices import warn

_MOST_TO_PAIR = 1000
_CHANNEL = re.compile(r"[hsg]|csi|chan\w*|coeff\w*|coupl\w*")
_IMPEDANCE = re.compile(r"(?i)(^|\.)(z_?(0|ref)|impedance)$")
SCATTERING = re.compile(r"(?i)(^|\.)s(_|par|$)")


class _Halves(NamedTuple):
    """The names of two variables, and the parts that they hold."""

    names: tuple[str, str]
    roles: tuple[str, str]


def choose_variable(stored: dict[str, Variable], request: Request) -> Table:
    """The variable that is named, or else the only matrix. An S may have its z0 beside it."""
    pairs = _pairs_in(stored)
    found = _with_parts_joined(stored, pairs, request)
    chosen = _chosen_name(stored, found, pairs, request)
    variable = found.get(chosen) or stored[chosen]
    if not request.as_is:
        if variable.doubt:
            raise FileError(variable.doubt)
        if request.name is None:
            _check_choice(chosen, found)
    impedances = [other for name, other in found.items() if _IMPEDANCE.search(name)]
    text = ""
    if impedances and SCATTERING.search(chosen):
        text = " ".join(map(str, impedances[0].read().ravel() + 0j))
    n_ports = variable.shape[1] if len(variable.shape) > 1 else 1  # in a stack too
    unit = "mag?" if role_of(chosen)[0] == "mag" else ""
    ohms = stated([text], n_ports, request.as_is)
    return Table(variable, unit, reference_ohm=ohms, name=chosen, is_joined=chosen in pairs)


def _chosen_name(
    stored: dict[str, Variable],
    found: dict[str, Variable],
    pairs: dict[str, _Halves],
    request: Request,
) -> str:
    name = request.name
    if name is None:
        best = max(map(_axes, found.values()))
        matches = [key for key, variable in found.items() if _axes(variable) == best]
    elif name in stored and name not in found:
        whole = next(key for key, pair in pairs.items() if name in pair.names)
        if request.parts:
            return whole
        if not request.as_is:
            (other,) = set(pairs[whole].names) - {name}
            doubt(
                f"{name} is one of two parts, and {other} would be left out. For both, pass "
                f"`name={whole!r}`"
            )
        return name
    else:
        matches = _named(name, found, pairs)
    if len(matches) == 1:
        return matches[0]
    problem = "it holds several variables" if matches else f"it has no variable {name!r}"
    offers = sorted(found, key=lambda k: (k in matches, _likelihood(k, found[k])), reverse=True)
    raise FileError(
        f"{problem}. Choose one, as in `name={offers[0]!r}`, from: {_listed(found, offers)}."
    )


def _named(name: str, found: dict[str, Variable], pairs: dict[str, _Halves]) -> list[str]:
    """By the whole name, or else its last member, any member, or the start of two parts."""
    inside = rf"(^|\.){re.escape(name)}($|[{{(.])"
    return (
        [key for key in found if key == name]
        or [key for key in found if key.endswith(f".{name}")]
        or [key for key in found if re.search(inside, key)]
        or [key for key in pairs if key.startswith(name)]
    )


def _axes(variable: Variable) -> float:
    """Matrices come first, then vectors, objects and numbers."""
    return 0.5 if variable.unreadable else min(sum(size > 1 for size in variable.shape), 2)


def _likelihood(name: str, variable: Variable) -> tuple[Any, ...]:
    """That it is the channel: by its axes, then if it is complex, and then by its name."""
    return _axes(variable), not variable.is_real, _is_named_as_a_channel(name)


def _is_named_as_a_channel(name: str) -> bool:
    return any(map(_CHANNEL.fullmatch, words(name.rpartition(".")[2])[:1]))


def _check_choice(chosen: str, found: dict[str, Variable]) -> None:
    """Refuse to pass over a vector or an object that may rather be the channel."""

    def signs(name: str) -> int:
        return (not found[name].is_real) + _is_named_as_a_channel(name)

    def is_rival(name: str) -> bool:
        is_hidden_channel = bool(found[name].unreadable) and _is_named_as_a_channel(name)
        return is_hidden_channel or signs(name) > signs(chosen)

    variable = found[chosen]
    if variable.unreadable:
        return  # reading it says why
    others = [name for name in found if name != chosen and _axes(found[name])]
    if rivals := list(filter(is_rival, others)):
        raise FileError(
            f"its channel may be {_listed(found, [chosen])}, or {_listed(found, rivals)}. Choose "
            "one with `name`."
        )
    if not _axes(variable) or (variable.is_real and role_of(chosen)[0] in SECOND_PARTS):
        raise FileError(
            f"{chosen} seems to be only a number, or one of two parts. To read it all the same, "
            f"pass `name={chosen!r}`."
        )
    if others:
        warn(f"Reading {chosen}; the file also holds {_listed(found, others)}.")


def _listed(found: dict[str, Variable], names: list[str]) -> str:
    return ", ".join(found[k].unreadable or f"{k} {found[k].shape}" for k in names[:40])


def _pairs_in(stored: dict[str, Variable]) -> dict[str, _Halves]:
    """H_real and H_imag, under the name H."""
    real = [name for name, variable in stored.items() if variable.is_real][:_MOST_TO_PAIR]
    pairs: dict[str, _Halves] = {}
    for pair in find_pairs(real):
        a, b = real[pair.first], real[pair.second]
        if stored[a].shape == stored[b].shape:
            name = os.path.commonprefix([a, b]).rstrip("._")  # noqa: RUF071
            is_free = name and name not in stored and name not in pairs
            pairs[name if is_free else f"{a}+{b}"] = _Halves((a, b), pair.roles)
    return pairs


def _with_parts_joined(
    stored: dict[str, Variable], pairs: dict[str, _Halves], request: Request
) -> dict[str, Variable]:
    def joined(halves: _Halves) -> Variable:
        first, second = (stored[name] for name in halves.names)

        def fetch(subscript: tuple[Any, ...]) -> Any:
            parts = first.fetch(subscript), second.fetch(subscript)
            return join_labelled(*parts, halves.roles, request)

        return first._replace(fetch=fetch, is_real=False)

    used = {name for halves in pairs.values() for name in halves.names}
    alone = {name: variable for name, variable in stored.items() if name not in used}
    return alone | {name: joined(halves) for name, halves in pairs.items()}
