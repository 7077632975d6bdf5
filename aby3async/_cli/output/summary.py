"""The result of a job, for people and as JSON."""

from dataclasses import asdict
from pathlib import Path

from aby3async._data.names import counted, quoted
from aby3async._display.text import columns, size
from aby3async._service.client.result import Result


def as_document(result: Result, simulated: bool) -> dict[str, object]:
    """Scripts depend on these fields: add to them, and never change one."""
    plan, shown = result.plan, result.revealed
    return {
        "job": result.job,
        "analysis": result.options.analysis.name,
        "simulated": simulated,
        "dataset": result.dataset,
        "study": result.study,
        "repeated": result.repeated,
        "owners": plan.owners if result.dataset else None,
        "samples": result.patients.used,
        "samples_left_out": result.patients.left_out,
        "filled": result.patients.filled,
        "features": len(plan.features),
        "classes": plan.classes,
        "outcome": result.outcome,
        "first_step": result.first_step,
        **asdict(result.cost),
        **result.findings.fields(),
        "warnings": result.warnings,
        "secret_model": result.options.keep_secret,
        "settings": result.settings,
        "revealed": {"parties": shown.parties, "client": shown.client, "nobody": shown.not_opened},
    }


def shape_in_words(result: Result, sample: str = "sample") -> str:
    terms, features = len(result.plan.design.terms), len(result.plan.features)
    widths = [counted(terms, "term")] if terms else []
    widths += [counted(features, "feature")] if features or not terms else []
    return f"{counted(result.patients.used, sample)} × {' and '.join(widths)}"


def as_lines(result: Result, sites: int, simulated: bool, out: Path | None, table: Path | None) -> list[str]:
    plan, options, shown = result.plan, result.options, result.revealed
    origin = f" from {counted(sites, 'site')}" if sites else ""
    if result.dataset:
        origin = f" of {result.dataset}, from {', '.join(plan.owners)}"
    outcome = f"the positive class is {quoted(plan.classes[1])}"
    if plan.survival:
        outcome = f"the outcome is {quoted(plan.survival[0])} until {quoted(plan.survival[1])}"
    audiences = [("to the parties", ", ".join(shown.parties)), ("to you", ", ".join(shown.client))]
    lines = [
        f"{options.analysis.verb} {shape_in_words(result, 'simulated sample' if simulated else 'sample')}"
        f"{origin}; {outcome}.",
        *result.patients.sentences(),
        _effort(result),
        *result.findings.lines(),
        "",
        "Opened:",
        *columns(audiences),
        *([f"Not opened: {', '.join(shown.not_opened)}."] if shown.not_opened else []),
        " ".join(shown.caveats),
    ]
    endings = [f"The table is in {table}."] if table else []
    if options.keep_secret:
        endings.append(f"The parties keep the model as shares, under the name {options.keep_secret}.")
    elif result.findings.model:
        endings.append(f"The model is in {out}." if out else "To keep the model, add --out model.json.")
    return [*lines, "", *endings] if endings else lines


def _effort(result: Result) -> str:
    if result.repeated:
        return f"Study {result.study} was computed before, and this is the identical result."
    cost, steps = result.cost, result.options.analysis.steps(result.plan)
    return (
        f"{counted(steps - result.first_step, 'step') if steps else 'Done'} in {cost.seconds:.1f} s: "
        f"{counted(cost.rounds, 'round')}, {size(cost.bytes_sent)} between the parties."
    )
