"""How many ads to show for each search query. Only `elaal.serving` is a public module."""

import sys
from pathlib import Path

# The wheel keeps the client's code in a folder of its own, so that it shares no file with an
# installed elaal-client. The folder comes first, since that one may be of another release.
if (_client := Path(__file__).parent / "_bundled" / "client").is_dir():
    sys.path.insert(0, str(_client))
