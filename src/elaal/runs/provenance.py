"""Whether a home's figures are simulated, which every page must then say."""

from elaal.home import Home
from elaal.intake.lake.catalog import open_catalog
from elaal.intake.lake.files import Lake
from elaal.market import FILE_PREFIX


def rests_on_simulated_logs(home: Home) -> bool:
    """Returns whether any rows that count are simulated, with or without real ones beside them."""
    with open_catalog(Lake(home.state)) as catalog:
        names = catalog.names_with_active_rows()
    return any(name.rpartition("/")[2].startswith(FILE_PREFIX) for name in names)
