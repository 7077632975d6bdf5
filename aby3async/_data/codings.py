"""Whether `--positive` and `--negative` fit what the sites' files call the two classes."""

from collections.abc import Sequence

from aby3async._data.names import quoted
from aby3async._data.outcomes.classes import class_number
from aby3async._data.site import Site
from aby3async._data.survival import CLASSES, event_key
from aby3async._errors import InputError


def check_named_classes(sites: Sequence[Site]) -> None:
    """A slip in one of the two names would leave out the whole class that was meant."""
    for site in sites:
        if not (found := site.found) or not found.others:
            continue
        for option, value in found.absent.items():
            lost = f"so those with {found.others} in {quoted(site.outcome)}"
            if all(each.found and option in each.found.absent for each in sites):
                which = "no site has" if len(sites) > 1 else f"{site.source} has no"
                one = f". {option} takes one value, so recode several as one" if "," in value else ""
                raise InputError(
                    f"{which} {quoted(value)}, which {option} names, {lost} would be left out; correct "
                    f"{option} or, if that is meant, list the classes in a --schema{one}"
                )
            site.notes.append(
                f"warning: no patient here has {quoted(value)}, which {option} names, {lost} are left out; "
                "check that all sites code it alike"
            )


def check_event_codings(sites: Sequence[Site]) -> None:
    """With one `--positive`, 1 is the event at a site of 0 and 1, and censoring at a site of 1 and 2."""
    for role, meaning in enumerate(("censored", "the event")):
        named = [
            (site, name)
            for site in sites
            if site.classes == CLASSES and site.found and (name := site.found.classes[role])
        ]
        for site, name in named[1:]:
            first, usual = named[0]
            if event_key(name) == event_key(usual):
                continue
            if class_number(name) is None and class_number(usual) is None:
                site.notes.append(
                    f"warning: {quoted(name)} in {quoted(site.outcome)} is taken as {meaning}, as "
                    f"{quoted(usual)} is in {first.title}; check that they mean the same"
                )
                continue
            raise InputError(
                f"{quoted(site.outcome)} is coded as {_coding(first)} in {first.source} but as "
                f"{_coding(site)} in {site.source}; code it alike at every site, such as 0 for censored and "
                "1 for the event"
            )


def _coding(site: Site) -> str:
    return " and ".join(sorted(map(quoted, filter(None, site.found.classes if site.found else ()))))
