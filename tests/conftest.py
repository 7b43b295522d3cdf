import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def reference_data():
    folder = os.environ.get("SMOKEHAWK_REFERENCE_DATA")
    if not folder:
        pytest.skip("SMOKEHAWK_REFERENCE_DATA does not name a folder of real measurements")
    return Path(folder)
