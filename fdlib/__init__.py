from fdlib.cell import Cell
from fdlib.metrics import Metrics, evaluate
from fdlib.scenario import Scenario
from fdlib.solvers import solve
from fdlib.solvers.box_qp import solve_box_qp
