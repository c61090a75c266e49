"""The interactive explorer: `Explorer()` as the last line of a notebook cell shows it."""

import html
from typing import Any

import ipywidgets as widgets
import matplotlib as mpl

from fdlib import figures, pictures
from fdlib.beamformers import BEAMFORMERS
from fdlib.scenario import Scenario
from fdlib.solvers import METHODS, options_of, solve
from fdlib.solvers.solution import Solution

_SLIDERS = {  # field: (description, least, most, step)
    "n_antennas": ("Antennas", 1, 64, 1),
    "n_ul": ("Uplink users", 0, 8, 1),
    "n_dl": ("Downlink users", 0, 8, 1),
    "si_db": ("SI level (dB)", -130, -30, 5),
    "kappa_db": ("Tx distortion (dB)", -130, -30, 5),
    "beta_db": ("Rx distortion (dB)", -130, -30, 5),
    "bs_power_dbm": ("BS power (dBm)", 0, 46, 1),
    "ul_power_dbm": ("User power (dBm)", -10, 30, 1),
    "ue_isolation_db": ("User isolation (dB)", 0, 80, 5),
}
# Past these sizes a method can take many seconds, so "search" stands in.
_MOST_ANTENNAS = {"exhaustive": 16, "rlx-prox": 24, "joint": 16}
_DESIGNING = ("joint", "half-duplex")


