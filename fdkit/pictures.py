"""Pictures of one cell and its split. See `plots`."""

from fdkit.plots.one_cell import draw_array, draw_cell, draw_coupling, draw_rates, overview
from fdkit.plots.wiring import wiring_overview

__all__ = ["draw_array", "draw_cell", "draw_coupling", "draw_rates", "overview", "wiring_overview"]
