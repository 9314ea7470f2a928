"""What the tests do when the outside media are not there."""

import os
import subprocess
import sys

import pytest

from helpers.running import ROOT


@pytest.mark.parametrize(
    ("ci", "is_named", "outcome"),
    [("true", True, "1 error"), ("true", False, "1 skipped"), ("", True, "1 skipped")],
)
def test_media_that_are_named_and_missing_fail_in_ci(tmp_path, ci, is_named, outcome):
    env = {**os.environ, "CI": ci, "HDRVID_TEST_MEDIA": str(tmp_path / "missing") if is_named else ""}
    test = "tests/vision/test_adrian.py::test_it_is_within_015_log_of_blackwell"
    command = [sys.executable, "-m", "pytest", "-n", "0", "-p", "no:cacheprovider", test]
    assert outcome in subprocess.run(command, cwd=ROOT, env=env, capture_output=True, text=True).stdout
