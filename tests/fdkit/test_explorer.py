import warnings

import pytest

import fdkit
import fdlib
from fdkit.explorer import Explorer
from fdkit.solvers import METHODS, compile_all


@pytest.fixture(autouse=True, scope="module")
def compiled():
    compile_all()  # or the plain core would stand in


def check_code_gives_the_state(explorer):
    namespace = {}
    exec(explorer.code(), namespace)
    assert namespace["result"].sum_se == explorer.solution.sum_se
    assert f"{explorer.solution.sum_se:.2f}" in explorer._status.value
    assert [button.value for button in explorer.antennas] == list(explorer.solution.x == 1)


@pytest.mark.parametrize("method", METHODS)
def test_controls_and_flips(method):
    explorer = Explorer(seed=3)
    explorer.controls["method"].value = method
    explorer.controls["n_antennas"].value = 6
    expected = fdkit.solve(fdlib.Scenario(n_antennas=6).draw(3), method, seed=3)
    assert explorer.solution.sum_se == expected.sum_se
    check_code_gives_the_state(explorer)

    picture = explorer._picture.value
    explorer.antennas[2].value = not explorer.antennas[2].value
    assert list(explorer.solution.x != expected.x) == [False, False, True, False, False, False]
    assert explorer._picture.value != picture
    check_code_gives_the_state(explorer)


@pytest.mark.parametrize("method", ["exhaustive", "joint"])
def test_a_costly_setting_falls_back_to_search(method):
    explorer = Explorer()
    explorer.controls["method"].value = method
    explorer.controls["n_antennas"].value = 64
    assert "too slow" in explorer._status.value and explorer.solution.method == "search"
    check_code_gives_the_state(explorer)


def test_rlx_prox_runs_at_32_antennas_and_says_that_it_has_no_objective():
    explorer = Explorer()
    explorer.controls["n_antennas"].value = 32
    assert explorer.solution.method == "rlx-prox" and explorer.controls["objective"].disabled
    explorer.controls["objective"].value = "rate"
    assert "no objective 'rate'" in explorer._status.value


def test_kernels_on_disk_need_no_second_process(monkeypatch):
    monkeypatch.delattr(fdkit.explorer, "_compiler")
    assert Explorer()._waiting.value == ""


def test_a_warning_that_recurs_is_shown_once(monkeypatch):
    def warning(*arguments, **options):
        warnings.warn("again", stacklevel=1)
        return fdkit.solve(*arguments, **options)

    monkeypatch.setattr(fdkit.explorer, "solve", warning)
    assert Explorer()._progress.value.count("again") == 1


def test_the_calibrated_reading():
    explorer = Explorer(seed=2)
    explorer.controls["reading"].value = "Calibrated"
    expected = fdkit.solve(fdlib.Scenario.calibrated().draw(2), seed=2, rounding="nearest")
    assert explorer.solution.sum_se == expected.sum_se
    check_code_gives_the_state(explorer)


def test_joint_design_stands_beside_other_designs():
    explorer = Explorer()
    explorer.controls["method"].value = "joint"
    assert "half duplex" in explorer._picture.value and "most rate" not in explorer._picture.value


def test_the_smallest_settings():
    explorer = Explorer()
    for name, value in (("n_ul", 0), ("n_antennas", 1), ("method", "joint"), ("n_dl", 0)):
        explorer.controls[name].value = value
        explorer.refresh()  # directly too, since a callback's error would only be shown
        check_code_gives_the_state(explorer)


def test_the_menus_show_no_ceiling_and_say_why_they_are_off():
    explorer = fdkit.explorer.Explorer()
    for index in (1, 0):
        explorer.controls["max_se"].index = index
    assert explorer.controls["max_se"].label == "none" and explorer.solution.max_se is None
    assert "Objective menu is off" in explorer._status.value
