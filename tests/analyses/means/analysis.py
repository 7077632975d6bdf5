"""The smallest analysis: each column's pooled mean. It exists to test the contract, and as an example."""

from dataclasses import dataclass

import numpy as np

from aby3async import InputError, concatenate
from aby3async._analyses.contract import FAULT, Analysis, Checkpoint, Disclosure, Findings, Needs, Opening
from aby3async._display.markup import facts
from aby3async._display.text import columns
from aby3async._tensor.core.graph import engine_of


@dataclass(frozen=True, kw_only=True)
class Means(Analysis):
    name = "means"
    title = "Private means"
    verb = "Averaged"

    block: int = 1000
    """The columns in a step."""

    def needs(self):
        return Needs(every_row=True)

    def check(self, plan, floors):
        if self.block < 1:
            raise InputError("--block must be at least 1")

    def memory(self, plan):
        return 16 * plan.samples * self.block

    def steps(self, plan):
        return -(-len(plan.columns) // self.block)

    def describe(self, plan):
        return "The mean of each column, over all patients."

    def disclosure(self, plan):
        openings = Opening("the means", ("means",)), Opening("whether a class is too small", (FAULT,))
        return Disclosure(openings, not_opened=("values", "labels"))

    async def run(self, inputs):
        samples, width = inputs.columns.shape
        first = inputs.resume.step if inputs.resume else 0
        sums = [inputs.resume.tensors["sums"]] if inputs.resume else []
        for step in range(first, self.steps(inputs.plan)):
            block = np.arange(step * self.block, min((step + 1) * self.block, width))
            sums = [concatenate([*sums, inputs.columns.columns(block).sum(0)])]
            await engine_of(sums).flush()  # which frees the block
            await inputs.progress(step + 1, lambda: Checkpoint(step + 1, {"sums": sums[0]}))  # noqa: B023
        cases = inputs.labels().sum()
        too_few = (cases < inputs.floors.count) | (samples - cases < inputs.floors.count)
        return {FAULT: too_few, "means": sums[0] * ~too_few * (1 / samples)}

    def failure(self, fault, plan):
        return InputError("a class has too few patients; add samples")

    def findings(self, plan, opened):
        return MeansFindings(dict(zip(plan.columns, opened["means"].tolist(), strict=True)))


@dataclass
class MeansFindings(Findings):
    means: dict[str, float]

    def fields(self):
        return {"means": self.means}

    def lines(self):
        return columns([(name, f"{mean:.4g}") for name, mean in self.means.items()])

    def sections(self):
        return {"Means": [facts({name: f"{mean:.4g}" for name, mean in self.means.items()})]}

    def table(self):
        return [("column", "mean"), *self.means.items()]
