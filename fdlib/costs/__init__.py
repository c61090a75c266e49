"""A question of your own: any function of a split's measures. None of it is the paper.

    batch.py       the measures of many splits at once
    cost.py        what is minimised, and the rules that your functions have to keep
    beams.py       beams that are made anew for each split
    tangent.py     a cost's slopes, by which it becomes a weighted sum MSE
    weighted.py    RLX-PROX with those weights
    worth.py       what each user's rate is worth to a cost
    designing.py   beams and powers that are designed by those worths

>>> fdlib.costs.rlx_prox(cell, objective=lambda s: -(s.se_ul + 4 * s.se_dl))
"""

from fdlib.costs.batch import Batch
from fdlib.costs.cost import NoAllowedSplitError, vectorized
from fdlib.costs.designing import design
from fdlib.costs.weighted import rlx_prox

__all__ = ["Batch", "NoAllowedSplitError", "design", "rlx_prox", "vectorized"]
