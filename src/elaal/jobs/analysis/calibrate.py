"""`elaal calibrate`: the revenue weight and the default load that the static cohorts suggest."""

from dataclasses import dataclass

from elaal.evidence.design import Design
from elaal.evidence.estimate import Results
from elaal.evidence.marts import static_cohorts
from elaal.evidence.paper import calibration
from elaal.evidence.period import Period, Request
from elaal.evidence.verdict.comparability import Comparability
from elaal.home import Home
from elaal.jobs.analysis.evidence_marts import evidence_marts
from elaal.warning_codes import warn

_MODELS = ("fct_period_cohorts", "fct_static_cohorts", "fct_trailing_volumes")


@dataclass(frozen=True)
class Calibration:
    results: Results
    design: Design
    period: Period
    comparability: Comparability
    notes: list[str]


def calibrate(home: Home, asked: Request) -> Calibration:
    settings, results = home.settings(), Results()
    selectors = (f"+{model},tag:evidence" for model in _MODELS)
    with evidence_marts(home, settings, asked, *selectors) as study:
        cohorts = static_cohorts(study.warehouse.read, "period")
        volumes = study.warehouse.read("fct_trailing_volumes").to_pylist()
        comparability = study.comparability()
        notes = study.notes(study.period.days)
    for validity_warning in comparability.validity_warnings:
        warn(validity_warning)
    calibration.calibrate(results, cohorts, volumes, study.design)
    return Calibration(results, study.design, study.period, comparability, notes)
