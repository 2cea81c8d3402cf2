"""Tests skip themselves without the inputs that are not in the repository. CI must have them."""

import os

import pytest

from tck.scenarios import KIT, directories
from test_legacy import DUMPS, NAMES

pytestmark = pytest.mark.skipif(not os.environ.get("CI"), reason="the inputs are optional here")


def test_the_tck_is_there():
    assert directories(), f"the openCypher TCK is not in {KIT}; set TCK_DIR"


def test_the_legacy_dumps_are_there():
    missing = [n for n in range(10, 20) if not any(name.startswith(f"v{n}-") for name in NAMES)]
    assert not missing, f"{DUMPS} has no dumps of these encodings"
