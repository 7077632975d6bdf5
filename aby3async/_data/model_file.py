"""A trained model, and its file. docs/analyst/model-file.md is the format's reference."""

import contextlib
import datetime
import json
import math
import os
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field
from numbers import Real
from typing import Any, Literal, Self, get_args

import numpy as np
from numpy.typing import ArrayLike, NDArray

from aby3async._data.alleles import Alleles
from aby3async._data.names import listed, repeated
from aby3async._data.output import write_whole
from aby3async._data.terms import SITE, Covariate, Design
from aby3async._errors import InputError
from aby3async._sigmoids import SIGMOIDS

FORMAT = 2
_KNOWN_REQUIREMENTS = ("log2", "two_model")

Floats = NDArray[np.float64]
Kind = Literal["piecewise", "logistic", "cox"]


@dataclass(frozen=True)
class Provenance:
    """How a model was made. `settings` holds every option under its name, as JSON can hold it."""

    command: str
    outcome: str
    settings: Mapping[str, Any]
    date: str = field(default_factory=lambda: datetime.date.today().isoformat())

    def __post_init__(self) -> None:
        texts = (self.command, self.outcome, self.date)
        if not all(isinstance(text, str) for text in texts) or not isinstance(self.settings, Mapping):
            raise InputError("'trained' must hold a command, an outcome, settings and a date")
        object.__setattr__(self, "settings", json.loads(json.dumps(dict(self.settings), default=str)))


@dataclass(frozen=True, repr=False)
class SecondModel:
    """Scores the patients whose `gate_feature` is below `gate_threshold`."""

    features: Sequence[str]
    coef: Sequence[float] | Floats
    intercept: float
    gate_feature: str
    gate_threshold: float

    def __post_init__(self) -> None:
        _settle_linear_part(self)
        _names("gate_feature", [self.gate_feature])
        object.__setattr__(self, "gate_threshold", _number("gate_threshold", self.gate_threshold))


