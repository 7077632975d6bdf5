"""Files that once gave a wrong answer, or were refused for a wrong reason. Estimates are R 4.2.2's.

Each row runs on files, and on a dataset if it says how the owners share them.
"""

import json
import shlex
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

import pytest

FILES = Path(__file__).parent / "files"
OWNERS = "north", "south", "stranger"


@dataclass(frozen=True)
class Right:
    """What a command must do. One with no `error` succeeds, and one with no `warning` gives none."""

    error: str = ""
    warning: str = ""
    """On standard error, and in the JSON of an analysis."""
    owners_warning: str = ""
    """On a dataset, from `share`."""
    prints: tuple[str, ...] = ()
    samples: int | None = None
    coef: Mapping[str, float] = field(default_factory=dict)
    z: Mapping[str, float] = field(default_factory=dict)


@dataclass(frozen=True)
class Case:
    name: str
    files: str
    """A pattern, with a file for each site."""
    line: str
    """The command without its files. `share` is a dry run."""
    right: Right
    share: str | None = None
    """The owners' options. Whatever of `line` they hold, the analyst leaves out."""
    on_a_dataset: Right | None = None
    """If it is another. The error may come from `share`."""
    quick: bool = False
    """Runs in the quick suite although it fits a model."""
    fits: bool = False
    """Its error comes only at the end of a fit."""


ALL = "--covariates all"
COX = "run-cox --time time --event dead --covariates age,x"
STATUS = "--time time --event status"
UNKNOWN = "run-glm --label y --covariates x,smoke --reference smoke=Never"
CLINICAL = "--label relapse --covariates age,bmi,sex,smoking"
EFFECT = "--labels effect-allele/ph.csv --label y"
GENOTYPES = "--labels genotypes/lab.csv"
PHENO = "--labels pheno0/ph.txt --label cc --positive 2 --covariates age"
STROKE = "History (choice=Stroke)"

