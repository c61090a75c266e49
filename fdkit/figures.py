"""Figures of many drops: curves with their intervals, one look, and saving. See `plots`."""

# ruff: noqa: F403, F405
from fdkit.plots.curves import *
from fdkit.plots.saving import render, save

__all__ = ["COLUMN_INCHES", "MSE_LABEL", "PAGE_INCHES", "SE_LABEL", "add_legend", "plot_board",
           "plot_cdfs", "plot_means", "render", "save", "style", "styles", "use_style"]  # fmt: skip
