"""Imported once by the server from which victims are forked, so that none of them pays for this."""

from pathlib import Path
from tempfile import TemporaryDirectory

import dbt.task.build  # noqa: F401
import pandas as pd

import elaal.jobs.hourly.job  # noqa: F401
from elaal.home import Home
from elaal.quality.gx import check
from elaal.warehouse.dbt import Dbt

check("nothing", [], pd.DataFrame())
with TemporaryDirectory() as folder:
    Dbt(Home(Path(folder)), Path(folder, "warehouse"), "duckdb").parse()
