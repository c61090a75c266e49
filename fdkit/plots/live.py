"""The explorer's SVG picture. It loads no matplotlib."""

import html
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from fdkit.plots.labels import DOWNLINK, INTERFERENCE, UPLINK, label_places, user_names
from fdlib.checks import Real
from fdlib.metrics import Metrics
from fdlib.solution import Solution

_BARS = ("#0072B2", "#F0B48A", "#999999")
_TOP, _SIDE = 22, 200  # of each panel, in pixels


def live_overview(solution: Solution, results: Mapping[str, Metrics], layout: Any) -> str:
    """The cell, from `layout` = (ul, dl, radius_m), then its coupling, then the users' rates."""
    shapes = [*_cell(*layout), *_coupling(solution), *_rates(results)]
    style = "width:100%;max-width:920px;background:white;font:12px sans-serif;fill:#222"
    return f'<svg viewBox="0 0 920 250" style="{style}" role="img">{"".join(shapes)}</svg>'


def _tag(name: str, content: str = "", **attributes: Any) -> str:
    values = {k: f"{v:.1f}" if isinstance(v, float) else v for k, v in attributes.items()}
    listed = " ".join(f'{key.replace("_", "-")}="{value}"' for key, value in values.items())
    return f"<{name} {listed}>{html.escape(content)}</{name}>"


def _text(x: float, y: float, content: Any, anchor: str = "middle", size: int = 12) -> str:
    return _tag("text", str(content), x=x, y=y + size / 3, text_anchor=anchor, font_size=size)


def _line(start: Any, end: Any, colour: str, **look: Any) -> str:
    return _tag("line", x1=start[0], y1=start[1], x2=end[0], y2=end[1], stroke=colour, **look)


def _cell(ul: Real, dl: Real, radius_m: float) -> Iterator[str]:
    centre, scale = np.array([125.0, _TOP + 112]), np.array([1, -1]) * _SIDE / 2 / radius_m
    yield _text(centre[0], 10, f"Users within {radius_m:g} m; dotted: interference")
    yield _tag("circle", cx=centre[0], cy=centre[1], r=_SIDE / 2, fill="#f7f7f7", stroke="#999")
    for start in centre + scale * ul:
        for end in centre + scale * dl:
            yield _line(start, end, INTERFERENCE, stroke_dasharray="1 3")
    points, colours = np.vstack([ul, dl]), [UPLINK] * len(ul) + [DOWNLINK] * len(dl)
    for name, colour, point, label in zip(
        user_names(len(ul), len(dl)), colours, points, label_places(points, radius_m), strict=True
    ):
        yield _line(centre, place := centre + scale * point, colour)
        yield _tag("circle", cx=place[0], cy=place[1], r=4, fill=colour)
        x, y = centre + scale * label
        yield _text(x, y, name, size=10)
    yield _tag("path", d=f"M{centre[0]} {centre[1] - 7}l6 12h-12z")


def _coupling(solution: Solution) -> Iterator[str]:
    order, n_rx, left = np.argsort(-solution.x, kind="stable"), solution.n_rx, 290
    step, others = _SIDE / len(order), ~np.eye(len(order), dtype=bool)
    level = 20 * np.log10(abs(solution.cell.h_si[np.ix_(order, order)]))
    peak = level[others].max(initial=level.min())
    yield _text(left + _SIDE / 2, 10, f"Self-interference, {peak - 20:.0f} to {peak:.0f} dB")
    shades = np.clip(np.round(10 + (level - peak) / 2), 0, 10) * others
    for shade in range(1, 11):  # one path for each shade keeps a large array light
        squares = step * np.argwhere(shades == shade)
        outline = f"h{step:.2f}v{step:.2f}h-{step:.2f}z"
        path = "".join(f"M{left + x:.1f} {_TOP + y:.1f}{outline}" for y, x in squares)
        yield _tag("path", d=path, fill="#08519C", fill_opacity=shade / 10)
    box = {"x": left + n_rx * step, "y": _TOP, "width": _SIDE - n_rx * step, "height": n_rx * step}
    yield _tag("rect", **box, fill="none", stroke=INTERFERENCE, stroke_width=2)  # type: ignore[arg-type]
    for n in range(0, len(order), -(-len(order) // 12)):
        yield _text(left + (n + 0.5) * step, _TOP + _SIDE + 8, order[n], size=10)
        yield _text(left - 4, _TOP + (n + 0.5) * step, order[n], "end", 10)
    caption = "from antenna (column) to antenna (row); active block boxed"
    yield _text(left + _SIDE / 2, 243, caption, size=10)


def _rates(results: Mapping[str, Metrics]) -> Iterator[str]:
    first, left, width, bottom = next(iter(results.values())), 545, 370, _TOP + _SIDE
    users = user_names(len(first.mse_ul), len(first.mse_dl))
    tick = max(int(np.ceil(max(r.user_se.max(initial=0) for r in results.values()) / 4)), 1)
    scale, slot = 145 / (4 * tick), width / max(len(users), 1)
    for value in range(0, 5 * tick, tick):
        yield _line((left, bottom - value * scale), (left + width, bottom - value * scale), "#ddd")
        yield _text(left - 5, bottom - value * scale, value, "end", 10)
    for k, name in enumerate(users):
        yield _text(left + (k + 0.5) * slot, bottom + 8, name, size=10)
    yield _text(left + width / 2, 243, "each user's spectral efficiency (b/s/Hz)", size=10)
    for n, ((label, result), colour) in enumerate(zip(results.items(), _BARS, strict=False)):
        yield _tag("rect", x=left, y=5 + 18 * n, width=10, height=10, fill=colour)
        totals = f"{label}: {result.sum_se:.1f} b/s/Hz, sum MSE {result.sum_mse:.3f}"
        yield _text(left + 15, 10 + 18 * n, totals, "start")
        for k, height in enumerate(scale * result.user_se):
            x, bar = left + slot * (k + 0.1 + 0.8 * n / len(results)), 0.8 * slot / len(results)
            yield _tag("rect", x=x, y=bottom - height, width=bar, height=height, fill=colour)
