"""Someone who follows a page of the manual, with a stack that has what its examples speak of."""

import json
import re
from contextlib import contextmanager
from glob import glob
from pathlib import Path

from typer.testing import CliRunner

from elqrelay_services import app
from elqrelay_tools import registration
from elqrelay_tools.cli import cli
from elqrelay_tools.local.deployment import read_template
from elqrelay_tools.sources import ROOT
from tests.support.inprocess.stack import CLIENT, running
from tests.support.loading import EXAMPLES, registered
from tests.support.loop import Loop
from tests.support.manual import fences

JANE = "jane@example.com"
FIELDS = {"email": "{{Contact.Field(C_EmailAddress)}}", "city": "{{Contact.Field(C_City)}}"}
OWN_FEEDERS = {"docs/writing-a-service.md": ("webinar-attendees", {})}
SAMPLES = {".json": ("json",), ".csv": ("csv",)}
SOME_ROWS_REJECTED = 3  # which the example of an import shows on purpose
PLACEHOLDER = re.compile(r"\$?[A-Z_]+")


@contextmanager
def reading(page, folder, monkeypatch):
    with registered(EXAMPLES), running() as stack, monkeypatch.context() as patch:
        reader = Reader(page, Loop(stack, folder))
        patch.chdir(folder)
        patch.setattr("elqrelay_tools.stack.Stack", lambda name: stack.stack)
        patch.setattr("elqrelay.eloqua.bulk.FIRST_POLL", 0.005)
        for name in ("ELOQUA_ACCESS_TOKEN", "RESPONSYS_API", "RESPONSYS_PRIVATE_KEY_FILE"):
            patch.delenv(name, raising=False)
        for name, value in reader.environment().items():
            patch.setenv(name, value)
        yield reader


class Reader:
    """The site has mailed Jane, whose opt-out is held. It also has an active feeder."""

    def __init__(self, page, loop):
        self._page, self._loop = page, loop
        stack = loop.stack
        _add_what_commands_read(stack)
        stack.eloqua.register(registration.forms(stack.base_url, app))
        self._feeder = loop.customer.add_step(
            *OWN_FEEDERS.get(page, ("queue-feeder", {"fields": FIELDS}))
        )
        self._feeder.activate()
        loop.mail(JANE)
        loop.set(hold_above=0)
        loop.feed.opt_out(JANE)
        loop.load(*loop.export("SENT", "OPT_OUT", "OPT_IN"))
        loop.site.reports["campaignAnalysis/emailActivities"] = [{"eloquaCampaignId": 12}]
        for file in loop.folder.iterdir():
            file.unlink()
        loop.feed.open(JANE)
        loop.export()
        (loop.folder / "events").symlink_to(ROOT / "events")
        (loop.folder / "password.txt").write_text(loop.account.password)
        (loop.folder / "key.pem").write_text(loop.feed.private_key)
        (held,) = loop.status["held"]
        self._ids = {
            "INSTALL": loop.install,
            "INSTANCE": loop.step.id,
            "EXECUTION": str(loop.execution.id),
            "GROUP": held["id"],
            "CLIENT_ID": CLIENT["client_id"],
            "NAME": loop.account.user,
        }

    def environment(self):
        stack, site, account = self._loop.stack, self._loop.site, self._loop.account
        return {
            "ELOQUA_LOGIN_URL": stack.eloqua.url,
            "ELOQUA_SITE": site.name,
            "ELOQUA_USER": site.user,
            "ELOQUA_PASSWORD": site.password,
            "ELOQUA_APP_ID": CLIENT["client_id"],
            "RESPONSYS_LOGIN_URL": stack.responsys.url,
            "RESPONSYS_USER": account.user,
            "RESPONSYS_PASSWORD": account.password,
        }

    def type(self, command):
        """Runs it, answers yes to its question, and lets the stack finish what it began."""
        words, where = list(command.words), f"{self._page}:{command.line + 1}: {command.words}"
        source, target = _take_redirection(words, "<"), _take_redirection(words, ">")
        if words[0] == "echo":
            printed = " ".join(words[1:])
        else:
            assert words[0] == "elqrelay", f"{where} is neither run nor listed in NOT_RUN"
            arguments = [str(each) for each in self._filled(words[1:], command.line)]
            typed = Path(source).read_text() if source else "y\n"
            result = CliRunner().invoke(cli, arguments, typed)
            assert result.exit_code in (0, SOME_ROWS_REJECTED), (
                f"{where}: {result.exception!r} {result.output}"
            )
            printed = result.stdout
            self._loop.stack.settle()
        if target:
            Path(target).write_text(printed)

    def _filled(self, words, line):
        stack, ids = self._loop.stack, dict(self._ids)
        if words[:2] == ["queue", "feed"]:
            ids["INSTANCE"] = self._feeder.id
        for flag, word in zip(["", *words], words, strict=False):
            name, equals, value = word.rpartition("=")
            if flag == "--login-url":
                yield stack.responsys.url
            elif flag == "--host":
                yield from ("127.0.0.1", "--port", stack.responsys.sftp.port)
            elif PLACEHOLDER.fullmatch(value) and flag in ("--install", "--instance"):
                yield ids[flag.removeprefix("--").upper()]
            elif value.removeprefix("$") in ids:
                yield name + equals + ids[value.removeprefix("$")]
            elif "*" in word:
                yield from glob(word) or [word]
            else:
                if flag not in ("-o", "--output", "--rejects"):
                    self._write_sample(Path(word), line, ids)
                yield word

    def _write_sample(self, file, line, ids):
        """A file that no command has written is the page's nearest sample."""
        if file.suffix not in SAMPLES or file.exists():
            return
        samples = fences(self._page, *SAMPLES[file.suffix])
        assert samples, f"{self._page} does not show what is in {file}"
        text = min(samples, key=lambda each: max(line - each.map[1], each.map[0] - line)).content
        for key in ("install", "instance"):
            text = re.sub(rf'"{key}": "[^"]*"', f'"{key}": {json.dumps(ids[key.upper()])}', text)
        file.write_text(text)


def _take_redirection(words, sign):
    if sign not in words:
        return None
    at = words.index(sign)
    words.pop(at)
    return words.pop(at)


def _add_what_commands_read(stack):
    """This stack has no Lambda, logs or dead-letter queues to ask, so each has nothing to say."""
    stack.stack.resources = {name: name for name in read_template()["Resources"]}
    stack.stack.outputs = {"BaseUrl": stack.base_url, "LogGroupName": "Logs"}
    stack.stack.outputs |= {"SendQueueUrl": "SendQueue", "FeedQueueUrl": "FeedQueue"}
    stack.aws.get_function_concurrency = lambda **_: {"ReservedConcurrentExecutions": 100}
    stack.aws.filter_log_events = lambda **_: {"events": []}
    stack.aws.receive_message = lambda **_: {}
