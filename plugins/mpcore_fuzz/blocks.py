"""The blocks of a problem, and what their axes count."""

VARIABLES = "variables"
PARAMETERS = "parameters"
INEQUALITIES = "inequalities"
EQUALITIES = "equalities"
PARAMETER_ROWS = "parameter constraints"

AXES: dict[str, tuple[str, ...]] = {
    "constant": (),
    **dict.fromkeys(("f", "q", "lb", "ub"), (VARIABLES,)),
    **dict.fromkeys(("H", "M"), (VARIABLES, VARIABLES)),
    **dict.fromkeys(("F", "Q"), (VARIABLES, PARAMETERS)),
    "A": (INEQUALITIES, VARIABLES),
    "b": (INEQUALITIES,),
    "C": (INEQUALITIES, PARAMETERS),
    "Aeq": (EQUALITIES, VARIABLES),
    "beq": (EQUALITIES,),
    "Ceq": (EQUALITIES, PARAMETERS),
    "D": (PARAMETER_ROWS, PARAMETERS),
    "r": (PARAMETER_ROWS,),
    **dict.fromkeys(("theta_lb", "theta_ub", "f_theta"), (PARAMETERS,)),
    "H_theta": (PARAMETERS, PARAMETERS),
}
BOUNDS = ("lb", "ub", "theta_lb", "theta_ub")
