"""A small clinical cohort, and its fits in floating point. It shares no code with the library."""

import numpy as np
import pandas as pd
from statsmodels.discrete.discrete_model import Logit
from statsmodels.duration.hazard_regression import PHReg

OWNERS = ("north", "south")
FEATURES = ["g1", "g2", "g3"]
COVARIATE_TERMS = ["age", "stage=II", "stage=III"]
COLUMNS = "--label label --time days --event died --covariates age,stage --features all"


def patients(seed, samples=40, gaps=0):
    random = np.random.default_rng(seed)
    age, stage = random.normal(60, 10, samples).round(), random.permutation(samples) % 3
    genes = random.normal(size=(samples, len(FEATURES))).round(3)
    risk = 0.04 * (age - 60) + 0.4 * (stage - 1) + genes @ [0.8, -0.5, 0]
    columns = {
        "sample": [f"p{seed}-{row}" for row in range(samples)],
        "label": (random.logistic(size=samples) < risk).astype(int),
        "days": np.ceil(random.exponential(30 * np.exp(-risk))),  # whole days, so that some are tied
        "died": (random.random(samples) < 0.75).astype(int),
        "age": np.where(np.arange(samples) < gaps, np.nan, age),
        "stage": np.array(["I", "II", "III"])[stage],
    }
    return pd.DataFrame(columns | dict(zip(FEATURES, genes.T, strict=True)))


def pooled(sites):
    """With a column for each term. Release 0.2.0 filled a gap with the mean of its site."""
    rows = pd.concat([site.fillna({"age": site.age.mean()}) for site in sites], ignore_index=True)
    levels = {f"stage={level}": 1.0 * (rows.stage == level) for level in ("II", "III")}
    return rows.assign(**levels, **{"(intercept)": 1.0})


def assert_matches_floating_point(result, rows, covariates=COVARIATE_TERMS):
    """`result` is the JSON of run-glm, run-cox or run-scan."""
    terms = pd.DataFrame(result["terms"]).set_index("name")
    if result["analysis"] == "scan":
        z = _score_tests(rows, ["(intercept)", *covariates])
        strongest = z.abs().nlargest(result["settings"]["top"] or len(z)).index
        assert sorted(terms.index) == sorted(strongest)
        np.testing.assert_allclose(terms.z, z[terms.index], atol=0.01)
        return
    if result["analysis"] == "glm":
        names = ["(intercept)", *covariates, *FEATURES]
        model = Logit(rows.label.to_numpy(), rows[names].to_numpy())
    else:
        names = [*covariates, *FEATURES]
        model = PHReg(rows.days, rows[names].to_numpy(), rows.died, ties=result["settings"]["ties"])
    ridge = len(rows) * result["l2"] * rows[names].var(ddof=0).to_numpy() * np.isin(names, FEATURES)
    coef, se = _newton(model, ridge)
    assert sorted(terms.index) == sorted(names)
    np.testing.assert_allclose((terms.coef[names] - coef) / se, 0, atol=0.03 if result["l2"] else 0.01)
    if not result["l2"]:
        np.testing.assert_allclose(terms.se[names], se, rtol=0.002)


def _newton(model, ridge):
    """With statsmodels' derivatives, so that one solver serves both models, with or without a ridge."""
    coef = np.zeros(len(ridge))
    for _ in range(10):
        covariance = np.linalg.inv(np.diag(ridge) - model.hessian(coef))
        coef = coef + covariance @ (model.score(coef) - ridge * coef)
    return coef, np.sqrt(np.diag(covariance))


def _score_tests(rows, names):
    x, genes, labels = rows[names].to_numpy(), rows[FEATURES].to_numpy(), rows.label.to_numpy()
    fitted = Logit(labels, x).fit(disp=False).predict()
    root = np.sqrt(fitted * (1 - fitted))[:, None]
    unexplained = root * genes - root * x @ np.linalg.lstsq(root * x, root * genes)[0]
    return pd.Series((labels - fitted) @ genes / np.linalg.norm(unexplained, axis=0), FEATURES)
