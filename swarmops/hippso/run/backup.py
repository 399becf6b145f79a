"""Backups, in the project's checkpoint format."""

from pathlib import Path

import attrs

from swarmops.engine.loops.stepwise import Snapshot
from swarmops.hippso.config.settings import Settings
from swarmops.storage import files
from swarmops.support.checks import InputError

_KIND = "hippso"


@attrs.frozen
class Backup:
    """The state after a step, and the size in bytes that each STAT file had then."""

    step: int
    search: Snapshot
    sizes: dict[str, int]

    def save(self, path: Path, settings: Settings) -> None:
        files.save(path, _KIND, attrs.asdict(self, recurse=False), identity=_identity(settings))

    @classmethod
    def load(cls, path: Path, settings: Settings) -> "Backup":
        """Read a backup, and refuse it if these settings would give a different trajectory."""
        try:
            content = files.load(path, _KIND, identity=_identity(settings))
        except OSError as error:
            raise InputError(f"{path}: cannot read the backup: {error.strerror}") from None
        with files.reading(path):
            return cls(**content)


def _identity(settings: Settings) -> dict[str, object]:
    """The settings that determine the trajectory, keyed by their option names."""
    options = {
        "dimensions": settings.dimensions,
        "particles": settings.particles,
        "function": str(settings.function),
        "functionBounds": "; ".join(map(str, settings.function_bounds)),
        "functionBehaviorOutsideOfBounds": str(settings.outside),
        "parameterChi": settings.chi,
        "parameterCoefficientLocalAttractor": settings.local_coefficient,
        "parameterCoefficientGlobalAttractor": settings.global_coefficient,
        "initializeVelocity": str(settings.velocity_start),
        "initializationInformation": "; ".join(map(str, settings.start_lines)),
        "neighborhood": str(settings.neighborhood),
        "updateGlobalAttractor": str(settings.attractor_update),
        "positionAndVelocityUpdater": str(settings.updater),
        "boundHandling": str(settings.bound_handling),
        "velocityAdjustment": str(settings.velocity_adjustment),
        "initialPrecision": settings.bits,
        "checkPrecision": "self-adjusting" if settings.adaptive else "fixed",
        "precision": settings.margin if settings.adaptive else None,
        "srand": str(settings.generator),
    }
    return {f"configuration.{option}": value for option, value in options.items()}
