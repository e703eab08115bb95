"""Peak memory of `elaal run` on one simulated file of over 30 million rows."""

import argparse
from pathlib import Path
from tempfile import TemporaryDirectory

from deployment import FIRST_HOUR, Deployment

from elaal.market import LogLayout, write_logs
from elaal.settings import Settings

HOURS = {"listing": 24, "search": 240}


def main(grain: str, file_format: str, scratch: Path) -> None:
    hours = range(FIRST_HOUR, FIRST_HOUR + HOURS[grain])
    layout = LogLayout(grain, file_format, hours_per_file=len(hours))
    logs = write_logs(scratch / "made", Settings(), hours, layout=layout, ad_loads={})
    (file,) = logs.files
    run = Deployment(scratch / "home").run([file], hours.stop)
    print(
        f"{logs.rows:,} rows in {file.stat().st_size / 1e9:.1f} GB of {file_format}: "
        f"{run.seconds:.0f} s, {run.peak_gb:.1f} GB of memory"
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--grain", choices=HOURS, default="listing")
    parser.add_argument("--format", choices=("csv", "parquet"), default="csv")
    options = parser.parse_args()
    with TemporaryDirectory() as folder:
        main(options.grain, options.format, Path(folder))
