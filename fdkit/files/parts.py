"""Complex numbers that are stored in two parts: by their labels, or as the user says."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from fdkit.files.access import FileError
from fdkit.files.doubts import doubt, look_like_db
from fdkit.files.labels import find_pairs
from fdkit.files.stored import Request

PARTS = ("re-im", "mag-deg", "mag-rad", "db-deg", "db-rad")
_TURN = 2 * np.pi + 1e-3  # in radians, as a file may round it
_ENOUGH = 8  # so many numbers seldom keep to a narrow range by chance


def join_parts(first: Any, second: Any, roles: Sequence[str]) -> Any:
    """Complex numbers from two parts with these roles, such as ("mag", "deg")."""
    if np.iscomplex(first).any() or np.iscomplex(second).any():
        raise FileError("its numbers are marked as parts of complex ones, but are complex already.")
    first, second = np.real(first).astype(float), np.real(second).astype(float)
    size_role, angle_role = roles
    if size_role == "re":
        return first + 1j * second
    if angle_role == "angle" and _may_be_radians(second):
        raise FileError("its angles may be in degrees or radians. Put deg or rad in their name.")
    if size_role == "mag" and (first < 0).any():
        raise FileError("some magnitudes are negative. If they are in dB, put dB in their name.")
    size = 10 ** (first / 20) if size_role == "db" else first
    return size * np.exp(1j * (second if angle_role == "rad" else np.radians(second)))


def join_fields(array: Any) -> Any:
    """Records of two named parts, such as re and im, as complex numbers."""
    if not array.dtype.names:
        return array
    names = array.dtype.names
    (pair,) = find_pairs(names)
    return join_parts(array[names[pair.first]], array[names[pair.second]], pair.roles)


def join_labelled(first: Any, second: Any, roles: Sequence[str], request: Request) -> Any:
    """The same, but the options settle what the labels leave open or the numbers contradict."""
    if request.parts and (request.parts == "re-im") != (roles[0] == "re"):
        raise FileError(f"its labels say that its parts are {'-'.join(roles)}; leave `parts` out.")
    if roles[0] == "re" and request.db:
        raise FileError("it holds complex numbers, which cannot be dB; leave `db` out.")
    if roles[0] == "re" or np.iscomplex(first).any() or np.iscomplex(second).any():
        return join_parts(first, second, roles)
    first, second = np.real(first), np.real(second)
    size_role = _size_role(first, roles[0], request)
    angle_role = _angle_role(second, roles[1], size_role, request)
    if size_role == "mag":  # a negative one is left only if the user insists
        return np.sign(first) * join_parts(abs(first), second, (size_role, angle_role))
    return join_parts(first, second, (size_role, angle_role))


def join_stated(first: Any, second: Any, parts: str) -> Any:
    """Unlabelled parts, which the user says are `parts`."""
    size_role, angle_role = parts.split("-")
    if size_role == "mag" and (np.real(first) < 0).any():
        likely = likeliest_parts(np.real(first), np.real(second)) or "re-im"
        raise FileError(f"some magnitudes would be negative. Try `parts={likely!r}`.")
    return join_parts(first, second, (size_role, angle_role))


def likeliest_parts(first: Any, second: Any) -> str | None:
    """One of `PARTS`; None if both look like magnitudes, and so like two matrices."""
    has_one_sign = first.min() >= 0 or first.max() <= 0
    is_alike = min(first.min(), second.min()) >= 0 or max(first.max(), second.max()) <= 0
    span, reach = np.ptp(second), abs(second).max()
    size_role = "mag" if first.min() >= 0 else "db"
    if has_one_sign and span > 90 and reach <= 360:
        return f"{size_role}-deg"
    if has_one_sign and span > np.pi / 2 and reach <= _TURN:
        return f"{size_role}-rad"
    return None if is_alike else "re-im"


def contradicts(role: str, levels: Any) -> bool:
    """Whether numbers with the label "mag" look like dB, or those with "db" like magnitudes."""
    levels = levels[~np.isnan(levels)]
    if role == "db":
        return bool(levels.any() and levels.min() >= 0 and levels.max() <= 1)
    return bool(levels.size and (levels.min() < 0 or look_like_db(levels)))


def _size_role(first: Any, labelled: str, request: Request) -> str:
    stated = {request.parts.split("-")[0]} if request.parts else set()
    # `db=False` is true of the joined numbers, so it overrules only a label that is in doubt.
    if request.db or (request.db is False and contradicts(labelled, first)):
        stated.add("db" if request.db else "mag")
    if len(stated) > 1:
        raise FileError("`db` and `parts` disagree. Pass only one of them.")
    role = stated.pop() if stated else labelled
    if role != labelled and not contradicts(labelled, first):
        option = "parts" if request.parts else "db"
        raise FileError(f"its labels say that its first part is {labelled}; leave `{option}` out.")
    if request.db is None and role == "mag" and (first < 0).any():
        raise FileError(
            "some of its magnitudes are negative. Pass `db=True` if they are in dB, or `db=False` "
            "if they are linear and have a sign."
        )
    is_guessed = request.db is None and not request.parts and not request.as_is
    if is_guessed and role == "db" and first.size >= _ENOUGH and contradicts(role, first):
        doubt("its dB all lie between 0 and 1. If they are linear, pass `db=False`")
    return role


def _angle_role(second: Any, labelled: str, size_role: str, request: Request) -> str:
    if request.parts:
        return request.parts.split("-")[1]
    in_radians, in_degrees = (f"`parts='{size_role}-{unit}'`" for unit in ("rad", "deg"))
    if labelled == "angle" and _may_be_radians(second):
        raise FileError(
            f"its angles may be in degrees or radians. Pass {in_radians} or {in_degrees}."
        )
    angles = second[~np.isnan(second)]
    if angles.size >= _ENOUGH and not request.as_is:
        if labelled == "deg" and _may_be_radians(angles) and np.ptp(angles) > np.pi:
            doubt(f"its degrees all lie within 2π. If they are radians, pass {in_radians}")
        if labelled == "rad" and np.ptp(angles) > 90 and abs(angles).max() <= 360:
            doubt(f"its radians reach {abs(angles).max():.0f}. If degrees, pass {in_degrees}")
    return labelled


def _may_be_radians(angles: Any) -> bool:
    return bool(angles.any() and not (abs(angles) > _TURN).any())
