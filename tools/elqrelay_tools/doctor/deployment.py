"""Checks of the stack itself."""

from collections.abc import Sequence
from contextlib import suppress

import requests

from elqrelay.operations.sweep import stalled
from elqrelay.store.installs import Install
from elqrelay.web.signature import sign
from elqrelay_tools.dead_letters import DeadLetters
from elqrelay_tools.doctor.findings import Finding
from elqrelay_tools.stack import NotThere, Stack

_CHECK_URL = "Check that PublicUrl is the whole address that leads to the API, with its base path"


def signed_call(stack: Stack) -> Finding:
    check, url = "A signed call is answered", f"{stack.base_url}/app/status"
    try:
        query = sign("GET", url, {"install": "doctor"}, *stack.client_credentials())
    except NotThere:
        advice = "Register the app (`elqrelay registration`), and deploy with its id and secret"
        return Finding(check, "failed", "The stack has no client id and secret", advice)
    try:
        response = requests.get(f"{url}?{query}", timeout=30, allow_redirects=False)
    except requests.RequestException as error:
        # The exception's own text would quote the signed URL.
        detail = f"{url} could not be reached ({type(error).__name__})"
        return Finding(check, "failed", detail, _CHECK_URL)
    body: dict[str, object] = {}
    with suppress(ValueError, TypeError):
        body = dict(response.json())
    if response.status_code == 200 and body.get("status") == "up":
        return Finding(check, detail=url)
    reason = str(body.get("error") or body.get("message") or "not the app's status")
    if response.status_code >= 500:
        advice = f"Read the log group {stack.outputs['LogGroupName']}"
    else:
        advice = "Set this computer's clock" if "timestamp" in reason else _CHECK_URL
    return Finding(check, "failed", f"{url} answered {response.status_code}: {reason}", advice)


def installed(installs: Sequence[Install]) -> Finding:
    check = "The app is installed"
    if installs:
        return Finding(check, detail=", ".join(each.site_name for each in installs))
    advice = "Open the install URL that Eloqua shows on the app's page in AppCloud Developer"
    return Finding(check, "warning", "No site has installed it", advice)


def dead_letters(stack: Stack) -> Finding:
    check, dead = "There are no dead letters", DeadLetters(stack)
    held = [f"{count} in {queue}" for queue in dead.queues if (count := dead.count(queue))]
    if not held:
        return Finding(check)
    advice = "`elqrelay dlq list` gives the reasons. Mend them, then run `elqrelay dlq redrive`"
    return Finding(check, "failed", ", ".join(held), advice)


def stalled_work(stack: Stack) -> Finding:
    check = "No work has stalled"
    if not (pages := list(stalled(stack.store))):
        return Finding(check)
    oldest, problem = pages[0]
    detail = (
        f"Stalled pages: {len(pages)}. The oldest is in execution {oldest.execution} "
        f"of install {oldest.install}: {problem or 'it has met no error'}"
    )
    advice = "`elqrelay executions list` shows them. They resume once the cause is mended"
    return Finding(check, "failed", detail, advice)
