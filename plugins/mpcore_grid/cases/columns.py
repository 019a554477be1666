"""The columns of MATPOWER's tables, counted from 0, under MATPOWER's own names."""

from enum import IntEnum
from typing import Any


def _columns(table: str, names: str) -> Any:
    return IntEnum(table, names, start=0)  # type: ignore[misc]


BUS = _columns("bus", "BUS_I BUS_TYPE PD QD GS BS BUS_AREA VM VA BASE_KV ZONE VMAX VMIN LAM_P LAM_Q MU_VMAX MU_VMIN")
GEN = _columns(
    "gen",
    "GEN_BUS PG QG QMAX QMIN VG MBASE GEN_STATUS PMAX PMIN PC1 PC2 QC1MIN QC1MAX QC2MIN QC2MAX "
    "RAMP_AGC RAMP_10 RAMP_30 RAMP_Q APF MU_PMAX MU_PMIN MU_QMAX MU_QMIN",
)
BRANCH = _columns(
    "branch",
    "F_BUS T_BUS BR_R BR_X BR_B RATE_A RATE_B RATE_C TAP SHIFT BR_STATUS ANGMIN ANGMAX "
    "PF QF PT QT MU_SF MU_ST MU_ANGMIN MU_ANGMAX",
)
GENCOST = _columns("gencost", "MODEL STARTUP SHUTDOWN NCOST COST")
DCLINE = _columns(
    "dcline",
    "F_BUS T_BUS BR_STATUS PF PT QF QT VF VT PMIN PMAX QMINF QMAXF QMINT QMAXT LOSS0 LOSS1 "
    "MU_PMIN MU_PMAX MU_QMINF MU_QMAXF MU_QMINT MU_QMAXT",
)
IF_MAP = _columns("if.map", "INTERFACE BRANCH")
IF_LIMS = _columns("if.lims", "INTERFACE LOWER UPPER")

PQ, PV, REF, NONE = 1, 2, 3, 4
PW_LINEAR, POLYNOMIAL = 1, 2


def _numbered(*runs: Any) -> dict[str, int]:
    return {column.name: column + 1 for run in runs for column in run}


_GEN, _BRANCH = list(GEN), list(BRANCH)

# What each of MATPOWER's index functions returns, in its order, which is not always that of the columns.
INDEX_FUNCTIONS = {
    "idx_bus": {"PQ": PQ, "PV": PV, "REF": REF, "NONE": NONE} | _numbered(BUS),
    "idx_gen": _numbered(_GEN[: GEN.PC1], _GEN[GEN.MU_PMAX :], _GEN[GEN.PC1 : GEN.MU_PMAX]),
    "idx_brch": _numbered(
        _BRANCH[: BRANCH.ANGMIN],
        _BRANCH[BRANCH.PF : BRANCH.MU_ANGMIN],
        _BRANCH[BRANCH.ANGMIN : BRANCH.PF],
        _BRANCH[BRANCH.MU_ANGMIN :],
    ),
    "idx_cost": {"PW_LINEAR": PW_LINEAR, "POLYNOMIAL": POLYNOMIAL} | _numbered(GENCOST),
}
