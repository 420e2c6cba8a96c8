from unittest import mock

import pytest

from elqrelay.intake.feedback.loading import Loader
from tests.support.loop import ADA

pytestmark = pytest.mark.slow


def test_a_stopped_load_says_to_run_it_again_and_that_completes_it(loop):
    loop.mail(ADA)
    loop.feed.opt_out(ADA)
    files = loop.export()
    with mock.patch.object(Loader, "finish", side_effect=KeyboardInterrupt):
        assert "Run this again" in loop.command("feedback", "load", *files)
    loop.load(*files, "--dry-run")
    loop.load(*files)
    history = [(each["by"], each["what"]) for each in loop.json("installs", "history")]
    assert history[:2] == [
        ("operator", f"Loaded {len(files)} event files"),
        ("operator", f"Began to load {len(files)} event files, but was stopped before the end"),
    ]
    assert loop.unsubscribed == {ADA}
