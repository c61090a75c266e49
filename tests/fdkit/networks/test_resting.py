"""Resting antennas are as good as absent."""

import numpy as np
import pytest

import fdkit
import fdlib
from fdkit.networks import resting


def without(cell, is_on):
    rows = {name: getattr(cell, name)[is_on] for name in ("h_ul", "h_dl", "precoder")}
    rows["precoder"] = rows["precoder"] / np.linalg.norm(rows["precoder"])  # the whole watt
    known = cell.known and without(cell.known, is_on)
    return cell.impaired(h_si=cell.h_si[is_on][:, is_on], known=known, **rows)


@pytest.mark.parametrize("fields", [{}, {"kappa_db": -40, "max_se": 6}, {"csi_error_db": -200}])
def test_the_scores_are_those_of_the_smaller_array(fields):
    cell = fdlib.Scenario(n_antennas=10, ue_isolation_db=40, **fields).draw(1)
    modes = np.random.default_rng(0).integers(3, size=(8, 10))
    for x, found in zip(modes, resting.evaluate(cell, modes), strict=True):
        (smaller,) = fdkit.evaluate_many(without(cell, x < 2), [x[x < 2]], beams="rzf")
        assert found.user_se == pytest.approx(smaller.user_se, abs=1e-4)
        assert found.dl_power == pytest.approx(smaller.dl_power) and not found.precoder[x > 0].any()


def test_a_fourth_mode_is_refused():
    with pytest.raises(ValueError, match="only 0, 1 and 2"):
        resting.evaluate(fdlib.Scenario().draw(), [[3] * 8])
