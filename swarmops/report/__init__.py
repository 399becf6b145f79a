"""Comparisons of methods, and plots. The plots need matplotlib."""

from swarmops.report.comparisons.comparison import Comparison, compare
from swarmops.report.plots.convergence import plot_convergence
from swarmops.report.plots.fits import plot_fit, plot_parameter
from swarmops.report.plots.landscape import plot_landscape
from swarmops.report.plots.swarm import animate_swarm, plot_potential
from swarmops.report.plots.tuning import plot_tuning

__all__ = [
    "Comparison",
    "animate_swarm",
    "compare",
    "plot_convergence",
    "plot_fit",
    "plot_landscape",
    "plot_parameter",
    "plot_potential",
    "plot_tuning",
]
