"""The interactive explorer: `Explorer()` as the last line of a notebook cell shows it."""

import contextlib
import functools
import html
import os
import subprocess
import sys
import threading
import time
import warnings
from collections.abc import Callable
from typing import Any

import ipywidgets as widgets

from fdkit.compiled import accelerator, engine
from fdkit.plots.live import live_overview
from fdkit.readings import BOTH, CALIBRATED
from fdkit.solvers import METHODS, solve
from fdkit.solvers.design import OBJECTIVES
from fdlib.channels.beamformers import BEAMFORMERS
from fdlib.scenario import Scenario
from fdlib.solution import Solution

_SLIDERS = {  # field: (description, least, most, step)
    "n_antennas": ("Antennas", 1, 64, 1),
    "n_ul": ("Uplink users", 0, 8, 1),
    "n_dl": ("Downlink users", 0, 8, 1),
    "si_db": ("SI level (dB)", -130, -30, 5),
    "kappa_db": ("Tx distortion (dB)", -130, -30, 5),
    "beta_db": ("Rx distortion (dB)", -130, -30, 5),
    "bs_power_dbm": ("BS power (dBm)", 0, 46, 1),
    "ul_power_dbm": ("UL power (dBm)", -10, 30, 1),
    "ue_isolation_db": ("Isolation (dB)", 0, 80, 5),
}
_MENUS = {
    "reading": [reading.name for reading in BOTH],
    "beamformer": BEAMFORMERS,
    "method": METHODS.keys(),
    "objective": ("default", *OBJECTIVES),
}
_CEILINGS = [("none", None), *((f"{most:g}", most) for most in (4.0, 5.5, 7.4, 9.3, 12.0))]
# Past these sizes a method can take many seconds, so "search" stands in.
_MOST_ANTENNAS = {"exhaustive": 16, "joint": 16}
# One row holds 12 wide buttons. Two rows hold 64 small ones, and leave the picture in view.
_WIDE_UP_TO = 12
_WIDE_BUTTON = {"width": "58px", "height": "28px", "margin": "2px", "padding": "0"}
_SMALL_BUTTON = {"width": "22px", "height": "24px", "margin": "0 1px 1px 0", "padding": "0"}
_PATIENCE_S = 3
_PLAIN_UP_TO = 12  # antennas, at which the plain core is quick enough to watch
_COMPILE = "from fdkit.solvers import compile_all; compile_all()"
_WAITING = "Getting the compiled kernels ready. Until then, the plain core stands in where it can."


class _WouldCompile(BaseException):
    """No Exception, so that nothing on its way takes it for a failure to compile."""


def _refuse_to_compile() -> None:
    raise _WouldCompile


def _close_lines(markup: str) -> str:
    """A widget's own lines are as high as a button."""
    return f'<div style="line-height:1.25">{markup}</div>'


@functools.cache
def _compiler() -> subprocess.Popen[bytes]:
    """A process that fills the kernels' cache on disk."""
    env = os.environ | {"FDLIB_PROGRESS": "off"}
    return subprocess.Popen([sys.executable, "-c", _COMPILE], env=env, stderr=subprocess.DEVNULL)