class Explorer:
    """Controls for a scenario and a method, with pictures that follow them.

    Attributes:
        controls: the widgets by name; setting a `.value` redraws.
        antennas: one toggle button an antenna, pressed while it receives.
        solution: what is shown, flips included.
    """

    solution: Solution

    def __init__(self, seed: int = 0) -> None:
        look = {"style": {"description_width": "125px"}, "layout": {"width": "330px"}}
        default = Scenario()
        self.controls = {
            name: widgets.IntSlider(
                getattr(default, name), *limits, description=text, continuous_update=False, **look
            )
            for name, (text, *limits) in _SLIDERS.items()
        }
        self.controls["seed"] = widgets.BoundedIntText(seed, 0, 2**53, description="Seed", **look)
        for name, options, first in (
            ("beamformer", BEAMFORMERS, "gaussian"),
            ("method", list(METHODS), "rlx-prox"),
            ("objective", ("default", "mse", "rate"), "default"),
        ):
            self.controls[name] = widgets.Dropdown(
                options=options, value=first, description=name.capitalize(), **look
            )
        self.antennas: list[Any] = []
        self._buttons = widgets.Box(layout={"flex_flow": "row wrap"})
        self._status, self._code = widgets.HTML(), widgets.HTML()
        self._picture = widgets.Image(format="png", layout={"max_width": "1040px", "width": "100%"})
        self.widget = widgets.VBox(
            [
                widgets.Box(list(self.controls.values()), layout={"flex_flow": "row wrap"}),
                widgets.HBox(
                    [widgets.Label("Click to flip:", layout={"flex": "none"}), self._buttons]
                ),
                self._status,
                self._picture,
                widgets.Accordion([self._code], titles=["Code for this state"]),
            ]
        )
        self.refresh()
        for control in self.controls.values():
            control.observe(lambda _: self._guarded(self.refresh), "value")

    def _repr_mimebundle_(self, **options: Any) -> Any:
        bundle = self.widget._repr_mimebundle_(**options)
        return bundle | {"text/plain": "The explorer: run this notebook in JupyterLab to see it."}

    def refresh(self) -> None:
        """Draw the cell that the controls describe, and solve it."""
        values = {name: control.value for name, control in self.controls.items()}
        self._seed, method, objective = (values.pop(k) for k in ("seed", "method", "objective"))
        self._fields, self._scenario = values, Scenario(**values)
        self._cell, m = self._scenario.draw(self._seed), values["n_antennas"]
        self._notice = ""
        if m > _MOST_ANTENNAS.get(method, m):
            self._notice = (
                f"{method} is too slow for live use above {_MOST_ANTENNAS[method]} antennas, so "
                "search is shown. Run it with fdlib.solve in a cell."
            )
            method = "search"
        if objective == "default":
            objective = options_of(method).get("objective", "mse")
        self._method = method
        self._options = {"objective": objective} if "objective" in options_of(method) else {}
        best = "exhaustive" if m <= _MOST_ANTENNAS["exhaustive"] else "search"
        self._references = {
            "SPLIT": solve(self._cell, "split"),
            f"best by {objective}": solve(self._cell, best, seed=self._seed, objective=objective),
        }
        self._flipped = False
        self._show(solve(self._cell, method, seed=self._seed, **self._options))

    def flip(self, antenna: int) -> None:
        """Turn one antenna round. After a method that designs beams, they are designed anew."""
        x = self.solution.x.copy()
        x[antenna] = 1 - x[antenna]
        self._flipped = True
        if self._method in _DESIGNING:
            self._show(solve(self._cell, "joint", seed=self._seed, x=x, **self._options))
        else:
            self._show(Solution.of(self._cell, x, self._method))

    def code(self) -> str:
        """Python that gives the state shown, as `result`."""
        default, x = Scenario(), self.solution.x.tolist()
        fields = [f"{k}={v!r}" for k, v in self._fields.items() if v != getattr(default, k)]
        options = "".join(f", {k}={v!r}" for k, v in ({"seed": self._seed} | self._options).items())
        if not self._flipped:
            result = f"fdlib.solve(cell, {self._method!r}{options})"
        elif self._method in _DESIGNING:
            result = f"fdlib.solve(cell, 'joint', x={x}{options})"
        else:
            result = f"fdlib.evaluate(cell, {x})"
        return (
            f"import fdlib\n\ncell = fdlib.Scenario({', '.join(fields)}).draw(seed={self._seed})\n"
            f"result = {result}"
        )

    def _guarded(self, action: Any, *arguments: Any) -> None:
        self._status.value = "Working… A method's first use compiles it, for up to a minute."
        try:
            action(*arguments)
        except Exception as error:  # a callback's error would reach only JupyterLab's log
            self._status.value = f"<b>Error:</b> {html.escape(str(error))}"

    def _on_toggle(self, change: Any) -> None:
        antenna = self.antennas.index(change.owner)
        if change.new != self.solution.x[antenna]:
            self._guarded(self.flip, antenna)

    def _show(self, solution: Solution) -> None:
        self.solution, m = solution, len(solution.x)
        while len(self.antennas) > m:
            self.antennas.pop().close()
        while len(self.antennas) < m:
            self.antennas.append(widgets.ToggleButton(layout={"width": "58px", "padding": "0"}))
            self.antennas[-1].observe(self._on_toggle, "value")
        for n, (button, receives) in enumerate(zip(self.antennas, solution.x, strict=True)):
            button.value, button.description = bool(receives), f"{n} {'Rx' if receives else 'Tx'}"
            button.button_style = "success" if receives else ""
        self._buttons.children = self.antennas
        label = "flipped" if self._flipped else self._method
        layout = (*self._scenario.positions(self._seed), self._scenario.cell_radius_m)
        with mpl.rc_context(figures.RC):
            figure = pictures.overview(solution, {label: solution} | self._references, layout)
            self._picture.value = figures.render(figure, "png", dpi=110)
        self._code.value = f"<pre>{html.escape(self.code())}</pre>"
        self._status.value = (
            f"<b>{label}: sum SE {solution.sum_se:.2f} b/s/Hz</b> (uplink {solution.se_ul:.2f}, "
            f"downlink {solution.se_dl:.2f}), sum MSE {solution.sum_mse:.4f}, "
            f"{solution.n_served} users served, Jain's index {solution.jain:.2f}. "
            f"<i>{self._notice}</i>"
        )