# fmt: off
CASES = [
    Case("censor", "censor.a.csv", "run-cox --time AVAL --event CNSR --covariates AGE,SEX",
         Right(error="give --positive 0 if that is so"), ALL),
    Case("censor, named", "censor.a.csv", "share --time AVAL --event CNSR --positive 0 --covariates AGE,SEX",
         Right(prints=("0 (48), 1 (12)", "The event's value: '0'"))),
    Case("negative-typo", "negative-typo/*",
         f"run-cox {STATUS} --positive Dead --negative Censored --covariates age,x",
         Right(error="no site has 'Censored'"), ALL, Right(error="has the levels 'Alive', 'Dead'")),
    Case("negative-typo, by an owner", "negative-typo/a.csv",
         f"share {STATUS} --positive Dead --negative Censored",
         Right(error="has no 'Censored'")),
    Case("negative-unmatched", "negative-unmatched/*",
         f"run-cox {STATUS} --positive 2 --negative 0,1 --covariates age,x", Right(error="'0,1'"), ALL),
    Case("event-12-vs-01", "event-12-vs-01/*",
         "run-cox --time time --event dead2 --positive 1 --covariates age,x",
         Right(error="is coded as '0' and '1' in"), "--time time --event dead2 --positive 1",
         Right(error="is coded as '0' and '1' at north and as '1' and '2' at south")),
    Case("time-units", "time-units/*", COX, Right(warning="the times in 'time' are several times shorter"),
         ALL, Right(warning="'time' seems to be coded or scaled differently")),
    Case("date-as-time", "date-as-time.a.csv", "share --time last_contact_date --event died --covariates age",
         Right(error="'last_contact_date' holds dates")),
    Case("date-as-time, by the analyst", "date-as-time.a.csv",
         "run-cox --time last_contact_date --event died --covariates age", Right(error="holds dates"),
         "--covariates age,died,last_contact_date",
         Right(warning="is named like a date", owners_warning="looks like dates")),
    Case("repeated-id", "repeated-id/*", "run-cox --time stop --event event --covariates tx",
         Right(error="'id' names 26 patients in 40 rows"), ALL),
    Case("repeated-id.a", "repeated-id.a.csv", "share --label relapse --covariates age",
         Right(error="'patient_id' names 60 patients in 80 rows")),
    Case("copy", "copy.a.*", "run-glm --label relapse --covariates age,bmi,sex",
         Right(error="sample 'P001' is in both")),
    Case("sentinel", "sentinel.a.csv", "run-glm --label relapse --covariates age,bmi,sex,smoking",
         Right(warning="999 in 'age' looks like a code"), ALL, Right(owners_warning="999 in 'age'")),
    Case("sentinel, named", "sentinel.a.csv", "run-glm --label relapse --covariates age,bmi --na 999",
         Right(samples=57), f"{ALL} --na 999"),
    Case("levels", "levels.a.*", "run-glm --label relapse --covariates age,bmi,sex",
         Right(warning="'sex' has the levels 'Female', 'Male' at"), ALL),
    Case("sex-12-vs-01", "sex-12-vs-01/*", "run-glm --label y --covariates age,sex",
         Right(warning="'sex' has other codes"), ALL, Right(warning="'sex' seems to be coded or scaled")),
    Case("mean-filled", "mean-filled/*", "run-glm --label y", Right(samples=170, coef={"x": 0.83003}), ALL),
    Case("mean-filled, as features", "mean-filled/a.csv", "share --label y",
         Right(warning="filled 26 missing cells")),
    Case("level-unknown", "level-unknown/*", UNKNOWN,
         Right(warning="took 'Unknown' in 'smoke' for a gap", samples=154), ALL,
         Right(owners_warning="took 'Unknown' in 'smoke' for a gap", samples=154)),
    Case("level-unknown, kept", "level-unknown/*", f"{UNKNOWN} --na NA",
         Right(samples=240, coef={"x": 0.76155}), f"{ALL} --na NA"),
    Case("codes", "codes.a.csv", "share --label relapse --covariates icd9 --categorical icd9",
         Right(warning="look alike", prints=("with the levels 250.1, 250.10, 401.9",))),
    Case("date-cov", "date-cov/*", "run-glm --label y --covariates age,dx", Right(error="'dx' holds dates"),
         "--covariates y,age,dx"),
    Case("iid", "iid.a.txt", "share --label Y", Right(prints=("2 features: PC1, PC2",))),
    Case("strata-twice", "strata-twice/*", f"{COX} --strata u --strata v",
         Right(error="--strata takes one value"), ALL),
    Case("scan-ignores-time", "scan-ignores-time/*", "run-scan --time time --event dead",
         Right(error="has no use for a time"), "--covariates time,dead --features all"),
    Case("scan-ignores-time, by the owners", "scan-ignores-time/*", "run-scan --time time --event dead",
         Right(error="has no use for a time"), "--time time --event dead", Right(warning="ignores 'time'")),
    Case("names.a", "names.a.csv",
         f"share --label Relapse --covariates '{STROKE}' --reference '{STROKE}=Unchecked'",
         Right(prints=("the reference is Unchecked",))),
    Case("names.a, fitted", "names.a.csv",
         f"run-glm --label Relapse --covariates all --reference '{STROKE}=Unchecked'",
         Right(prints=(f"{STROKE}=Checked",)), f"--covariates 'Relapse,Age,{STROKE}'"),
    Case("names.b", "names.b.csv", "run-glm --label relapse --covariates 'age,BMI, kg/m2'",
         Right(prints=('"BMI, kg/m2"',)), ALL),
    Case("bands", "bands.a.csv", "share --label relapse --covariates age",
         Right(prints=("age, with the levels <65, >=65",))),
    Case("all-na-site", "all-na-site/*", "run-glm --label y --covariates age,bmi",
         Right(warning="'bmi'", samples=160, coef={"age": 0.02931}), ALL,
         Right(warning="'bmi'", owners_warning="no sample has a value", samples=160, coef={"age": 0.02931}),
         quick=True),
    Case("factor", "factor.rds", "run-glm --covariates arm,smoke",
         Right(coef={"arm=drug": 0.03925, "smoke=Unknown": -0.10585}), "--covariates arm,smoke"),
    Case("haven-rds", "haven-rds.a.rds", f"share {CLINICAL} --missing drop",
         Right(prints=("Samples: 57", "sex, with the levels"))),
    Case("date31", "date31.xlsx", "share", Right(prints=("2 features: g1, g2",))),
    Case("merged.a", "merged.a.xlsx", f"share {CLINICAL}", Right(prints=("Samples: 60", "bmi, a number"))),
    Case("merged.b", "merged.b.xlsx", "share --label relapse --covariates age,dose --missing drop",
         Right(prints=("Samples: 60",))),
    Case("truncated.a", "truncated.a.xpt", "share", Right(error="cut off")),
    Case("truncated.b", "truncated.b.vcf.gz", "share --labels truncated.labels.csv", Right(error="cut off")),
    Case("memory", "memory.a.parquet", "share", Right(error="5,000,000 rows")),
    Case("ws_raw", "ws_raw.RData", "share", Right(prints=("Samples: 200",))),
    Case("effect-allele", "effect-allele/*.bed", f"run-scan {EFFECT}",
         Right(prints=('"counted": "G", "other": "A", "chromosome": "1", "position": 1,',),
               z={"rs1": 5.7711}), EFFECT),
    Case("rare-variant", "rare-variant/*", "run-scan --label y",
         Right(warning="not reliable", prints=('"q": null, "reliable": false',)), "--label y"),
    Case("ins and del", "genotypes/[id]??.vcf", f"run-scan {GENOTYPES}", Right(error="1:100:A"), GENOTYPES),
    Case("ins_and_del", "genotypes/ins_and_del.vcf", f"share {GENOTYPES}",
         Right(prints=("1:100:A:AT", "1:100:AT:A"))),
    Case("x", "genotypes/x_?.[vb][ce]?", f"run-scan {GENOTYPES}", Right(prints=("X:5000000:A:G",)),
         GENOTYPES),
    Case("ds", "genotypes/ds.vcf", f"share {GENOTYPES}", Right(prints=("5 features", "rs9"))),
    Case("pheno0", "pheno0/*.bed", f"run-scan {PHENO}", Right(samples=282), f"{PHENO} --features all"),
    Case("year-squared", "year-squared/*", "run-glm --label y --covariates x,year,year2",
         Right(error="centre a column such as a year"), ALL, fits=True),
    Case("skewed-psa", "skewed-psa/*", "run-cox --time time --event dead --covariates psa,x",
         Right(error="take the logarithm"), ALL,
         Right(error="take the logarithm", owners_warning="nearly all the variance"), fits=True),
]
# fmt: on


