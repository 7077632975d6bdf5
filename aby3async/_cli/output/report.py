"""The page that `--report` writes. It is made to be passed on, so it names no sample."""

from collections.abc import Sequence
from pathlib import Path

from aby3async._cli.output.page import write_page
from aby3async._cli.output.summary import shape_in_words
from aby3async._data.names import counted
from aby3async._data.options import DataOptions
from aby3async._data.site import Site
from aby3async._display.markup import Content, Markup, aside, facts, name_tag, tag
from aby3async._display.text import size
from aby3async._service.client.result import Result


def write_report(
    path: Path, result: Result, sites: Sequence[Site], data: DataOptions, *, simulated: bool, local: bool
) -> None:
    """`sites` are those that this command read or simulated, if any."""
    analysis, secret = result.options.analysis, result.options.keep_secret
    title = f"{analysis.title} on simulated data" if simulated else analysis.title
    kept = "The model is secret. The parties keep it as shares, under the name ", name_tag(secret or ""), "."
    sections = {
        **result.findings.sections(),
        **({"The model": [tag("p", *kept)]} if secret else {}),
        "What was opened": _revealed(result, local),
        "Settings": [facts(_sources(result, sites, data, simulated) | _settings(result))],
        "Cost": _cost(result),
    }
    write_page(path, title, _introduction(result, simulated), sections, f"Job {result.job}", analysis.style)


def _introduction(result: Result, simulated: bool) -> list[Markup]:
    plan = result.plan
    negative, positive = map(name_tag, plan.classes)
    outcome = "The positive class is ", positive, ", and the negative class is ", negative, "."
    if plan.survival:
        outcome = "The outcome is ", name_tag(plan.survival[0]), " until ", name_tag(plan.survival[1]), "."
    notice = tag("strong", "The data are simulated."), " Nothing here describes real patients or genes."
    return [
        tag("h1", result.options.analysis.title),
        *([tag("p", *notice, class_="notice")] if simulated else []),
        *(tag("p", tag("strong", "Warning: "), each, class_="notice") for each in result.warnings),
        tag("p", f"Three parties computed on secret shares of {shape_in_words(result)}. ", *outcome),
        *([tag("p", " ".join(account))] if (account := result.patients.sentences()) else []),
    ]


def _revealed(result: Result, local: bool) -> list[Markup]:
    shown = result.revealed
    caveats = ["This holds if the parties follow the protocol and no two of them pool their shares."]
    if local:
        caveats.append("Here all three ran on the analyst's machine, which also held the data in the clear.")
    caveats += [*shown.caveats, "The results are derived from the data, so share this page with care."]
    audiences = {
        "To the parties": shown.parties,
        "To the analyst": shown.client,
        "Not opened": shown.not_opened,
    }
    lists = {who: ", ".join(what) for who, what in audiences.items() if what}
    return [facts({who: text[0].upper() + text[1:] for who, text in lists.items()}), aside(" ".join(caveats))]


def _sources(result: Result, sites: Sequence[Site], data: DataOptions, simulated: bool) -> dict[str, Content]:
    if result.dataset:
        owners = _sizes(list(result.plan.owners.items()))
        return {"Dataset": name_tag(result.dataset), "Owners": owners, "Study": result.study or ""}
    if not sites:
        return {}
    found: dict[str, Content] = {"Sites": _sizes([(_file_names(s.source), len(s.samples)) for s in sites])}
    if data.features:
        found["Features"] = name_tag(_file_names(data.features))
    if not simulated:
        rules = {"mean": "The site's own mean", "zero": "Zero", "error": "Refused"}
        rule = rules.get(data.missing, left_out := "Samples with a gap are left out")
        if data.complete_cases and rule != left_out:
            rule = (
                f"{left_out}, unless it is in a feature: {rule.lower()}" if result.plan.features else left_out
            )
        found["Missing values"] = rule
    return found


def _file_names(source: str) -> str:
    """Folders say more about the analyst's machine than about the study. A site may be two files."""
    return " + ".join(Path(path).name for path in source.split(" + "))


def _sizes(samples: Sequence[tuple[str, int]]) -> Markup:
    return tag("ul", *(tag("li", name_tag(name), f": {counted(count, 'sample')}") for name, count in samples))


def _settings(result: Result) -> dict[str, Content]:
    plan, words = result.plan, dict[str, Content]()
    if result.outcome:
        words["Outcome"] = name_tag(result.outcome)
    if covariates := plan.design.covariates:
        entries = (
            tag(
                "li",
                name_tag(each.name),
                *((", against ", name_tag(each.reference)) if each.reference else ()),
            )
            for each in covariates
        )
        words["Covariates"] = tag("ul", *entries)
    words["Transformation"] = "log2(x + 1)" if plan.log2 else "None"
    return words | result.options.analysis.settings_in_words(plan)


def _cost(result: Result) -> list[Markup]:
    cost = result.cost
    figures = {
        "Time": f"{cost.seconds:,.1f} s",
        "Rounds": f"{cost.rounds:,}",
        "Between parties": size(cost.bytes_sent),
        "Uploaded": size(cost.bytes_uploaded),
    }
    resumed = f" The job was resumed at step {result.first_step:,}, and earlier work is not counted."
    explanation = "A round is one one-way delay between the parties. Bytes are counted before encryption."
    if result.repeated:
        explanation += " The study was computed before, so this is only the cost of fetching its result."
    return [facts(figures, "cards"), aside(explanation + (resumed if result.first_step else ""))]