@dataclass(frozen=True, repr=False)
class Model:
    """`score = x·coef + intercept`, with x in the file's own units, after log2(x + 1) if `log2`.

    `features` names every coefficient, the terms of `design` included. log2 does not apply to those.
    `kind` says what a score means. Only a piecewise model has a `sigmoid`.
    """

    features: Sequence[str]
    coef: Sequence[float] | Floats
    intercept: float
    classes: tuple[str, str]
    sigmoid: int = 5
    log2: bool = False
    second: SecondModel | None = None
    kind: Kind = "piecewise"
    design: Design = field(default_factory=Design)
    alleles: Mapping[str, Alleles] = field(default_factory=dict, hash=False)
    provenance: Provenance | None = field(default=None, hash=False)

    def __post_init__(self) -> None:
        _settle_linear_part(self)
        if self.kind not in get_args(Kind):
            raise InputError(f"'kind' must be one of {listed(get_args(Kind))}")
        object.__setattr__(self, "classes", _names("classes", self.classes))
        if len(self.classes) != 2:
            raise InputError("'classes' must be two names, negative then positive")
        required = set(self.required_features)
        if absent := [term for term in self.design.terms if term not in required]:
            raise InputError(f"'features' lacks the terms {listed(absent)}")
        used = {name: pair for name, pair in self.alleles.items() if name in required}
        object.__setattr__(self, "alleles", used)
        if self.sigmoid not in (3, 5):
            raise InputError("'sigmoid' must be 3 or 5")
        if not isinstance(self.log2, bool):
            raise InputError("'log2' must be true or false")

    def __repr__(self) -> str:
        return f"<Model of {len(self.required_features)} features>"

    @property
    def required_features(self) -> list[str]:
        """The columns that `scores` takes, in order."""
        more = (*self.second.features, self.second.gate_feature) if self.second else ()
        return list(dict.fromkeys((*self.features, *more)))

    def scores(self, values: ArrayLike) -> Floats:
        """A score for each row of `required_features`. Reading applies log2, so this does not."""
        column = {name: index for index, name in enumerate(self.required_features)}
        rows = np.asarray(values, dtype=np.float64)
        if rows.ndim != 2 or rows.shape[1] != len(column):
            raise InputError(f"the model needs rows of {len(column)} values, not the shape {rows.shape}")

        def linear(part: Model | SecondModel) -> Floats:
            used = rows[:, [column[name] for name in part.features]]
            return np.asarray(used @ np.array(part.coef) + part.intercept)

        if self.second is None:
            return linear(self)
        gated = rows[:, column[self.second.gate_feature]] < self.second.gate_threshold
        return np.where(gated, linear(self.second), linear(self))

    def probabilities(self, scores: ArrayLike) -> Floats:
        """The logistic function, or the piecewise sigmoid that the model was trained with."""
        if self.kind == "cox":
            raise InputError("a Cox model gives relative risks, and no probabilities")
        values = np.asarray(scores, dtype=np.float64)
        if self.kind == "logistic":
            return np.exp(-np.logaddexp(0, -values))
        return SIGMOIDS[self.sigmoid].in_clear(values)

    @property
    def caveat(self) -> str | None:
        """Why what `predict` prints is no absolute risk, if it is none."""
        if self.kind == "cox":
            return "a relative risk is against a patient whose terms are all 0, so compare patients by ratios"
        weights = self.provenance.settings.get("class_weight") if self.provenance else None
        if weights == "balanced":
            return (
                "these probabilities are not risks: the model was trained with balanced class weights, as if "
                "both classes were equally common. run-glm gives risks"
            )
        if self.kind == "piecewise":
            return (
                "these probabilities are not risks: they come from a piecewise sigmoid"
                f"{'' if weights else ', and by default from balanced class weights'}. run-glm gives risks"
            )
        return None

    def predictions(self, scores: ArrayLike) -> list[str]:
        """The class name for each score: positive above 0."""
        if self.kind == "cox":
            raise InputError("a Cox model gives relative risks, and no classes")
        return [self.classes[int(score > 0)] for score in np.asarray(scores)]

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the file whole or not at all."""
        write_whole(path, (json.dumps(self._document(), indent=1) + "\n").encode("ascii"), "the model")

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Self:
        from aby3async._data.formats.source import read_bytes  # a party builds models, but reads none

        try:
            document = json.loads(read_bytes(path))
        except InputError:
            raise
        except (ValueError, RecursionError) as error:
            place = f" at line {error.lineno}" if isinstance(error, json.JSONDecodeError) else ""
            raise InputError(
                f"{path} is not a model file, or is damaged: it is not JSON{place}; "
                "give the file that --out wrote"
            ) from None
        _check_format(str(path), document)
        try:
            return cls._from_document(document)
        except (KeyError, InputError) as error:
            problem = f"{error} is missing" if isinstance(error, KeyError) else error
            raise InputError(f"{path} is damaged: {problem}; restore it, or train again") from None

    def _document(self) -> dict[str, Any]:
        used = {"log2": self.log2, "two_model": self.second is not None}
        # What format 1 can score stays in format 1, so that programs which read that go on working.
        plain = self.kind == "piecewise" and not self.design.covariates and not self.alleles
        document: dict[str, Any] = {
            "format": 1 if plain else FORMAT,
            "requires": [name for name in _KNOWN_REQUIREMENTS if used[name]],
            "classes": self.classes,
            "sigmoid": int(self.sigmoid),
            "log2": self.log2,
            "intercept": self.intercept,
            "features": self.features,
            "coef": self.coef,
        }
        if self.second is not None:
            document["two_model"] = asdict(self.second)
        if self.kind != "piecewise":
            del document["sigmoid"]
        if not plain:
            document["kind"] = self.kind
            document["covariates"] = [asdict(covariate) for covariate in self.design.covariates]
            document["site_effects"] = self.design.site_effects
            document["alleles"] = {name: [pair.counted, pair.other] for name, pair in self.alleles.items()}
        if self.provenance is not None:
            document["trained"] = asdict(self.provenance)
        return document

    @classmethod
    def _from_document(cls, document: dict[str, Any]) -> Self:
        for name in document.get("requires", []):
            if not document[name]:
                raise InputError(f"{name!r} is required but not set")
        second = None
        if (part := document.get("two_model")) is not None:
            if not isinstance(part, dict):
                raise InputError("'two_model' must be an object")
            second = SecondModel(
                part["features"],
                part["coef"],
                part["intercept"],
                part["gate_feature"],
                part["gate_threshold"],
            )
        newer: dict[str, Any] = document if document["format"] > 1 else {"kind": "piecewise"}
        return cls(
            document["features"],
            document["coef"],
            document["intercept"],
            document["classes"],
            document.get("sigmoid", 5),
            document.get("log2", False),
            second,
            newer["kind"],
            _design(newer.get("covariates", []), newer.get("site_effects", False)),
            _alleles(newer.get("alleles", {})),
            _provenance(document.get("trained")),
        )


def _design(entries: object, site_effects: object) -> Design:
    if not isinstance(entries, list) or not all(isinstance(entry, dict) for entry in entries):
        raise InputError("'covariates' must be a list of objects")
    covariates = []
    for entry in entries:
        (name,) = _names("name", [entry["name"]])
        levels = None if entry.get("levels") is None else _names("levels", entry["levels"])
        if levels is not None and entry["reference"] not in levels:
            raise InputError("'reference' must be one of the 'levels'")
        covariates.append(Covariate(name, levels, None if levels is None else entry["reference"]))
    last_is_site = bool(covariates) and covariates[-1].name == SITE and covariates[-1].levels is not None
    if not isinstance(site_effects, bool) or (site_effects and not last_is_site):
        raise InputError(f"'site_effects' must be false, or true with {SITE!r} as the last covariate")
    return Design(tuple(covariates), site_effects)


def _alleles(entries: object) -> dict[str, Alleles]:
    if not isinstance(entries, dict) or not all(
        isinstance(pair, list) and [type(allele) for allele in pair] == [str, str]
        for pair in entries.values()
    ):
        raise InputError("'alleles' must give two names for each variant")
    return {name: Alleles(*pair) for name, pair in entries.items()}


def _provenance(entry: object) -> Provenance | None:
    """Format 1 let users add keys of their own, so one that is not ours is passed over."""
    if isinstance(entry, dict):
        with contextlib.suppress(KeyError, InputError):
            return Provenance(entry["command"], entry["outcome"], entry["settings"], entry["date"])
    return None


def _check_format(path: str, document: object) -> None:
    if not isinstance(document, dict) or type(document.get("format")) is not int or document["format"] < 1:
        raise InputError(
            f"{path} is not a model file: it has no format number; give the file that --out wrote"
        )
    if document["format"] > FORMAT:
        raise InputError(
            f"{path} has format {document['format']}, newer than this version's {FORMAT}; upgrade aby3async"
        )
    requires = document.get("requires", [])
    if not isinstance(requires, list):
        raise InputError(f"{path} is damaged: 'requires' must be a list; restore it, or train again")
    if unknown := [str(name) for name in requires if name not in _KNOWN_REQUIREMENTS]:
        raise InputError(f"{path} requires {listed(unknown)}, newer than this version; upgrade aby3async")


def _settle_linear_part(part: Model | SecondModel) -> None:
    """Check the fields and make them immutable, so that equal models compare equal."""
    features = _names("features", part.features)
    if not isinstance(part.coef, list | tuple | np.ndarray) or len(part.coef) != len(features):
        raise InputError(f"'coef' must hold one number for each of the {len(features)} features")
    object.__setattr__(part, "features", features)
    object.__setattr__(part, "coef", tuple(_number("coef", value) for value in part.coef))
    object.__setattr__(part, "intercept", _number("intercept", part.intercept))


def _names(key: str, names: object) -> tuple[str, ...]:
    if not isinstance(names, list | tuple) or not names or not all(isinstance(name, str) for name in names):
        raise InputError(f"{key!r} must hold names")
    if twice := repeated(names):
        raise InputError(f"{key!r} repeats {listed(twice)}")
    return tuple(names)


def _number(key: str, value: object) -> float:
    if isinstance(value, float) and math.isfinite(value):  # nearly all, and ten times as fast
        return float(value)
    with contextlib.suppress(OverflowError):
        if isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(value):
            return float(value)
    raise InputError(f"{key!r} holds something that is not a finite number")
