"""The command `predict`."""

import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Annotated

import numpy as np
import typer

from aby3async._cli.data_options import with_data_options
from aby3async._cli.output import terminal
from aby3async._cli.remote import ClientName, KeyFile, PeersFile, client_for, typed_parameters
from aby3async._data.formats.source import MissingFileError
from aby3async._data.lazy import whole
from aby3async._data.model_file import Floats, Model
from aby3async._data.names import listed
from aby3async._data.options import DataOptions
from aby3async._data.patients import NO_LABEL, ModelInputs, read_patients
from aby3async._data.predictions import accuracy_in_words, write_predictions, write_relative_risks
from aby3async._data.site import Site
from aby3async._errors import InputError, RangeError


@with_data_options
def predict(
    context: typer.Context,
    model: Annotated[
        str, typer.Argument(metavar="MODEL", help="A model file or, with --peers, a secret model's name.")
    ],
    file: Annotated[Path, typer.Argument(metavar="FILE", help="The patients.")],
    peers: PeersFile = None,
    name: ClientName = None,
    key: KeyFile = None,
    site: Annotated[
        str | None, typer.Option(metavar="NAME", help="The patients' site, for a model with site terms.")
    ] = None,
    *,
    data: DataOptions,
) -> None:
    """Score patients, and print CSV: sample,score,probability,prediction.

    A Cox model gives sample,score,relative_risk. A secret classifier gives only the prediction, and the
    parties do not see the patients. With --label or --labels, it also says how many were right.
    """
    if typed_parameters(context) & {"peers", "name", "key"} or (peers and not os.path.lexists(model)):
        from aby3async._service.loop import run

        client = client_for(peers, name, key)
        card = run(client.describe(model))
        classes = None if card.survival else card.classes
        inputs = ModelInputs(card.design, card.alleles_by_feature(), classes, site)
        patients = _read(file, data, card.columns, card.log2, inputs)
        if classes is None:
            _print_risks(patients, np.asarray(run(client.evaluate(model, card, patients)), np.float64))
        else:
            _print_classes(patients, run(client.predict(model, card, patients)), classes)
        return
    try:
        opened = Model.load(model)
    except MissingFileError as error:
        raise InputError(f"{error}, or add --peers for a secret model") from None
    inputs = ModelInputs(
        opened.design, opened.alleles, None if opened.kind == "cox" else opened.classes, site
    )
    patients = _read(file, data, opened.required_features, opened.log2, inputs)
    scores = _scores(opened, patients)
    if opened.caveat:
        terminal.note(f"note: {opened.caveat}")
    if opened.kind == "cox":
        _print_risks(patients, scores)
    else:
        _print_classes(
            patients, opened.predictions(scores), opened.classes, scores, opened.probabilities(scores)
        )


def _read(file: Path, data: DataOptions, columns: Sequence[str], log2: bool, inputs: ModelInputs) -> Site:
    if data.log2 and not log2:
        raise InputError("the model was trained without --log2; leave it out")
    if data.label_given and inputs.classes is None:
        raise InputError("a Cox model predicts no class to compare with --label; leave it out")
    patients = read_patients(file, replace(data, log2=log2), columns, inputs)
    terminal.note_sites([patients])
    return patients


def _scores(model: Model, patients: Site) -> Floats:
    with np.errstate(over="ignore", invalid="ignore"):
        scores = model.scores(whole(patients.values))
    if wrong := [patients.samples[row] for row in np.flatnonzero(~np.isfinite(scores))]:
        raise RangeError(
            f"{patients.source}: the score of {listed(wrong)} is too large for a number; check the model's "
            "coefficients and the units of the file"
        )
    return scores


def _print_risks(patients: Site, scores: Floats) -> None:
    with terminal.results() as stream:
        write_relative_risks(stream, patients.samples, scores)


def _print_classes(
    patients: Site,
    predictions: list[str],
    classes: tuple[str, str],
    scores: Floats | None = None,
    probabilities: Floats | None = None,
) -> None:
    with terminal.results() as stream:
        write_predictions(stream, patients.samples, predictions, scores, probabilities)
    if patients.labels is not None and (patients.labels != NO_LABEL).any():
        positive = np.array([name == classes[1] for name in predictions])
        terminal.note(f"{patients.source}: {accuracy_in_words(patients.labels, positive, scores)}")
