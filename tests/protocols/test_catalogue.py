"""What holds for every protocol: its declared cost, its use of the streams, and running with the others."""

import importlib
import inspect
import pkgutil
import sys

import numpy as np
import pytest

from aby3async import _protocols
from aby3async._protocols import boolean, masked, private_compare
from aby3async._protocols.shares import Cost
from aby3async._runtime.rounds import IDLE, together
from tests.protocols.catalogue import CASES, OPENINGS, PASSES, RANDOM_RESULTS
from tests.protocols.descent_steps import STEPS
from tests.protocols.harness import HOLDERS, draws_of, run

EVERY = CASES | OPENINGS | PASSES | RANDOM_RESULTS
DRAWING = CASES | PASSES | RANDOM_RESULTS | STEPS
SIZE = 40

PARTS = {
    boolean.carry_out,
    masked.open_masked,
    masked.swap_hidden,
    masked.dealt,
    masked.join_halves,
    masked.join_pads,
    masked.open_with_dealt,
    private_compare.answer,
}
"""Not whole protocols. They count towards the cost and the views of those that use them."""


def definitions(wanted):
    modules = pkgutil.iter_modules(_protocols.__path__, f"{_protocols.__name__}.")
    return {
        value
        for module in map(importlib.import_module, (module.name for module in modules))
        for name, value in vars(module).items()
        if wanted(name, value)
    }


def is_ours(value):
    return inspect.isfunction(value) and value.__module__.startswith(_protocols.__name__)


def takes_rounds(name, value):
    return is_ours(value) and (
        inspect.isgeneratorfunction(value) or "Round" in str(value.__annotations__.get("return"))
    )


def sends_or_draws(name, value):
    return takes_rounds(name, value) or (is_ours(value) and ".streams" in inspect.getsource(value))


def assert_right(case, results, secrets):
    joined = case.join(results).view(np.int64)
    if case.clear:
        error = joined - case.clear(*secrets).astype(np.int64)
        assert error.min() >= 0 and error.max() <= case.rounding


@pytest.mark.parametrize("name", EVERY)
def test_the_declared_cost_is_that_on_the_wire(name):
    case = EVERY[name]
    _, wire, rounds = run(case.protocol, *case.inputs(0, size=SIZE))
    assert Cost(rounds, sum(message.array.nbytes for message in wire) / SIZE) == case.cost
    assert {message.round for message in wire} == set(range(rounds))


def test_every_protocol_has_a_declared_cost_and_a_view_test():
    public = definitions(lambda name, value: takes_rounds(name, value) and not name.startswith("_"))
    assert public - PARTS == {inspect.unwrap(case.protocol) for case in EVERY.values()}


def test_every_function_that_sends_or_draws_runs_in_the_catalogue():
    called, outer = set(), sys.getprofile()
    sys.setprofile(lambda frame, *_: called.add(frame.f_code))
    try:
        for case in EVERY.values():
            run(case.protocol, *case.inputs(0, size=SIZE))
    finally:
        sys.setprofile(outer)
    assert {function for function in definitions(sends_or_draws) if function.__code__ not in called} == set()


@pytest.mark.parametrize("name", DRAWING)
def test_both_holders_of_a_stream_draw_the_same(name):
    case = DRAWING[name]
    draws = draws_of(case.protocol, *case.inputs(0))
    assert any(draws.values())
    for holders in HOLDERS:
        for one, other in zip(draws[holders[0], holders], draws[holders[-1], holders], strict=True):
            assert one.values.tobytes() == other.values.tobytes()


@pytest.mark.parametrize("seed", range(12))
def test_all_protocols_are_right_in_the_same_rounds(seed):
    """In any order and with any delays, so that each round of one meets each round of another."""
    rng = np.random.default_rng(seed)
    names = rng.permutation(list(EVERY))
    cases = [EVERY[name] for name in names]
    delays = rng.integers(0, 4, len(cases)) if seed else np.zeros(len(cases), int)
    sizes = rng.integers(1, 30, len(cases))
    sizes[names == "count_pairs"] = SIZE  # its rounds depend on the size
    inputs = [case.inputs(seed, size=size) for case, size in zip(cases, sizes, strict=True)]

    def delayed(context, place):
        for _ in range(delays[place]):
            yield IDLE
        return (yield from cases[place].protocol(context, *(held[context.id] for held in inputs[place])))

    def all_at_once(context):
        return together(*(delayed(context, place) for place in range(len(cases))))

    results, _, rounds = run(all_at_once, seed=seed)
    assert rounds == max(delays + [case.cost.rounds for case in cases])
    for place, case in enumerate(cases):
        assert_right(case, [result[place] for result in results], case.secrets(seed, sizes[place]))


@pytest.mark.parametrize(("name", "rounds"), [("primal step", 5), ("Gram step", 3)])
def test_the_rounds_of_a_training_step(name, rounds):
    assert run(STEPS[name].protocol, *STEPS[name].inputs(0)).rounds == rounds
