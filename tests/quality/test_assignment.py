"""The warnings that users are not in the cohorts that the settings give them."""

import pytest

from elaal.quality.assignment import cohort_warnings


@pytest.mark.parametrize(("others", "is_named"), [(0, True), (50, False)])
def test_logs_with_only_the_control_are_taken_for_old_or_unmapped_ones(others, is_named):
    (warning,) = cohort_warnings({"C": 1000, "T1": others}, {}, {"C": 0.5, "T1": 0.5})
    assert ("Every search is in C." in warning) == is_named
    assert "cohorts.earlier_shares" in warning
