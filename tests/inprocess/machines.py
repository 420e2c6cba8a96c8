"""Runs as much of the States Language as the app's definitions use."""

import json
from functools import partial
from itertools import count

from tests.inprocess.aws import refusal


class Machines:
    """`definitions` is keyed by ARN. `invoke` takes a task's resource and its input."""

    def __init__(self, definitions, clock, invoke, send_message):
        self.running = set()
        self.transitions = 0
        self._definitions = definitions
        self._clock = clock
        self._invoke = invoke
        self._send_message = send_message
        self._started = set()
        self._waiting = {}
        self._tokens = count()

    def start_execution(self, stateMachineArn, name, input):
        arn = f"{stateMachineArn.replace(':stateMachine:', ':execution:')}:{name}"
        if arn in self._started:
            raise refusal("ExecutionAlreadyExists", "start_execution")
        self._started.add(arn)
        self.running.add(arn)
        definition = self._definitions[stateMachineArn]
        self._go(0, arn, definition["States"], definition["StartAt"], json.loads(input))

    def describe_execution(self, executionArn):
        if executionArn not in self._started:
            raise refusal("ExecutionDoesNotExist", "describe_execution")
        return {"status": "RUNNING" if executionArn in self.running else "SUCCEEDED"}

    def send_task_success(self, taskToken, output):
        if taskToken not in self._waiting:
            raise refusal("TaskTimedOut", "send_task_success")
        self._resume(taskToken)

    def _resume(self, token):
        if then := self._waiting.pop(token, None):
            then()

    def _go(self, wait, *where):
        self._clock.after(wait, partial(self._enter, *where))

    def _enter(self, arn, states, name, data):
        self.transitions += 1
        state = states[name]

        def at(path):
            return data[path.removeprefix("$.")]

        match state["Type"]:
            case "Succeed":
                self.running.remove(arn)
            case "Wait":
                self._go(at(state["SecondsPath"]), arn, states, state["Next"], data)
            case "Choice":
                chosen = (c for c in state["Choices"] if at(c["Variable"]) == c["StringEquals"])
                self._go(0, arn, states, next(chosen, {"Next": state["Default"]})["Next"], data)
            case "Task" if state["Resource"].endswith("sendMessage.waitForTaskToken"):
                token, parameters = str(next(self._tokens)), state["Parameters"]
                self._waiting[token] = partial(self._go, 0, arn, states, state["Next"], data)
                self._clock.after(at(state["TimeoutSecondsPath"]), partial(self._resume, token))
                body = {
                    key.removesuffix(".$"): token if path == "$$.Task.Token" else at(path)
                    for key, path in parameters["MessageBody"].items()
                }
                self._send_message(at(parameters["QueueUrl.$"]), json.dumps(body))
            case "Task":
                self._go(0, arn, states, state["Next"], self._invoke(state["Resource"], data))