class Explorer:
    """Controls for a scenario and a method, with pictures that follow them.

    Attributes:
        controls: the widgets by name; setting a `.value` redraws.
        antennas: one toggle button an antenna, pressed while it receives.
        solution: what is shown, flips included.
    """

    solution: Solution

    def __init__(self, seed: int = 0) -> None:
        layout = {"width": "270px", "margin": "0 2px"}
        look = {"style": {"description_width": "118px"}, "layout": layout}
        default = Scenario()
        self.controls = {}
        for name, (text, *limits) in _SLIDERS.items():
            slider = {"description": text, "continuous_update": False} | look
            self.controls[name] = widgets.IntSlider(getattr(default, name), *limits, **slider)
        self.controls["seed"] = widgets.BoundedIntText(seed, 0, 2**53, description="Seed", **look)
        for name, choices in _MENUS.items():
            menu = widgets.Dropdown(options=[*choices], description=name.title(), **look)
            self.controls[name] = menu
        ceiling = widgets.Dropdown(options=_CEILINGS, description="Ceiling (b/s/Hz)", **look)
        # ipywidgets takes the value None for no choice at all, and would blank the menu.
        ceiling.observe(lambda _: setattr(ceiling, "index", ceiling.index or 0), "index")
        ceiling.index = 0
        self.controls["max_se"] = ceiling
        self.controls["method"].value = "rlx-prox"
        self.antennas: list[Any] = []
        self._warnings: dict[str, None] = {}
        self._buttons = widgets.Box(layout={"flex_flow": "row wrap"})
        self._status, self._progress, self._picture, self._code = (widgets.HTML() for _ in range(4))
        self._waiting = widgets.HTML()
        settings = widgets.Box(list(self.controls.values()), layout={"flex_flow": "row wrap"})
        prompt = widgets.HTML(
            _close_lines("Click to flip;<br>green is Rx"), layout={"flex": "none"}
        )
        extras = widgets.Accordion([self._code], titles=["Code for this state"])
        results = self._status, self._progress, self._picture, self._waiting
        flips = widgets.HBox([prompt, self._buttons])
        self.widget = widgets.VBox([settings, flips, *results, extras])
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
        self._reading = {reading.name: reading for reading in BOTH}[values.pop("reading")]
        self._fields, self._scenario = values, self._reading.scenario(**values)
        self._cell, self._notice, self._flipped = self._scenario.draw(self._seed), "", False
        if self._is_too_slow(method):
            self._notice = f"{method} is too slow for live use here, so search is shown. "
            method = "search"
        # With another objective, RLX-PROX and the rivals may be too slow for live use.
        self._designs = METHODS[method].designs_beams
        has_menu = self._designs or method in ("exhaustive", "search")
        default = METHODS[method].objective if has_menu else None
        self.controls["objective"].disabled = default is None
        if default is None:
            self._notice += f"The Objective menu is off, since {method} keeps to the sum MSE here. "
        offered = OBJECTIVES if self._designs else ("mse", "rate") if default else ()
        if objective not in offered:
            if objective != "default":
                self._notice += f"{method} has no objective {objective!r} here, so it is ignored."
            objective = default or "mse"
        self._method, self._options = method, {"objective": objective} if default else {}
        if method == "rlx-prox" and self._reading is CALIBRATED:
            self._options = {"rounding": CALIBRATED.rounding}
        self._references = self._compare(objective)
        self._show(self._solve(method, **self._options))

    def _solve(self, method: str, **options: Any) -> Solution:
        """`solve`, with its warnings on screen, since a callback's reach only the log."""
        with warnings.catch_warnings(record=True) as caught:
            run = functools.partial(solve, self._cell, method, seed=self._seed, **options)
            solution = self._without_waiting(run, method)
        self._warnings |= dict.fromkeys(str(warning.message) for warning in caught)
        self._progress.value = _close_lines(f"<i>{html.escape(' '.join(self._warnings))}</i>")
        return solution

    def _without_waiting(self, run: Callable[[], Solution], method: str) -> Solution:
        """If a kernel is not on disk, another process compiles, and the plain core stands in."""
        has_plain = METHODS[method].part and self._cell.n_antennas <= _PLAIN_UP_TO
        if not has_plain or accelerator.obstacle():
            return run()
        with contextlib.suppress(_WouldCompile), accelerator.watching(_refuse_to_compile):
            return run()
        if not self._waiting.value:
            self._waiting.value = f"<i>{_WAITING}</i>"
            threading.Thread(target=self._end_the_wait, args=[_compiler()], daemon=True).start()
        with engine.settled(is_plain=True):
            return run()

    def _end_the_wait(self, compiler: subprocess.Popen[bytes]) -> None:
        compiler.wait()
        self._waiting.value = ""

    def _is_too_slow(self, method: str) -> bool:
        if method == "exhaustive" and (
            accelerator.obstacle() or not engine.current().compiles(method)
        ):
            return self._cell.n_antennas > _PLAIN_UP_TO
        if method == "rlx-prox" and self._cell.n_antennas > 24 and not accelerator.obstacle():
            # Its time depends far more on the settings than on the size, so try one start.
            self._solve(method, n_starts=1, max_iterations=1)
            started = time.perf_counter()
            self._solve(method, n_starts=1, max_iterations=3000)
            return 20 * (time.perf_counter() - started) > _PATIENCE_S
        return self._cell.n_antennas > _MOST_ANTENNAS.get(method, self._cell.n_antennas)

    def _compare(self, objective: str) -> dict[str, Solution]:
        """Like against like: designed beams beside designed beams, the cell's own beside those."""
        if self._designs:
            found = {"SPLIT, designed": self._solve("joint", x="split", objective=objective)}
            if self._method == "joint":
                found["half duplex"] = self._solve("half-duplex", objective=objective)
            return found
        found = {"SPLIT": self._solve("split")}
        name = "least MSE" if objective == "mse" else "most rate"
        if not self._is_too_slow("exhaustive"):
            found[f"{name} of all splits"] = self._solve("exhaustive", objective=objective)
        elif not accelerator.obstacle():
            found[f"{name} by search"] = self._solve("search", objective=objective)
        return found

    def flip(self, antenna: int) -> None:
        """Turn one antenna round. After a method that designs beams, they are designed anew."""
        x = self.solution.x.copy()
        x[antenna] = 1 - x[antenna]
        self._flipped = True
        if self._designs:
            self._show(self._solve("joint", x=x, **self._options))
        else:
            self._show(Solution.of(self._cell, x, self._method))

    def code(self) -> str:
        """Python that gives the state shown, as `result`."""
        default, x = Scenario(), self.solution.x.tolist()
        fields = [f"{k}={v!r}" for k, v in self._fields.items() if v != getattr(default, k)]
        options = "".join(f", {k}={v!r}" for k, v in ({"seed": self._seed} | self._options).items())
        if not self._flipped:
            result = f"fdkit.solve(cell, {self._method!r}{options})"
        elif self._designs:
            result = f"fdkit.solve(cell, 'joint', x={x}{options})"
        else:
            result = f"fdlib.evaluate(cell, {x})"
        maker = "Scenario.calibrated" if self._reading is CALIBRATED else "Scenario"
        cell = f"fdlib.{maker}({', '.join(fields)}).draw(seed={self._seed})"
        return f"import fdkit\nimport fdlib\n\ncell = {cell}\nresult = {result}"

    def _guarded(self, action: Any, *arguments: Any) -> None:
        self._status.value = "Working…"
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
            self.antennas.append(widgets.ToggleButton())
            self.antennas[-1].observe(self._on_toggle, "value")
        is_wide = m <= _WIDE_UP_TO
        for n, (button, receives) in enumerate(zip(self.antennas, solution.x, strict=True)):
            button.value, button.tooltip = bool(receives), f"{n} {'Rx' if receives else 'Tx'}"
            button.description = button.tooltip if is_wide else str(n)
            for name, length in (_WIDE_BUTTON if is_wide else _SMALL_BUTTON).items():
                setattr(button.layout, name, length)
            button.button_style = "success" if receives else ""
        self._buttons.children = self.antennas
        label = "flipped" if self._flipped else self._method
        layout = (*self._scenario.positions(self._seed), self._scenario.cell_radius_m)
        self._picture.value = live_overview(solution, {label: solution} | self._references, layout)
        self._code.value = f"<pre>{html.escape(self.code())}</pre>"
        self._status.value = _close_lines(
            f"<b>{label}: sum SE {solution.sum_se:.2f} b/s/Hz</b> (uplink {solution.se_ul:.2f}, "
            f"downlink {solution.se_dl:.2f}), sum MSE {solution.sum_mse:.4f}, "
            f"{solution.n_served} users served, Jain's index {solution.jain:.2f}. "
            f"<i>{self._notice}</i>"
        )