def rows(*, on_a_dataset):
    for case in CASES:
        right = (on_a_dataset and case.on_a_dataset) or case.right
        fits = case.fits or not (right.error or case.line.startswith("share"))
        if case.share is not None or not on_a_dataset:
            yield pytest.param(
                case, right, id=case.name, marks=[pytest.mark.slow] * (fits and not case.quick)
            )


def check_warning(words, errors):
    warnings = [line for line in errors.splitlines() if "warning: " in line]
    assert any(words in line for line in warnings) if words else not warnings, errors


def check(right, status, output, errors):
    assert status == (2 if right.error else 0), errors
    if right.error:
        assert right.error in errors
        return
    check_warning(right.warning, errors)
    if output.startswith("{"):
        assert right.warning in " ".join(json.loads(output)["warnings"])
    assert [words for words in right.prints if words not in output] == []
    if right.samples is not None:
        assert json.loads(output)["samples"] == right.samples
    for figure, expected, error in (("coef", right.coef, 2e-5), ("z", right.z, 2e-4)):
        if expected:
            terms = {term["name"]: term[figure] for term in json.loads(output)["terms"]}
            assert {name: terms[name] for name in expected} == pytest.approx(expected, abs=error)


def without(words, others):
    """Every option of these commands that is in both takes one value."""
    taken = set(zip(others[::2], others[1::2], strict=True))
    pairs = zip(words[::2], words[1::2], strict=True)
    return [word for pair in pairs if pair not in taken for word in pair]


@pytest.mark.parametrize(("case", "right"), [*rows(on_a_dataset=False)])
def test_on_files(case, right, command, parties, monkeypatch):
    monkeypatch.chdir(FILES)
    words, files = shlex.split(case.line), sorted(Path().glob(case.files))
    more = ["--dataset", "d", "--dry-run"] if words[0] == "share" else ["--json", *parties.flags("analyst")]
    check(right, *command(*words, *files, *more))


@pytest.mark.parametrize(("case", "right"), [*rows(on_a_dataset=True)])
def test_on_a_dataset(case, right, command, parties, name, monkeypatch):
    monkeypatch.chdir(FILES)
    (analysis, *options), sharing, said = shlex.split(case.line), shlex.split(case.share), ""
    for owner, file in zip(OWNERS, sorted(Path().glob(case.files)), strict=False):
        terms = "--dataset", name, "--allow", "analyst", *parties.flags(owner)
        status, output, errors = command("share", file, *sharing, *terms)
        said += errors
        if status:
            return check(right, status, output, errors)
    check_warning(right.owners_warning, said)
    source = "--dataset", name, "--json", *parties.flags("analyst")
    return check(right, *command(analysis, *without(options, sharing), *source))
