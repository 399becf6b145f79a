"""The table of built-in methods. It feeds ``swarmops``, ``minimize`` and the command line."""

from __future__ import annotations

import importlib
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from swarmops.optimizers.base import Optimizer

METHOD_MODULES = {
    "Auto": "portfolio.auto",
    "CMAES": "optimizers.cma_es.cmaes",
    "DE": "optimizers.differential_evolution.de",
    "DESuite": "optimizers.differential_evolution.de_suite",
    "ELG": "optimizers.differential_evolution.elg",
    "FAE": "optimizers.differential_evolution.fae",
    "GD": "optimizers.single_agent.gd",
    "GED": "optimizers.single_agent.gd",
    "HC": "optimizers.single_agent.hc",
    "JDE": "optimizers.differential_evolution.jde",
    "LICE": "optimizers.single_agent.lice",
    "LSHADE": "optimizers.differential_evolution.lshade",
    "LUS": "optimizers.single_agent.lus",
    "MESH": "optimizers.sampling.mesh",
    "MOL": "pso.mol",
    "MSO": "pso.mso",
    "MYG": "optimizers.differential_evolution.myg",
    "PS": "optimizers.single_agent.ps",
    "PSO": "pso.optimizer",
    "RND": "optimizers.sampling.rnd",
    "SA": "optimizers.single_agent.sa",
}
_CLASS_NAMES = {name.lower(): name for name in METHOD_MODULES}


class _Methods(Mapping[str, "type[Optimizer]"]):
    def __getitem__(self, name: str) -> type[Optimizer]:
        module = importlib.import_module(f"swarmops.{METHOD_MODULES[_CLASS_NAMES[name]]}")
        method: type[Optimizer] = getattr(module, _CLASS_NAMES[name])
        return method

    def __iter__(self) -> Iterator[str]:
        return iter(_CLASS_NAMES)

    def __len__(self) -> int:
        return len(_CLASS_NAMES)


METHODS = _Methods()
"""The classes by their names in lower case. Each is imported when it is first looked up."""
