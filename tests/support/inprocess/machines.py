"""Runs as much of the States Language as the app's definitions use."""

import json
from functools import partial

from tests.support.inprocess.aws import refusal


class Machines:
    """`definitions` is keyed by ARN. `invoke` takes a task's resource and its input."""

    def __init__(self, definitions, clock, invoke):
        self.running = set()
        self.transitions = 0
        self._definitions = definitions
        self._clock = clock
        self._invoke = invoke
        self._started = set()

    def start_execution(self, stateMachineArn, name, input):
        arn = f"{stateMachineArn.replace(':stateMachine:', ':execution:')}:{name}"
        if arn in self._started:
            raise refusal("ExecutionAlreadyExists", "start_execution")
        self._started.add(arn)
        self.transitions += 1
        self.running.add(arn)
        definition = self._definitions[stateMachineArn]
        self._go(0, arn, definition["States"], definition["StartAt"], json.loads(input))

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
            case "Task":
                self._go(0, arn, states, state["Next"], self._invoke(state["Resource"], data))
