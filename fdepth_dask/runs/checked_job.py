"""A job with its curves read, and the checks of one against the other."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import product
from typing import ClassVar

from fdepth_dask.curves.inventory import NO_LABEL, Inventory
from fdepth_dask.curves.views import View
from fdepth_dask.errors import ParameterError, notify
from fdepth_dask.io.labels import has_numbers
from fdepth_dask.jobs.base import BaseJob
from fdepth_dask.jobs.entries import MethodSettings
from fdepth_dask.jobs.loading import LoadedJob
from fdepth_dask.jobs.remembered import remembered_options
from fdepth_dask.jobs.second_files import form_of, precedent_of
from fdepth_dask.jobs.sources import Blame
from fdepth_dask.methods.classifiers import METHODS
from fdepth_dask.methods.covariates import Covariate, complete_column
from fdepth_dask.methods.gaps.filling import Filling
from fdepth_dask.methods.preprocessing import Preprocessing
from fdepth_dask.numerics.arrays import Ints
from fdepth_dask.runs.collections import Collections, blame_in
from fdepth_dask.runs.idle_keys import note_idle_keys
from fdepth_dask.support.code import fingerprint
from fdepth_dask.support.wording import listed

_IF_MEASUREMENTS = (
    "If the labels are measurements, name their column with --target, and predict them with `regress` or "
    "compare regressors with `compare`; test their effect with `differ --effect`; or set `cut` to the "
    "value that parts them."
)


def _may_be_measurements(classes: Sequence[str], curves: int) -> bool:
    return len(classes) > max(10, curves / 5) and has_numbers(classes)


class CheckedJob:
    """A job with its collections, and how each of its views prepares them."""

    job: BaseJob
    # What stands in the gaps of `place.curves`. A kind that predicts from the curves takes "estimates".
    filling: ClassVar[Filling] = "draws"

    def __init__(self, loaded: LoadedJob, collections: Collections) -> None:
        self.name = loaded.name
        self.job = loaded.job
        self.document = loaded.document
        self.sources = collections.sources
        self.inputs = collections.inventories
        self._reading_seconds = collections.seconds
        self.code = {name: fingerprint(code) for name, code in self.job.own_code().items()}
        # One for each view. Making its space refuses a view that does not suit the curves.
        self.preprocessings = [self._preprocessing(view) for view in self.job.views()]
        with self.blaming():
            self.spaces = [preprocessing.space for preprocessing in self.preprocessings]
        self.space = self.spaces[0]
        note_idle_keys(self.job, next(iter(self.sources.values())).settings, self.sample)
        with self.blaming():
            for name, inventory in product(self.job.learners_covariates(), self.inputs.values()):
                Covariate.learn(
                    name, complete_column(name, inventory.covariates, inventory.ids, "covariates")
                )

    def _preprocessing(self, view: View) -> Preprocessing:
        stream = self.inputs.get("data", self.sample).stream
        settings = [source.settings for source in self.sources.values()]
        return Preprocessing(
            form=form_of(stream),
            grid=stream.grid,
            view=view,
            quadrature=self.job.quadrature,
            seed=self.job.seed,
            channel_weights=self.job.channel_weights,
            filling=self.filling,
            expects_gaps=any(block.missing == "reconstruct" for block in settings),
            covariates=self.job.learners_covariates(),
            file_options=remembered_options(settings[0]),
            precedent=precedent_of(self.sample.stream).description(),
        )

    @property
    def sample(self) -> Inventory:
        """The reference or the training curves, or else the data."""
        return next(iter(self.inputs.values()))

    @contextmanager
    def blaming(self, *prefix: str | int) -> Iterator[None]:
        """Point a parameter's fault at its line of the job."""
        try:
            yield
        except ParameterError as error:
            key = "view" if error.key in ("window", "reach") and not prefix else error.key
            raise self.blame(*prefix)([key], str(error)) from None

    def blame(self, *prefix: str | int) -> Blame:
        """What makes errors that point at the job's lines, below the keys `prefix`."""
        return blame_in(self.document, *prefix)

    def require_labels(self, role: str, fewest_classes: int = 2) -> None:
        """Refuse a collection in which a curve has no label, or that has too few classes."""
        inventory = self.inputs[role]
        name = inventory.stream.name
        blame = self.blame(role)
        if not inventory.classes:
            cure = "Set `label` to their column, or `labels` to their file."
            if inventory.groups is not None:
                cure += " `group` names the subjects that the curves come from, and not their classes."
            raise blame([], f"{name} has no labels. {cure}")
        unlabelled = inventory.codes == NO_LABEL
        if unlabelled.any():
            curve = inventory.ids[unlabelled.argmax()]
            raise blame([], f"curve '{curve}' of {name} has no label. Give it one, or list `classes`.")
        if _may_be_measurements(inventory.classes, len(inventory)):
            notify(
                f"{name}: its {len(inventory):,} curves have {len(inventory.classes):,} different labels, "
                f"and each counts as a class. {_IF_MEASUREMENTS}"
            )
        if len(inventory.classes) < fewest_classes:
            raise blame(
                ["classes"],
                f"there is only the class '{inventory.classes[0]}'. Classifying needs two or more.",
            )

    def require_training(
        self, methods: Sequence[MethodSettings], classes: Sequence[str], counts: Ints, blame: Blame
    ) -> None:
        """Refuse curves that a classifier cannot work on, or `counts` of training curves too low for it."""
        cure = "Train on more, or leave the class out with `classes`."
        if _may_be_measurements(classes, int(counts.sum())):
            cure = _IF_MEASUREMENTS
        blind = [entry.title for entry in methods if not METHODS[entry.name].takes_covariates]
        if blind and self.job.learners_covariates():
            notify(f"Only multiview takes covariates, so {listed(blind)} saw the curves alone.")
        for index, entry in enumerate(methods):
            for _, method in entry.variants():
                with self.blaming("methods", index):
                    for space in self.spaces:
                        method.check(space)
                if counts.min() < method.fewest_in_class():
                    raise blame(
                        [],
                        f"class '{classes[int(counts.argmin())]}' would have {counts.min()} training "
                        f"curve(s), and {entry.name} needs {method.fewest_in_class()}. {cure}",
                    )
                if counts.sum() < method.fewest_in_all():
                    raise self.blame("methods", index)(
                        ["k"], f"there are only {counts.sum()} training curves. Lower k."
                    )
