"""The opened rows of a scan, and all that the analyst's own machine works out from them."""

import math
from collections.abc import Iterator, Mapping
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from aby3async._analyses.presentation.terms_table import Term, two_sided
from aby3async._ring.words import Array, Floats

DISCOVERY_RATE = 0.05

_MEDIAN_CHI_SQUARE = NormalDist().inv_cdf(0.75) ** 2
_SMALLEST_P = 1e-300


class Association(NamedTuple):
    feature: str
    z: float
    p: float
    q: float | None
    """None if the row is not reliable."""
    coef: float
    se: float

    @property
    def term(self) -> Term:
        return Term(self.feature, self.coef, self.se)


class Associations:
    """The arrays have an entry for each row that is not empty, by falling |z|."""

    def __init__(self, features: tuple[str, ...], opened: Mapping[str, Array]) -> None:
        self._features = features
        filled = np.flatnonzero(opened["se"])
        filled = filled[np.argsort(-np.abs(opened["z"][filled]), kind="stable")]
        self.chosen = "feature" in opened
        """Only the strongest rows were opened."""
        self.complete = len(opened["se"]) == len(features) or len(filled) < len(opened["se"])
        """They are all that were tested."""
        self.places = opened["feature"][filled] - 1 if self.chosen else filled
        self.z, self.se = opened["z"][filled], opened["se"][filled]
        self.coef = self.z * self.se
        self.p = np.array([two_sided(z) for z in self.z.tolist()])
        self.tests = len(filled) if self.complete else len(features)
        """How many features were tested, or else the most that can have been."""
        self.checked = "doubtful" in opened
        self.reliable = opened["doubtful"][filled] == 0 if self.checked else np.ones(len(filled), bool)
        self.q = np.full(len(filled), np.nan)
        self.q[self.reliable] = benjamini_hochberg(self.p[self.reliable], self.tests - self.doubtful)

    def __len__(self) -> int:
        return len(self.z)

    @property
    def doubtful(self) -> int:
        return int((~self.reliable).sum())

    @property
    def discoveries(self) -> int:
        return int((self.q < DISCOVERY_RATE).sum())

    @property
    def inflation(self) -> float | None:
        """Devlin and Roeder's λ: the median z², over what chance gives."""
        return float(np.median(self.z**2)) / _MEDIAN_CHI_SQUARE if self.complete and len(self) else None

    @property
    def surprise(self) -> Floats:
        """−log10 p, also where p is too small for a float."""
        size = np.maximum(np.abs(self.z), 1)
        tail = (size**2 / 2 + np.log(size * math.sqrt(math.pi / 2))) / math.log(10)
        return np.asarray(np.where(self.p > _SMALLEST_P, -np.log10(np.maximum(self.p, _SMALLEST_P)), tail))

    def leading(self, most: int) -> list[Association]:
        names = [self._features[place] for place in self.places[:most].tolist()]
        q = self.q[:most].astype(object)
        q[~self.reliable[:most]] = None
        figures = (each[:most].tolist() for each in (self.z, self.p, q, self.coef, self.se))
        return [Association(*row) for row in zip(names, *figures, strict=True)]

    def table(self) -> Iterator[tuple[str, Association | None]]:
        """Every feature in the data's order, or else the chosen ones by strength."""
        rows = {row.feature: row for row in self.leading(len(self))}
        return ((name, rows.get(name)) for name in (rows if self.chosen else self._features))


def benjamini_hochberg(p: Floats, tests: int) -> Floats:
    """For the smallest of so many p-values, in rising order. If some are absent, q is an upper bound."""
    scaled = np.minimum(p * tests / np.arange(1, len(p) + 1), 1)
    return np.minimum.accumulate(scaled[::-1])[::-1]
