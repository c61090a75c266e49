"""`solve` and its methods. Each knows a `Problem`, and nothing of scenarios, files or plots."""

from fdkit.solvers.methods import METHODS, RIVALS, compile_all, method_named, solve

__all__ = ["METHODS", "RIVALS", "compile_all", "method_named", "solve"]
