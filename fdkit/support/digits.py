"""How many digits a number gets in a table. The results are plain text, such as −1.20×10⁻⁹."""

import math
from collections.abc import Iterable, Sequence

_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_MOST = 6  # decimals or digits; a number that needs more gets a power of ten


def exact(values: Iterable[float]) -> list[str]:
    """Settings, such as swept values: six digits, or as many as tell them apart."""
    values = list(values)
    distinct = {value for value in values if math.isfinite(value)}
    digits = next(n for n in range(6, 18) if len({f"{v:.{n}g}" for v in distinct}) == len(distinct))
    return [_written(value, f".{digits}g") for value in values]


def measured(values: Iterable[float], beside: Iterable[float] = ()) -> list[str]:
    """Results, with equal decimals: two, or more for three digits of the largest and one of each.

    The numbers `beside` them count in that choice too.
    """
    values = list(values)
    sizes = _sizes([*values, *beside]) or [1.0]
    decimals = max(2, _decimals(max(sizes), 3), _decimals(min(sizes), 1))
    is_plain = decimals <= _MOST and max(sizes) < 10**_MOST
    return [_written(value, f".{decimals}f" if is_plain else ".4g") for value in values]


def with_margins(means: Sequence[float], margins: Sequence[float]) -> list[str]:
    """Such as "12.3 ± 0.4", with equal decimals as far as the sizes allow. Margins are rounded up.

    The largest margin gets two digits, and each gets one to three. NaN stands for no margin.
    """
    if sizes := _sizes(m for m, mean in zip(margins, means, strict=True) if m > 1e-9 * abs(mean)):
        decimals = max(_decimals(max(sizes), 2), _decimals(min(sizes), 1))
    else:
        decimals = _decimals(min(_sizes(means), default=1), 3)
    return [_with_margin(*pair, decimals) for pair in zip(means, margins, strict=True)]


def _with_margin(mean: float, margin: float, decimals: int) -> str:
    size = max(_sizes([mean, margin]), default=0)
    decimals = min(decimals, _decimals(size, _MOST) if size else 2)
    decimals = min(decimals, _decimals(margin, 3)) if margin > 0 else decimals
    power = 0 if not size or 1e-3 <= size < 10**_MOST else -_decimals(size, 1)
    decimals, unit = max(decimals + power, 0), _power_of_ten(power) if power else ""
    text = _written(mean / 10.0**power, f".{decimals}f") + unit
    if math.isnan(margin):
        return text
    steps = math.ceil(round(margin / 10.0 ** (power - decimals), 6))
    return f"{text} ± {steps / 10**decimals:.{decimals}f}{unit}"


def _sizes(values: Iterable[float]) -> list[float]:
    return [abs(value) for value in values if value and math.isfinite(value)]


def _decimals(size: float, digits: int) -> int:
    """The decimals that show so many digits of a positive number."""
    return digits - 1 - math.floor(math.log10(size))


def _power_of_ten(power: int) -> str:
    return "×10" + str(power).translate(_RAISED)


def _written(value: float, style: str) -> str:
    if math.isnan(value):
        return ""
    number, _, power = f"{value:z{style}}".partition("e")
    return number.replace("-", "−").replace("inf", "∞") + (power and _power_of_ten(int(power)))
