"""Draw the curves of many drops with their intervals, and save figures and tables as files."""

from fdkit.plots.curves import (
    COLUMN_INCHES,
    MSE_LABEL,
    PAGE_INCHES,
    SE_LABEL,
    plain,
    plot_board,
    plot_cdfs,
    plot_means,
    style,
    styles,
    use_style,
)
from fdkit.plots.gains import GAIN_LABEL, plot_gain_map
from fdkit.plots.legends import add_legend
from fdkit.plots.saving import render, save

__all__ = ["COLUMN_INCHES", "GAIN_LABEL", "MSE_LABEL", "PAGE_INCHES", "SE_LABEL", "add_legend",
           "plain", "plot_board", "plot_cdfs", "plot_gain_map", "plot_means", "render", "save",
           "style", "styles", "use_style"]  # fmt: skip
