"""The part of a cell that belongs to some of its users."""

from typing import Any

from fdlib.cell import Cell


def fields_of(cell: Cell, up: Any, down: Any) -> dict[str, Any]:
    """Each field with an entry for every user, cut to these. Both are a slice or a mask."""
    return {
        "h_ul": cell.h_ul[:, up],
        "h_dl": cell.h_dl[:, down],
        "h_ue": cell.h_ue[up][:, down],
        "precoder": cell.precoder[:, down],
        "ul_power": cell.ul_power[up],
    }
