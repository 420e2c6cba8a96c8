"""How the simulator says no: to an API caller, and to the code that drives it."""


class SimulatorError(Exception):
    """Eloqua's own pages would not have let a user do this, or the app failed the user."""


class Refusal(Exception):
    """Raised anywhere under a view to answer with this status and JSON body."""

    def __init__(self, status: int, body: object = None) -> None:
        super().__init__(status, body)
        self.status = status
        self.body = body


def invalid(field: str, constraint: str, value: object = None, *, status: int = 400) -> Refusal:
    """A validation failure in the shape of the Bulk and Cloud APIs."""
    failure = {"field": field, "value": value, "constraint": constraint}
    return Refusal(status, {"failures": [{k: v for k, v in failure.items() if v is not None}]})
