"""Whether a home's figures are simulated, which every page must then say."""

from elaal.home import Home
from elaal.intake.lake.catalog import open_catalog
from elaal.intake.lake.files import Lake
from elaal.market import FILE_PREFIX


def has_only_simulated_logs(home: Home) -> bool:
    with open_catalog(Lake(home.state)) as catalog:
        names = (name.rpartition("/")[2] for name in catalog.file_names())
        return any(catalog.file_names()) and all(name.startswith(FILE_PREFIX) for name in names)
