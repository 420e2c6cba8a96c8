"""One `elqrelay local --connected` serves these tests, on a copy of the services' folder."""

import json
import os
import re
import shutil
import signal
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest
import requests
from playwright.sync_api import expect

import elqrelay_services
from elqrelay_tools.local.stack import aws_pointed_at
from elqrelay_tools.stack import Stack
from tests.support.harness import eventually
from tests.support.shell import output, run

pytestmark = pytest.mark.local_stack

COMMAND = [sys.executable, "-c", "from elqrelay_tools.cli import main; main()", "local"]
MINE = """\
import logging, pathlib, time
from elqrelay import app

@app.action("mine", fields={{"email": "{{{{Contact.Field(C_EmailAddress)}}}}"}})
def mine(record, step):
    {}
"""


class Local:
    def __init__(self, folder):
        self.folder, self.scratch = folder, folder / "scratch"
        self.services = folder / "elqrelay_services"
        shutil.copytree(elqrelay_services.__path__[0], self.services)
        self.scratch.mkdir()
        options = ["--ready-file", folder / "ready.json", "--client-id", "mine", "--connected"]
        with (folder / "printed").open("w") as printed:
            self.process = subprocess.Popen(
                [*COMMAND, *options, "--time-scale", "0.1"],
                env=os.environ | {"TMPDIR": str(self.scratch), "PYTHONPATH": str(folder)},
                stdout=printed,
            )

    def wait_until_ready(self):
        ready = self.folder / "ready.json"
        eventually(lambda: ready.exists() or self.process.poll() is not None)
        self.described = json.loads(ready.read_text())
        self.console = self.described["eloqua_url"]

    @property
    def printed(self):
        return (self.folder / "printed").read_text()

    def shows(self, text):
        assert eventually(lambda: text in self.printed)

    def save(self, name, source):
        """Returns what the command said of it. With no source, the file is removed."""
        before, path = len(self.printed), self.services / name
        path.unlink() if source is None else path.write_text(source)
        said = re.compile(r"^(Reloaded|Not reloaded.*\n).+\n", re.M)
        return eventually(lambda: said.search(new := self.printed[before:]) and new)

    def press(self, action, **form):
        return requests.post(f"{self.console}/console/{action}", data=form).text

    def add_step(self, service):
        return re.search(r"instance (\S+)<", self.press("add", service=service))[1]

    def push(self, step, addresses):
        """Returns the execution's id."""
        pushed = self.press("push", step=step.replace("-", ""), addresses=addresses)
        return max(re.findall(r"Execution (\d+)", pushed))

    def configure(self, step, **settings):
        (self.folder / "step.json").write_text(json.dumps(settings))
        output("step", "configure", "--instance", step, "--file", self.folder / "step.json")

    def stop(self):
        self.process.send_signal(signal.SIGTERM)
        self.process.wait()


@pytest.fixture(scope="module")
def local(tmp_path_factory):
    running = Local(tmp_path_factory.mktemp("local"))
    try:
        running.wait_until_ready()
        variables = dict(re.findall(r" (AWS_\w+)=(\S+)", running.printed))
        variables |= dict.fromkeys(("NO_PROXY", "no_proxy"), "127.0.0.1")
        with aws_pointed_at(SimpleNamespace(aws_environment=variables)):
            yield running
    finally:
        running.stop()


def processes_using(folder):
    found = []
    for environ in Path("/proc").glob("[0-9]*/environ"):
        try:
            found += [environ.parent.name] * (str(folder).encode() in environ.read_bytes())
        except OSError:
            continue
    return found


def test_an_author_adds_edits_breaks_and_removes_a_service_and_sees_what_it_does(local):
    go_on = local.folder / "go-on"
    waiting = f"""print("began with", record["email"])
    while not pathlib.Path({str(go_on)!r}).exists(): time.sleep(0.05)
    logging.getLogger(__name__).info("first version")"""
    (local.services / "test_mine.py").write_text("import no_such_test_tool")
    assert "Reloaded mine.py. Added mine." in local.save("mine.py", MINE.format(waiting))
    step = local.add_step("mine")
    first = local.push(step, "ada@example.com")
    local.shows("began with ada@example.com")  # while the function is still running

    local.save("mine.py", MINE.format('raise ValueError("no luck for " + record["email"])'))
    go_on.touch()
    local.shows("INFO elqrelay_services.mine: first version")
    local.shows(f"execution={first}  outcomes=done:1")  # the edit did not cut it short

    local.save("mine.py", "def broken(:")
    local.shows(f'File "{local.services}/mine.py", line 1\n    def broken(:')
    second = local.push(step, "bob@example.com")
    local.shows("ValueError: no luck for bob@example.com")  # from the last version that loaded
    assert f'File "{local.services}/mine.py", line 6, in mine' in local.printed
    assert "Kept the new records" not in local.printed

    def messages(execution):
        entries = json.loads(output("logs", "--execution", execution, "--json"))
        return [entry["message"] for entry in entries]

    local.shows(f"execution={second}  outcomes=unknown:1")
    eventually(lambda: "The service raised an exception" in messages(second))
    eventually(lambda: "Finished the syncs" in messages(first))
    assert messages(first) == [
        "Accepted a notification",
        "Kept the new records",
        "Delivered",
        "Finished the syncs",
    ]
    assert " began with ada@example.com\n" in output("logs")

    assert "Removed mine." in local.save("mine.py", None)
    assert "the app no longer has this action" in requests.get(local.console).text


