"""Whether a home's figures are simulated, which every page must then say."""

from elaal.home import Home
from elaal.intake.catalog import open_catalog
from elaal.intake.lake import Lake
from elaal.market import FILE_PREFIX


def has_only_simulated_logs(home: Home) -> bool:
    with open_catalog(Lake(home.state)) as catalog:
        names = catalog.known_files()
    return bool(names) and all(name.rpartition("/")[2].startswith(FILE_PREFIX) for name in names)
