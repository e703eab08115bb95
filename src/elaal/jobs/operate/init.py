"""Makes a new home."""

from importlib.resources import files

from elaal.files import write_text
from elaal.home import Home


def init(home: Home) -> bool:
    """Sets up the home, and returns whether it wrote `elaal.yaml`. An existing one is kept."""
    is_new = not home.settings_file.exists()
    if is_new:
        write_text(home.settings_file, (files("elaal.settings") / "elaal.yaml").read_text())
    home.logs(home.settings()).mkdir(parents=True, exist_ok=True)
    return is_new
