"""SymPy both ways: a problem from expressions, and laws and value functions as expressions and LaTeX."""

from mpcore.symbolic.expressions import condition, law, piecewise_law, piecewise_value, value_function
from mpcore.symbolic.reading import from_sympy
from mpcore.symbolic.typesetting import latex

__all__ = ["condition", "from_sympy", "latex", "law", "piecewise_law", "piecewise_value", "value_function"]
