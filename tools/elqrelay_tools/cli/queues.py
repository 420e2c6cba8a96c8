"""`elqrelay queue`: put a message on a queue, as one of your own systems would."""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from elqrelay_tools.cli.settings_files import read_settings
from elqrelay_tools.cli.stack import DEFAULT_STACK, StackName, open_stack
from elqrelay_tools.cli.terminal import AsJson, CommandError, out, print_json

if TYPE_CHECKING:
    from elqrelay_tools.stack import Stack

queue_cli = typer.Typer(no_args_is_help=True, help="Put a message on the send or feed queue.")

MessageFile = Annotated[Path, typer.Option(help="The message, as a JSON object.")]
Install = Annotated[str | None, typer.Option("--install", help="If the file names none.")]

MAX_BYTES = 2**20


@queue_cli.command()
def send(
    file: MessageFile,
    install: Install = None,
    as_json: AsJson = False,
    stack_name: StackName = DEFAULT_STACK,
) -> None:
    """Check a message, and put it on the send queue. This mails its recipients."""
    from pydantic import ValidationError

    from elqrelay.installs.configuring import InvalidSettings
    from elqrelay.intake.queued_sends import Request
    from elqrelay.store.instances import SEND_QUEUE_STEPS
    from elqrelay.store.send_keys import execution_of

    message = read_settings(file)
    stack = open_stack(stack_name)
    installs = stack.installs(_agreed(message, "install", install))
    if len(installs) != 1:
        raise CommandError("Add --install. `elqrelay installs list` has the ids")
    message.setdefault("install", install or installs[0].id)
    try:
        request = Request.model_validate(message)
    except ValidationError as error:
        raise CommandError(f"{file} is not a valid send. {InvalidSettings.of(error)}") from None
    execution = execution_of(request.idempotency_key)
    is_repeat = any(
        list(stack.store.pages.of(installs[0].id, step, execution))
        for step in SEND_QUEUE_STEPS.values()
    )
    message_id = _put(stack, "SendQueueUrl", message)
    if as_json:
        print_json({"message_id": message_id, "execution": execution, "key_used": is_repeat})
        return
    if is_repeat:
        out.print("Queued, but this idempotency_key has been used, and a key sends only once.")
    else:
        out.print(f"Queued {request.campaign}. Recipients: {len(request.recipients):,}.")
    out.print(f"For the outcomes: elqrelay executions show {execution}", soft_wrap=True)


@queue_cli.command()
def feed(
    file: MessageFile,
    instance: Annotated[
        str | None, typer.Option("--instance", help="The feeder, if the file names none.")
    ] = None,
    install: Install = None,
    as_json: AsJson = False,
    stack_name: StackName = DEFAULT_STACK,
) -> None:
    """Check a message, and put it on the feed queue."""
    from elqrelay import bodies

    message = read_settings(file)
    if not (instance := _agreed(message, "instance", instance)):
        raise CommandError("Add --instance. `elqrelay step list` has the feeders' ids")
    try:
        records = [bodies.texts(each) for each in bodies.records(message, "records")]
    except bodies.Malformed as error:
        raise CommandError(f"{file} is not a valid message. {error}") from None
    if not records:
        raise CommandError(f"{file} has no records")
    stack = open_stack(stack_name)
    step = stack.instance(instance, _agreed(message, "install", install))
    if step.kind != "feeder":
        raise CommandError(f"{step.service} is not a feeder")
    ids = {"install": step.install, "instance": step.id}
    message_id = _put(stack, "FeedQueueUrl", message | ids)
    if as_json:
        print_json({"message_id": message_id})
    else:
        held = "" if step.active else " They are held until its campaign is active."
        out.print(f"Queued for {step.service}. Records: {len(records):,}.{held}")


def _agreed(message: dict[str, Any], key: str, option: str | None) -> str | None:
    if key not in message:
        return option
    if option not in (None, message[key]):
        raise CommandError(f"The file names the {key} {message[key]}, and --{key} another")
    return str(message[key])


def _put(stack: "Stack", output: str, message: dict[str, Any]) -> str:
    import boto3

    text = json.dumps(message, ensure_ascii=False, separators=(",", ":"))
    body = text.encode(errors="backslashreplace")
    if (size := len(body)) > MAX_BYTES:
        raise CommandError(f"The message has {size:,} bytes, and SQS takes {MAX_BYTES:,}. Split it")
    sent = boto3.client("sqs").send_message(
        QueueUrl=stack.outputs[output], MessageBody=body.decode()
    )
    return sent["MessageId"]
