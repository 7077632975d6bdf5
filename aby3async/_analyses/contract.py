"""What an analysis is to the service and to the command line, which know nothing else about one.

An analysis is a frozen dataclass of its options. A job takes it through these steps:

    client    `needs` and `reading` say which columns to read and share
    parties   `check` may refuse the `Plan`, from names and shapes alone
    owners    read `describe`, `concerns` and `disclosure` before they approve
    parties   `run` turns `Inputs` into secret tensors, of which `disclosure` says who gets which
    client    `failure` explains a fault, and `findings` reads the rest

Messages leave out an option that is at its default, and a stored record lacks one that is newer than
it. So a default here never changes: a command that wants another one passes it. Options are bool, int
(0 or more), float, str, None, `Literal`, tuples and frozen dataclasses of these, or unions of them.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import Any, ClassVar, Literal, NamedTuple

from aby3async._analyses.columns.matrix import RowGroup, SecretMatrix
from aby3async._analyses.columns.precision import DATA_BITS
from aby3async._analyses.columns.summaries import SUMMARY_ROWS, summarise
from aby3async._analyses.plan import (
    NEWER,
    Coding,
    Plan,
    Tally,
    pack_alleles,
    pack_locus,
    unpack_alleles,
    unpack_locus,
)
from aby3async._data.model_file import Model
from aby3async._data.options import DataOptions
from aby3async._data.signatures.features import Selection, select_features
from aby3async._data.simulate import simulated_sites
from aby3async._data.site import Site
from aby3async._data.terms import Covariate
from aby3async._display.markup import Markup
from aby3async._errors import Aby3Error, InputError
from aby3async._ring.words import Array
from aby3async._tensor.tensor import Tensor

__all__ = [
    "DATA_BITS", "FAULT", "FEW_PATIENTS", "NEWER", "SAMPLES", "SUMMARY_ROWS",
    "Analysis", "Checkpoint", "Coding", "Disclosure", "Findings", "Floors",
    "Increment", "Inputs", "Needs", "Opening", "Plan", "RowGroup", "SecretMatrix", "Tally",
    "pack_alleles", "pack_locus", "summarise", "unpack_alleles", "unpack_locus",
]  # fmt: skip

FAULT = "fault"
"""The output that every analysis has: 0, or why it failed. Unless it is 0, every other output must be."""


SAMPLES = "samples"
"""The output with the number of rows that were used, where the `Plan` leaves that open."""

FEW_PATIENTS = 20
"""By default no study may have fewer. Two that differ by fewer amount to such a study."""

_MOST_ORDINARY_COLUMNS = 20


@dataclass(frozen=True, kw_only=True)
class Needs:
    """What an analysis asks of the data, besides terms, features and two classes."""

    survival: bool = False
    """A time and an event for each sample."""
    sites: bool = False
    """Files stay apart as `Plan.owners`, which shows the parties their names and sizes."""
    groupings: tuple[str, ...] = ()
    """Categorical columns that give no terms, such as strata."""
    all_features: bool = False
    """`--features` defaults to `all` even beside `--covariates`."""
    every_row: bool = False
    """It leaves no row out, and reads a gap in a number as the owner's mean of that column. Any other
    analysis must take its rows from `model_frame`."""


@dataclass(frozen=True, kw_only=True)
class Floors:
    """The strictest of the three operators' rules. 0 is no rule. They count guarded rows that are used."""

    batch_size: int = 0
    """The fewest samples in a step."""
    count: int = 0
    """The fewest patients in a class, a level or one value of a 0/1 covariate. 0 on a client's own data."""
    samples_per_term: int = 0
    """The fewest samples for each unpenalised term. 0 on a client's own data."""
    samples: int = 0
    """The fewest samples of other owners, or of the client if it is alone."""
    unwarned: int = 0
    """`count` again, where owners approved a study with no warning about its size. It then also holds for
    what gaps leave of each owner, for the patients that any column sets apart, and for any classes."""


