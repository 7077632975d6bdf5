"""Trains several models in the same rounds: one for each split of the rows and set of columns."""

import functools
import itertools
from collections.abc import Awaitable, Callable, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from aby3async._analyses.checks.faults import Fault, Faults
from aby3async._analyses.columns.matrix import Rows, SecretMatrix
from aby3async._analyses.contract import Checkpoint
from aby3async._analyses.descent import gram
from aby3async._analyses.descent.class_weights import class_weights
from aby3async._analyses.descent.descent import Descent
from aby3async._analyses.descent.primal import PrimalDescent
from aby3async._analyses.descent.recipe import Recipe
from aby3async._analyses.descent.unscaled import Unscaled
from aby3async._analyses.scaling.standardiser import Scaler, Standardiser
from aby3async._analyses.validation.order import Split
from aby3async._errors import InputError
from aby3async._tensor.core.graph import engine_of, word_encoding
from aby3async._tensor.ops import blocks
from aby3async._tensor.tensor import Tensor

_SEGMENT_STEPS = 50
_CHECKED_AT_ONCE = 1 << 15  # scores; setting a check up costs as much as several small steps

OnProgress = Callable[[int, Callable[[], Checkpoint]], Awaitable[None]]
"""Awaited with the steps done: before the first, every 50 steps and at the end. Calling its second
argument registers operations, so all parties must do that at the same steps."""


class Fit(NamedTuple):
    """One set of columns, trained on some splits that have one batch size."""

    splits: Mapping[int, Split]
    place: int
    """Of the columns among the sets."""
    columns: Rows
    descent: Descent

    @property
    def names(self) -> tuple[str, ...]:
        """Of its models in a checkpoint."""
        return tuple(f"{self.descent.form}.{split}.{self.place}" for split in self.splits)

    def held_out_scores(self, scaler: Scaler, weights: Tensor, intercepts: Tensor) -> list[Tensor]:
        """For each of its splits that holds rows out, from the descent's `weights`."""
        return [
            scaler.scores(split, rows.test, self.columns, weights[model]) + intercepts[model]
            for model, (split, rows) in enumerate(self.splits.items())
            if len(rows.test)
        ]


async def prepare(
    matrix: SecretMatrix,
    labels: Tensor,
    splits: Sequence[Split],
    column_sets: Sequence[Rows],
    recipe: Recipe,
    faults: Faults,
    resume: Checkpoint | None,
) -> tuple[Scaler, list[list[Fit]]]:
    """The fits are by set of columns, and then in the order of the splits."""
    engine = engine_of(labels)
    weights = class_weights(labels, splits, recipe.class_weight == "balanced", faults)
    scaler: Scaler
    if recipe.scale == "standard":
        scaler = await Standardiser.fit(matrix, splits, faults)
    else:
        scaler = await Unscaled.fit(matrix, weights.sum_of_squares, recipe, faults)

    def start(place: int, features: int) -> Iterator[Fit]:
        in_gram_form = (
            f"gram.0.{place}" in resume.tensors if resume else gram.suits(len(labels), features, recipe)
        )
        # The Gram form stacks models of any size that fills a batch, and the primal form those of one size.
        largest = recipe.batch_size if in_gram_form else len(labels)
        for _, members in itertools.groupby(enumerate(splits), lambda pair: min(len(pair[1].train), largest)):
            group = dict(members)
            sizes = [len(split.train) for split in group.values()]
            rows = np.array([np.resize(split.train, max(sizes)) for split in group.values()])
            by_sample = (
                None if weights.by_sample is None else weights.by_sample[np.array([*group])[:, None], rows]
            )
            descent = (
                gram.GramDescent(labels[rows], by_sample, features, recipe, sizes)
                if in_gram_form
                else PrimalDescent(labels[rows], by_sample, features, recipe)
            )
            yield Fit(group, place, column_sets[place], descent)

    fits = [list(start(place, len(columns))) for place, columns in enumerate(column_sets)]
    await blocks.run_in_turns(
        engine, itertools.chain(*(_add_rows(fit, scaler) for row in fits for fit in row))
    )
    for fit in itertools.chain(*fits):
        fit.descent.begin()
    await engine.flush()
    return scaler, fits


async def descend(
    descents: Mapping[tuple[str, ...], Descent],
    steps: range,
    faults: Faults,
    on_progress: OnProgress | None = None,
) -> None:
    """Runs descents that have begun, under their models' names. The last steps' check is left pending."""
    engine = engine_of(next(iter(descents.values())).state)

    def note_overflow(least_scores: int = 1) -> None:
        for descent in descents.values():
            if descent.unchecked >= least_scores:
                faults.note(Fault.OVERFLOW, descent.overflowed())

    def checkpoint(step: int) -> Checkpoint:
        note_overflow()
        states = {
            name: descents[names].saved_state(row) for names in descents for row, name in enumerate(names)
        }
        return Checkpoint(step, {**states, "overflow": faults.counts[Fault.OVERFLOW]})

    async def report(step: int) -> None:
        if on_progress:
            await on_progress(step, functools.partial(checkpoint, step))

    await report(steps.start)
    for start in range(0, len(steps), _SEGMENT_STEPS):
        segment = steps[start : start + _SEGMENT_STEPS]
        note_overflow(_CHECKED_AT_ONCE)
        for descent in descents.values():
            descent.advance(segment)
        await engine.flush()
        await report(segment.stop)
    note_overflow()


def restore(resume: Checkpoint, descents: Mapping[tuple[str, ...], Descent], faults: Faults) -> None:
    for names, descent in descents.items():
        saved = [resume.tensors[name] for name in names if name in resume.tensors]
        if list(map(_form, saved)) != [_form(descent.saved_state(row)) for row in range(len(names))]:
            raise InputError("the checkpoint is of other data or other settings")
        descent.restore(saved)
    faults.note(Fault.OVERFLOW, resume.tensors["overflow"])


def _form(state: Tensor) -> object:
    return state.shape, word_encoding(state)


def _add_rows(fit: Fit, scaler: Scaler) -> Iterator[int]:
    for model, (split, (train, _)) in enumerate(fit.splits.items()):
        for rows in blocks.strips(len(train), len(fit.columns)):
            x = scaler.transform(split, train[rows], fit.columns, spare_bits=fit.descent.spare_bits)
            fit.descent.add_rows(model, rows, x)
            yield x.size
