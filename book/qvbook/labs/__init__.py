"""The checks of the labs. Each tries a student's function, and says in words what is wrong.

They compare with the library, so they hold no answer to copy.
"""

from qvbook.labs.algebra import check_equations, check_rates
from qvbook.labs.edges import check_change, check_edge_shares, check_pair_rhs
from qvbook.labs.feedback import NotYet
from qvbook.labs.mean_field import check_mean_error, check_mean_field, check_odds
from qvbook.labs.project import check_failure, check_rule, check_rule_rhs, trial_update
from qvbook.labs.stability import check_growth, check_jacobian, check_newton

__all__ = [
    "NotYet",
    "check_change",
    "check_edge_shares",
    "check_equations",
    "check_failure",
    "check_growth",
    "check_jacobian",
    "check_mean_error",
    "check_mean_field",
    "check_newton",
    "check_odds",
    "check_pair_rhs",
    "check_rates",
    "check_rule",
    "check_rule_rhs",
    "trial_update",
]
