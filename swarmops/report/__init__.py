"""Comparisons of methods, and plots. The plots need matplotlib."""

from swarmops.report.comparison import Comparison, compare
from swarmops.report.convergence import plot_convergence
from swarmops.report.landscape import plot_landscape
from swarmops.report.swarm import animate_swarm, plot_potential
from swarmops.report.tuning import plot_tuning

__all__ = [
    "Comparison",
    "animate_swarm",
    "compare",
    "plot_convergence",
    "plot_landscape",
    "plot_potential",
    "plot_tuning",
]
