"""How far a fold has come. Once that is on disk, the units that it has absorbed can go."""

import json
from dataclasses import asdict, dataclass, field

from fdepth_dask.engine.runners.units import Unit
from fdepth_dask.errors import Notices, notices_from_json
from fdepth_dask.support.files import read_replaced, write_atomically
from fdepth_dask.support.places import Place


@dataclass
class Checkpoint:
    """The steps of a fold that are done, and what is left of them."""

    steps: int = 0
    # The units that those steps returned, by their paths below the folder of all units.
    state: list[str] = field(default_factory=list)
    # By stage, the tasks and planned seconds that went into them.
    work: dict[str, tuple[int, float]] = field(default_factory=dict)
    notices: Notices = field(default_factory=dict)

    @classmethod
    def read(cls, path: Place, folder: Place) -> "Checkpoint":
        """The saved checkpoint, or an empty one if it or any of its units in `folder` is damaged."""
        try:
            stored = json.loads(read_replaced(path))
            found = cls(**stored | {"notices": notices_from_json(stored["notices"])})
        except (OSError, ValueError, TypeError, KeyError):
            return cls()
        whole = all(Unit(folder / name).verified_notices() is not None for name in found.state)
        return found if whole else cls()

    def write(self, path: Place) -> None:
        """Save it, so that a reader sees the old checkpoint or the new one."""
        write_atomically(path, json.dumps(asdict(self)))

    def count(self, stage: str, tasks: int, seconds: float) -> None:
        """Add finished tasks of a stage to its work."""
        earlier_tasks, earlier_seconds = self.work.get(stage, (0, 0))
        self.work[stage] = (earlier_tasks + tasks, earlier_seconds + seconds)
