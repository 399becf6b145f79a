"""The stages that a ``Portfolio`` divides its budget among, and the rules by which it does so."""

from swarmops.optimizers.attempt import Attempt
from swarmops.stages.axes import Axes
from swarmops.stages.base import Account, Behaviour, Stage
from swarmops.stages.covariance import Covariance
from swarmops.stages.descent import Descent
from swarmops.stages.evolution import Evolution
from swarmops.stages.method import Method
from swarmops.stages.recall import Recall
from swarmops.stages.rules import Balanced, Favour, Proportional, Rule
from swarmops.stages.simplex import Simplex
from swarmops.stages.surrogate import Surrogate

__all__ = [
    "Account",
    "Attempt",
    "Axes",
    "Balanced",
    "Behaviour",
    "Covariance",
    "Descent",
    "Evolution",
    "Favour",
    "Method",
    "Proportional",
    "Recall",
    "Rule",
    "Simplex",
    "Stage",
    "Surrogate",
]
