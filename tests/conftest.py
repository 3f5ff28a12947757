import os

import pytest

os.environ["MPLBACKEND"] = "Agg"


@pytest.fixture(autouse=True, scope="session")
def _own_cache(tmp_path_factory):
    """The tests neither read nor fill the user's cache of compiled code."""
    os.environ["SYMLOAD_CACHE"] = str(tmp_path_factory.mktemp("cache"))
