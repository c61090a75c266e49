"""A map of full duplex's gain over half duplex, against two conditions."""

from typing import Any

from matplotlib.axes import Axes

GAIN_LABEL = "Gain over half duplex (%)"


def plot_gain_map(ax: Axes, gains: Any, x: str, y: str) -> Any:
    """A square for each row, with its `gain_percent` and the interval from `low` to `high`.

    Blue is a gain and red a loss, on one scale in every map. Returns the image, for a colour bar.
    """
    squares = gains.pivot(index=y, columns=x, values="gain_percent")
    image = ax.imshow(squares, cmap="RdBu", vmin=-100, vmax=100, origin="lower", aspect="auto")
    for _, row in gains.iterrows():
        place = squares.columns.get_loc(row[x]), squares.index.get_loc(row[y])
        look: Any = {"ha": "center", "color": "white" if abs(row.gain_percent) > 60 else "black"}
        ax.text(*place, _minus(f"{row.gain_percent:z.0f}"), va="bottom", size=8, **look)
        interval = _minus(f"[{row.low:z.0f}, {row.high:z.0f}]")
        ax.annotate(interval, place, (0, -2), textcoords="offset points", va="top", size=6, **look)
    for axis, values in (ax.xaxis, squares.columns), (ax.yaxis, squares.index):
        axis.set_ticks(range(len(values)), [_minus(f"{value:g}") for value in values])
    ax.grid(False)
    return image


def _minus(text: str) -> str:
    return text.replace("-", "−")