@dataclass(frozen=True)
class Opening:
    """Some of an analysis's tensors, and what they are in an owner's words, such as "the model"."""

    what: str
    tensors: tuple[str, ...]
    to: Literal["client", "parties"] = "client"
    """`run` returns what goes to the client. What goes to the parties passes through `Inputs.open`, and
    counts as opened to the client too, who sees how long the job takes."""
    model: bool = False
    """With `--keep-secret` these stay with the parties for `predict`."""


@dataclass(frozen=True)
class Disclosure:
    """All that an analysis opens. The service opens nothing else, and fails a run that tries to."""

    openings: tuple[Opening, ...]
    not_opened: tuple[str, ...] = ()
    """What a reader might wonder about. Never list what the openings alone give, even roughly."""
    caveats: tuple[str, ...] = ()
    """Sentences on what does follow from the openings."""
    predictions: str = ""
    """With `--keep-secret`: what `predict` opens, and how much of the model follows from that."""
    withheld: tuple[str, ...] = ()
    """With `--keep-secret`: what of the model no number of predictions gives."""


class Checkpoint(NamedTuple):
    """With the same data and options, all that is needed to go on from `step`."""

    step: int
    tensors: Mapping[str, Tensor]


class Increment(Checkpoint):
    """Adds to the tensors of the last checkpoint, or replaces them by name, so a growing result is written
    once. `Inputs.resume` has them all."""


class Inputs(ABC):
    """A job, as its analysis sees it. Columns are read from the store when a flush needs them."""

    plan: Plan
    floors: Floors
    resume: Checkpoint | None
    terms: SecretMatrix
    """`plan.design.terms`, as floats with `DATA_BITS`. It may have no columns, and so may `features`."""
    features: SecretMatrix
    columns: SecretMatrix
    """`plan.columns`."""

    @abstractmethod
    def labels(self) -> Tensor:
        """The outcome's column, as `plan.coding` reads it. A client may have put any word in it."""

    @abstractmethod
    def survival(self) -> tuple[Tensor, Tensor]:
        """The times, as floats with `DATA_BITS`, and the events, like the labels."""

    @abstractmethod
    def gaps(self) -> Tensor:
        """With `plan.gaps`: 1 where a row lacks one of the plan's `named` columns, and otherwise 0."""

    @abstractmethod
    def filling(self) -> Tensor:
        """With `plan.tally`: what each owner says that it put in the gaps of each column, as a `Filling`."""

    @abstractmethod
    def levels(self, covariate: Covariate) -> Tensor:
        """Samples × all levels of a grouping or a categorical covariate of the plan, as integers 0 or 1."""

    @abstractmethod
    async def progress(
        self, step: int, checkpoint: Callable[[], Checkpoint] | None = None, stage: str = "training"
    ) -> None:
        """Reports the steps done, over all stages. The first call ends the phase of preparing.

        Now and then it calls `checkpoint`, at the same step at all parties, and stores the result.
        It raises if an owner has withdrawn.
        """

    @abstractmethod
    async def open(self, name: str, x: Tensor) -> Array:
        """Opens to all three parties a tensor that the disclosure gives to them under this name. 1 round."""


class Findings(ABC):
    """A job's opened outputs. The command adds what all analyses share: data, cost, settings, disclosure."""

    model: Model | None = None
    """What `--out` writes. The service adds its design, alleles and provenance."""

    @abstractmethod
    def fields(self) -> dict[str, Any]:
        """For `--json`. Scripts depend on these: add to them, and never change one."""

    @abstractmethod
    def lines(self) -> list[str]:
        """For the terminal."""

    @abstractmethod
    def sections(self) -> dict[str, list[Markup]]:
        """For `--report`, by heading."""

    def warnings(self) -> list[str]:
        """Shown on standard error and at the top of the report."""
        return []

    def table(self) -> Iterable[Sequence[str | float | None]]:
        """For `--table`: the header and then the rows. None is an empty cell."""
        return ()

    def names(self) -> Sequence[str]:
        """For `--names`: the features that it chose."""
        return ()


