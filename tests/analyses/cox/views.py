"""Records all that each party receives and opens while it runs `run-cox` on twelve patients."""

from dataclasses import replace
from typing import NamedTuple
from unittest import mock

import numpy as np

from aby3async._analyses.contract import Floors, Plan
from aby3async._analyses.cox.analysis import CoxAnalysis
from aby3async._data.terms import Covariate
from aby3async._protocols import sharing
from aby3async._runtime.scheduler import Batch
from aby3async._tensor.ops.operands import as_words
from tests.analyses.support import SessionInputs, numbers
from tests.tensor.support import run

SAMPLES = 12
_ROWS = np.arange(SAMPLES)
DISTINCT = np.cos(_ROWS)[:, None], _ROWS + 0.5, np.ones(SAMPLES, int), _ROWS % 2
"""Values, times, events and strata. Everybody has the event, each at another time."""
TIED = np.cos(_ROWS)[:, None], 1.0 + (_ROWS == 0), (_ROWS % 3 == 0).astype(int), (_ROWS > 9).astype(int)
"""All but one have the same time, few have the event, and one stratum is small."""

PLAN = Plan(
    owners={"north": SAMPLES},
    features=("<b>gene",),
    classes=("censored", "event"),
    groupings=(Covariate("ward", ("a", "b"), "a"),),
    survival=("days", "died"),
)


class View(NamedTuple):
    rounds: list[list[np.ndarray]]
    opened: list[np.ndarray]
    declared: list[str]
    results: dict

    def sizes(self):
        return [[(x.shape, x.dtype) for x in arrays] for arrays in self.rounds]


class _StoppedAtOnce(SessionInputs):
    """The declared bit is held equal, so that whole views can be compared."""

    async def open(self, name, x):
        return await super().open(name, x | True)


def views(data, added=(0, 0), gaps=None, analysis=None, **settings):
    """By party. `added` goes onto the words of the times and the events, as no honest client would."""
    analysis = analysis or CoxAnalysis(strata="ward", **settings)
    plan = replace(PLAN, gaps=gaps is not None, survival=PLAN.survival if analysis.needs().survival else None)
    seen, deliver, reveal = [View([], [], [], {}) for _ in range(3)], Batch.deliver, sharing.reveal

    def delivering(batch, arrays, budget):
        seen[batch._context.id].rounds.append([np.array(array) for array in arrays])
        return deliver(batch, arrays, budget)

    def revealing(context, *arguments, **keywords):
        words = yield from reveal(context, *arguments, **keywords)
        seen[context.id].opened.append(words.ravel().copy())
        return words

    async def program(session):
        view = seen[session.id]
        x, times = [await numbers(session, each) for each in data[:2]]
        events, strata, lacking = await session.input(
            [*data[2:], _ROWS * 0 if gaps is None else gaps], owner=1
        )
        outcome = events + added[1], Floors(count=3), as_words(times) + added[0]
        inputs = _StoppedAtOnce(plan, x, *outcome, (strata[:, None] == np.arange(2)) * 1, lacking)
        inputs.opened = view.declared
        view.results.update(await analysis.run(inputs))
        await session.flush()

    with mock.patch.object(Batch, "deliver", delivering), mock.patch.object(sharing, "reveal", revealing):
        run(program)
    return seen
