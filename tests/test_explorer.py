import pytest

import fdlib
from fdlib.explorer import Explorer
from fdlib.solvers import METHODS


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
    expected = fdlib.solve(fdlib.Scenario(n_antennas=6).draw(3), method, seed=3)
    assert explorer.solution.sum_se == expected.sum_se
    check_code_gives_the_state(explorer)

    picture = explorer._picture.value
    explorer.antennas[2].value = not explorer.antennas[2].value
    assert list(explorer.solution.x != expected.x) == [False, False, True, False, False, False]
    assert explorer._picture.value != picture
    check_code_gives_the_state(explorer)


@pytest.mark.parametrize("method", ["exhaustive", "rlx-prox", "joint"])
def test_a_costly_setting_falls_back_to_search(method):
    explorer = Explorer()
    explorer.controls["method"].value = method
    explorer.controls["n_antennas"].value = 64
    assert "too slow" in explorer._status.value and explorer.solution.method == "search"
    check_code_gives_the_state(explorer)


def test_the_smallest_settings():
    explorer = Explorer()
    for name, value in (("n_ul", 0), ("n_antennas", 1), ("method", "joint"), ("n_dl", 0)):
        explorer.controls[name].value = value
        explorer.refresh()  # directly too, since a callback's error would only be shown
        check_code_gives_the_state(explorer)
