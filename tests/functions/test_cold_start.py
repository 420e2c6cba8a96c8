import subprocess
import sys

import pytest

from elqrelay_tools import sources

HEAVY = {"pydantic", "requests", "jinja2", "cryptography", "phonenumbers", "elqrelay_services"}


def loaded_by(function):
    code = f"import sys, functions.{function}.app; print(*sys.modules)"
    output = subprocess.check_output([sys.executable, "-c", code], cwd=sources.ROOT, text=True)
    return set(output.split())


@pytest.mark.parametrize("function", ["notify", "firehose"])
def test_the_calls_that_eloqua_waits_for_load_nothing_heavy(function):
    assert not loaded_by(function) & HEAVY


def test_a_worker_loads_soap_and_phone_numbers_only_when_it_uses_them():
    loaded = loaded_by("responsys_trigger")
    assert "pydantic" in loaded
    assert not loaded & {"elqrelay.responsys.soap", "phonenumbers", "cryptography"}
