"""Drivers and tools that a machine may lack."""

import os

import pytest

MESA_AS_GPU = {"RUSTICL_ENABLE": "llvmpipe", "RUSTICL_DEVICE_TYPE": "gpu"}


def need(is_there, why):
    """What a developer may lack, CI must have."""
    if not is_there:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(why)
