import os
import shutil

import pytest


@pytest.fixture
def tool():
    """Finds a program. Its absence skips the test, except in CI, which must run every check."""

    def find(name):
        path = shutil.which(name)
        if path is None:
            (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{name} is not installed")
        return path

    return find
