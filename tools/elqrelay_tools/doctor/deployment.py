"""Checks of the stack itself."""

from collections import Counter
from collections.abc import Sequence
from contextlib import suppress

import boto3
import requests

from elqrelay.operations.sweep import stalled
from elqrelay.store.installs import Install
from elqrelay.web.signature import sign
from elqrelay_tools.dead_letters import DeadLetters
from elqrelay_tools.doctor.findings import Check, Finding
from elqrelay_tools.stack import NotThere, Stack

MOST_LETTERS = 50
HEADROOM = 50  # invocations for Eloqua's calls, which come a few at a time from each site

_CHECK_URL = "Check that PublicUrl is the whole address that leads to the API, with its base path"


def signed_call(stack: Stack) -> Finding:
    check = Check("A signed call is answered", "The app does not answer a signed call")
    url = f"{stack.base_url}/app/status"
    try:
        query = sign("GET", url, {"install": "doctor"}, *stack.client_credentials())
    except NotThere:
        advice = "Register the app (`elqrelay registration`), and deploy with its id and secret"
        return check.failed("The stack has no client id and secret", advice)
    try:
        response = requests.get(f"{url}?{query}", timeout=30, allow_redirects=False)
    except requests.RequestException as error:
        # The exception's own text would quote the signed URL.
        detail = f"{url} could not be reached ({type(error).__name__})"
        return check.failed(detail, _CHECK_URL)
    body: dict[str, object] = {}
    with suppress(ValueError, TypeError):
        body = dict(response.json())
    if response.status_code == 200 and body.get("status") == "up":
        return check.passed(url)
    reason = str(body.get("error") or body.get("message") or "not the app's status")
    if response.status_code >= 500:
        advice = f"Read the log group {stack.outputs['LogGroupName']}"
    else:
        advice = "Set this computer's clock" if "timestamp" in reason else _CHECK_URL
    return check.failed(f"{url} answered {response.status_code}: {reason}", advice)


def installed(installs: Sequence[Install]) -> Finding:
    check = Check("The app is installed", "The app is not installed")
    if installs:
        return check.passed(", ".join(each.site_name for each in installs))
    advice = "Open the install URL that Eloqua shows on the app's page in AppCloud Developer"
    return check.failed("No site has installed it", advice, essential=False)


def concurrency(stack: Stack) -> Finding:
    check = Check("Lambda has room for Eloqua's calls", "Lambda may lack room for Eloqua's calls")
    functions = boto3.client("lambda")
    setting = functions.get_function_concurrency(FunctionName=stack.resources["Notify"])
    if reserved := setting.get("ReservedConcurrentExecutions"):
        detail = f"{reserved} invocations are reserved for notifications"
        if reserved >= HEADROOM:
            return check.passed(detail)
        advice = f"They can have no more, so raise ReservedConcurrency to {HEADROOM} at least"
        return check.failed(detail, advice, essential=False)
    free = functions.get_account_settings()["AccountLimit"]["UnreservedConcurrentExecutions"]
    readers = (
        name.removesuffix("Messages") for name in stack.resources if name.endswith("Messages")
    )
    found = (functions.list_event_source_mappings(FunctionName=stack.resources[r]) for r in readers)
    caps = [
        m["ScalingConfig"]["MaximumConcurrency"] for f in found for m in f["EventSourceMappings"]
    ]
    background = sum(caps) + len(stack.installs()) + 1  # a sync run for each, and the sweep
    detail = (
        f"The account has {free} unreserved invocations, and background work may use {background}"
    )
    if free >= background + HEADROOM:
        return check.passed(detail)
    advice = (
        "In Service Quotas, ask for 1,000 concurrent executions of Lambda. "
        "Until then, deploy with a lower WorkerConcurrency"
    )
    return check.failed(detail, advice, essential=False)


def dead_letters(stack: Stack) -> Finding:
    check, dead = Check("There are no dead letters", "There are dead letters"), DeadLetters(stack)
    counts = Counter(letter.queue for letter in dead.read(dead.queues, MOST_LETTERS))
    held = [f"{n}{' or more' * (n == MOST_LETTERS)} in {queue}" for queue, n in counts.items()]
    if not held:
        return check.passed()
    advice = "`elqrelay dlq list` gives the reasons. Mend them, then run `elqrelay dlq redrive`"
    return check.failed(", ".join(held), advice)


def stalled_work(stack: Stack) -> Finding:
    check = Check("No work has stalled", "Work has stalled")
    if not (pages := list(stalled(stack.store))):
        return check.passed()
    oldest, problem = pages[0]
    executions = {(page.install, page.instance, page.execution) for page, _ in pages}
    detail = (
        f"Executions with stalled records: {len(executions)}. The oldest is "
        f"execution {oldest.execution} of install {oldest.install}: "
        f"{problem or 'it has met no error'}"
    )
    advice = "`elqrelay executions list` shows them. They resume once the cause is mended"
    return check.failed(detail, advice)
