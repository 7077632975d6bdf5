"""Whether a study has enough patients for its size. Only guarded rows count.

How many of them gaps leave is secret, and so is whether a column sets a few apart. So either the owners are
warned that a result may rest on few patients, or the study is held on shares to what they were told.
"""

from aby3async._analyses.contract import Plan
from aby3async._service.wire.messages import Options

PATIENTS_PER_COLUMN = 10
_ENOUGH = 50


def promised_patients(options: Options, plan: Plan) -> int:
    """The fewest with which an approved study gives a result, or 0 if its owners are warned instead."""
    enough = max(_ENOUGH, PATIENTS_PER_COLUMN * len(plan.columns))
    wide = options.analysis.is_wide(len(plan.design.terms), len(plan.features))
    return 0 if wide or options.few_patients or plan.guarded_samples < enough else enough


def size_warnings(options: Options, plan: Plan) -> list[str]:
    patients, columns, found = plan.guarded_samples, len(plan.columns), []
    own = plan.samples - patients
    beside = " beside the analyst's own" if own else ""
    if columns > patients:
        found.append(
            f"It has more features ({columns:,}) than samples{beside} ({patients:,}). Such a result can show "
            "whether a known patient took part, and in which class."
        )
    elif PATIENTS_PER_COLUMN * columns > patients:
        found.append(
            f"It has many terms and features ({columns:,}) for its samples{beside} ({patients:,}). Somebody "
            "who already holds the patients' values may be able to work out their outcomes."
        )
    if patients < _ENOUGH or 2 * patients < own:
        found.append(
            f"It has few samples{beside}: {patients:,}{f' against {own:,}' if own else ''}. Each of these "
            "patients leaves a large mark on the result."
        )
    if options.few_patients:
        found.append(
            "The analyst lets it rest on few patients. If a column or a class sets one or two apart, the "
            "result can give away their outcomes."
        )
    if plan.leaves_out and not promised_patients(options, plan):
        found.append(
            "Patients with gaps are left out in secret. It may rest on far fewer patients than are listed, "
            "or on only a few of one owner's, whom the same study without that owner would then give away."
        )
    return found