class Analysis(ABC):
    name: ClassVar[str]
    """Its key in `catalogue.ANALYSES`. Its command is `run-NAME`."""
    title: ClassVar[str]
    """As in "Private logistic regression"."""
    verb: ClassVar[str] = "Trained on"
    """Begins the summary."""
    style: ClassVar[str] = ""
    """CSS for its sections of the report."""
    in_batches: ClassVar[bool] = False
    """Its options choose which rows weigh most, so two runs can differ by one row."""
    saves_every_step: ClassVar[bool] = False
    """For steps that are long beside their checkpoints. Otherwise the operators' clocks decide."""

    def settings(self) -> dict[str, Any]:
        """Every option under the name of its flag, with underscores, as JSON can hold it."""
        return asdict(self)  # type: ignore[call-overload,no-any-return]

    def settings_in_words(self, plan: Plan) -> dict[str, str]:
        """For the report."""
        shown = {name: value for name, value in self.settings().items() if value is not None}
        return {name.replace("_", " ").capitalize(): str(value) for name, value in shown.items()}

    def needs(self) -> Needs:
        return Needs()

    def reading(self, data: DataOptions) -> DataOptions:
        """How to read files, where its defaults differ."""
        return data

    def simulated_sites(self) -> list[Site]:
        """The cohort for a command with no file and no dataset."""
        return simulated_sites()

    def select_features(self, names: Sequence[str], wanted: str | Sequence[str]) -> Selection:
        """Which of an owner's features `--features` keeps."""
        return select_features(names, wanted)

    @abstractmethod
    def check(self, plan: Plan, floors: Floors) -> None:
        """Raises `InputError` if it cannot, or may not, run on such data. No share has moved yet."""

    @abstractmethod
    def memory(self, plan: Plan) -> int:
        """About the most bytes that a party will need."""

    @abstractmethod
    def steps(self, plan: Plan) -> int | None:
        """The last that `Inputs.progress` will be told, if that is known."""

    def stage_steps(self, plan: Plan, stage: str) -> int | None:
        """The steps of one stage, if they are known and `steps` are not. It reports before its first."""
        return None

    @abstractmethod
    def describe(self, plan: Plan) -> str:
        """What is computed, in a sentence or two that a data-protection officer can follow."""

    def is_wide(self, terms: int, features: int) -> bool:
        """Whether a result has so many figures that two of them can be solved for one patient's row."""
        return terms + features > _MOST_ORDINARY_COLUMNS

    def concerns(self, plan: Plan) -> list[str]:
        """Warnings to an owner that is asked to approve, beyond those about the numbers of patients."""
        if not self.is_wide(len(plan.design.terms), len(plan.features)):
            return []
        return [
            f"It fits {len(plan.columns):,} weights. That of a column which sets one or two patients apart "
            "can give away their outcomes."
        ]

    @abstractmethod
    def disclosure(self, plan: Plan) -> Disclosure:
        """It must list `FAULT`."""

    @abstractmethod
    async def run(self, inputs: Inputs) -> Mapping[str, Tensor]:
        """Exactly the tensors that the disclosure gives to the client."""

    @abstractmethod
    def failure(self, fault: int, plan: Plan) -> Aby3Error:
        """What a fault other than 0 means, and its remedy."""

    @abstractmethod
    def findings(self, plan: Plan, opened: Mapping[str, Array]) -> Findings:
        """With `--keep-secret`, `opened` lacks the model's tensors."""

    def predict(self, plan: Plan, model: Mapping[str, Tensor], x: Tensor) -> Tensor:
        """With a secret model, for each row of `plan.columns`: a bit for its class, or a float score."""
        raise InputError(f"run-{self.name} makes no model that could score patients")
