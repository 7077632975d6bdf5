"""The paragraph that a paper's methods section needs."""

from aby3async._analyses.contract import Plan
from aby3async._analyses.glm.options import GlmOptions
from aby3async._analyses.regression import words
from aby3async._analyses.solvers.penalty import Candidate
from aby3async._analyses.validation.folds import INNER_FOLDS
from aby3async._data.names import counted


def methods_paragraph(options: GlmOptions, plan: Plan, used: Candidate) -> str:
    negative, positive = plan.classes
    outcome = f"{plan.outcome or 'the outcome'} ({positive} against {negative})"
    patients, predictors = counted(plan.samples, "patient"), words.predictors_in_words(plan)
    sentences = [f"We modelled {outcome} in {patients} by logistic regression on {predictors}."]
    if options.class_weight == "balanced":
        sentences.append("Patients were weighted so that both classes counted equally.")
    if options.penalty:
        spared = "The intercept and the covariates were" if plan.design.terms else "The intercept was"
        sentences += [words.penalty_sentence(options, used, "likelihood"), f"{spared} not penalised."]
    else:
        sentences.append("The likelihood was maximised by Newton's method.")
    if options.inferential:
        sentences.append("We report odds ratios with 95% Wald intervals and two-sided Wald tests.")
    if options.penalty.auto:
        sentences.append(
            f"The penalty was chosen by the deviance in stratified {INNER_FOLDS}-fold cross-validation."
        )
    if options.cv:
        sentences.append(
            "The area under the ROC curve, the Brier score and calibration were computed from "
            f"{words.held_out_in_words(options)}."
        )
    return " ".join([*sentences, words.protocol_sentence()])