def test_chosen_contacts_are_mailed_and_sent_on_through_a_second_step(local, page):
    local.configure(local.add_step("responsys-email"), campaign="Welcome")
    local.configure(local.add_step("responsys-event"), list="CONTACTS", event="SignedUp")
    page.goto(local.console)
    email, event = (page.get_by_role("article", name=f"responsys-{n}") for n in ("email", "event"))

    people = [f"reader{number}@example.com" for number in range(101)]
    email.get_by_label("Addresses").fill(", ".join([*people, people[0].upper(), "odd@invalid"]))
    email.get_by_role("button", name="Push these").click()
    page.get_by_label("Service").select_option("responsys-sms")
    local.save("newer.py", MINE.format("pass"))
    expect(page.get_by_role("option", name="mine (action)")).to_be_attached()
    expect(page.get_by_label("Service")).to_have_value("responsys-sms")

    expect(email.get_by_label("Whom to send on")).to_contain_text("complete (101) errored (1)")
    email.get_by_role("button", name="Send on").click()
    expect(event.get_by_text("101 complete")).to_be_visible()
    expect(page.get_by_role("heading", name="Responsys outbox")).to_contain_text("202")

    email.get_by_label("Addresses").fill("reader0@example.com reader1")
    email.get_by_role("button", name="Push these").click()
    expect(page.get_by_role("alert")).to_have_text("'reader1' is not an email address")


def test_a_message_goes_from_a_file_to_the_send_queue_and_its_key_sends_once(local):
    file = local.folder / "message.json"
    message = {"idempotency_key": "order-1", "recipients": [{"email": "eve@example.com"}]}
    file.write_text(json.dumps(message))
    assert "campaign: Field required" in run("queue", "send", "--file", file)[1]
    file.write_text(json.dumps(message | {"campaign": "Receipt", "transactional": True}))
    assert "Queued Receipt" in output("queue", "send", "--file", file)
    local.shows("instance=send-queue-transactional")
    assert "<td>Receipt</td><td>eve@example.com" in requests.get(local.console).text
    assert json.loads(output("queue", "send", "--file", file, "--json"))["key_used"]

    file.write_text(json.dumps(message | {"campaign": "Receipt", "install": "one"}))
    assert "--install another" in run("queue", "send", "--file", file, "--install", "two")[1]


def test_a_message_goes_from_a_file_to_a_feeder(local):
    feeder, file = local.add_step("queue-feeder"), local.folder / "records.json"
    local.configure(feeder, fields={"email": "{{Contact.Field(C_EmailAddress)}}"})
    file.write_text(json.dumps({"records": [{"email": ["fed@example.com"]}]}))
    assert "where text belongs" in run("queue", "feed", "--instance", feeder, "--file", file)[1]
    file.write_text(json.dumps({"records": [{"email": "fed@example.com"}]}))
    assert "held until" in output("queue", "feed", "--instance", feeder, "--file", file)
    stack = Stack("elqrelay")
    (install,) = stack.installs()
    assert eventually(lambda: list(stack.store.pages.of(install.id, feeder)))


def test_the_outputs_are_printed_together_or_one_alone(local):
    assert output("outputs", "BaseUrl") == local.described["base_url"] + "\n"
    assert json.loads(output("outputs", "--json"))["SendQueueUrl"] in output("outputs")
    assert "It has AlarmTopicArn, " in run("outputs", "Nothing")[1]


@pytest.mark.skipif(sys.platform != "linux", reason="it looks for processes in /proc")
def test_local_runs_until_it_is_stopped_and_leaves_nothing(local):
    """It comes last."""
    described, scratch = local.described, local.scratch
    assert requests.get(described["base_url"] + "/app/status").status_code == 401
    assert requests.get(described["eloqua_url"]).ok
    assert len(processes_using(scratch)) > 2
    local.stop()
    assert local.process.returncode == 0
    assert described["client_id"] == "mine"
    assert list(described) == [
        *("base_url", "aws_endpoint_url", "stack_name", "client_id", "client_secret"),
        *("eloqua_url", "responsys_url"),
    ]
    eventually(lambda: not processes_using(scratch), timeout=10)
    assert not list(scratch.iterdir())
