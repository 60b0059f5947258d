"""Programs that come from system packages."""

import os
import shutil

import pytest


def tool(name):
    """The path of a system program. Where it is missing the test skips, but in CI it fails."""
    if path := shutil.which(name):
        return path
    return (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)(f"{name} is not installed")
