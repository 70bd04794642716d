"""A study's variants: each view with each training size. All share their random streams."""

from dataclasses import dataclass

from fdepth_dask.jobs.classifiers import NamedClassifier
from fdepth_dask.kinds.study.replication import StudyDesign
from fdepth_dask.kinds.study.simulated import Simulated
from fdepth_dask.kinds.study.splits import Split
from fdepth_dask.methods.preprocessing import Preprocessing


@dataclass(frozen=True, eq=False)
class StudyVariant:
    """One view and one training size. Its `cells` are the classifiers, each a cell of the table of errors."""

    preprocessing: Preprocessing
    by_split: Preprocessing | None
    split: Split
    cells: list[NamedClassifier]
    simulated: Simulated | None

    @property
    def design(self) -> StudyDesign:
        """What its replications need of it, which leaves out the names."""
        return StudyDesign(
            split=self.split,
            classifiers=tuple(cell.classifier for cell in self.cells),
            remarked=tuple(cell.chooser is None for cell in self.cells),
            by_split=self.by_split,
        )
