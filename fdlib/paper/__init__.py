"""The paper in plain NumPy, with its misprints corrected. Read the files in this order:

    mmse.py          the receivers and their MSEs (the paper's Section II)
    terms.py         the sum MSE as a polynomial in x, and its quadratic model (Section III)
    box.py           the least of that model for x in [0, 1]^M, which is called a box QP
    stepper.py       one step of Algorithm 1, which joins those three
    descent.py       the loop that repeats the step
    algorithm.py     Algorithm 1, RLX-PROX, which descends from several starts
    discrete.py      rounding x to zeros and ones
    enumeration.py   EXH, which tries every split

Each function stands alone, and `rlx_prox` accepts your own for any step. If you edit one,
the paper's methods run your version in the kit too.
`options.py`, `progress.py` and `patches.py` are housekeeping, and can wait.
"""

from fdlib.paper.algorithm import rlx_prox
from fdlib.paper.box import box_qp, face_minimiser, faces, kkt_residual
from fdlib.paper.descent import descend
from fdlib.paper.discrete import round_nearest, round_threshold
from fdlib.paper.enumeration import exhaustive
from fdlib.paper.mmse import Receivers, receivers
from fdlib.paper.patches import forward_patches
from fdlib.paper.progress import Step
from fdlib.paper.terms import biquadratic, biquadratic_gradient, quadratic_terms, relaxed_qp

__all__ = ["Receivers", "Step", "biquadratic", "biquadratic_gradient", "box_qp", "descend",
           "exhaustive", "face_minimiser", "faces", "kkt_residual", "quadratic_terms", "receivers",
           "relaxed_qp", "rlx_prox", "round_nearest", "round_threshold"]  # fmt: skip

forward_patches(__name__)
