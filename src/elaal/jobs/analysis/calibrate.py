"""`elaal calibrate`: the revenue weight and the default load that the static cohorts suggest."""

from dataclasses import dataclass

from elaal.evidence import calibration
from elaal.evidence.design import Design
from elaal.evidence.estimate import Results
from elaal.evidence.marts import static_cohorts
from elaal.evidence.period import Period, Request
from elaal.home import Home
from elaal.jobs.analysis.evidence_marts import evidence_marts

_MODELS = ("int_period_searches", "fct_static_cohorts", "fct_trailing_volumes")


@dataclass(frozen=True)
class Calibration:
    results: Results
    design: Design
    period: Period


def calibrate(home: Home, asked: Request) -> Calibration:
    settings, results = home.settings(), Results()
    selectors = (f"+{model},tag:evidence" for model in _MODELS)
    with evidence_marts(home, settings, asked, *selectors) as (warehouse, period):
        cohorts = static_cohorts(warehouse.read, "period")
        volumes = warehouse.read("fct_trailing_volumes").to_pylist()
    design = Design.on(period.days.last, settings)
    calibration.calibrate(results, cohorts, volumes, design)
    return Calibration(results, design, period)
