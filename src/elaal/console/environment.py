"""What Airflow's processes are told of elaal."""

import os

from elaal.errors import UsageError
from elaal.home import Home


def configured_home(*, any_format: bool = False) -> Home:
    """Returns the home that ELAAL_HOME names.

    It never falls back on the current folder, which for a worker is nobody's choice.
    """
    if not os.environ.get("ELAAL_HOME"):
        raise UsageError(
            "ELAAL_HOME is not set. Set it to the home's folder for Airflow's API server and "
            "workers, and restart them."
        )
    return Home.locate(any_format=any_format)
