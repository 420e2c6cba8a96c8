import pytest

from elqrelay import Reject, app
from elqrelay.bodies import Malformed
from elqrelay.consuming import DELIVERIES
from elqrelay.intake.attempts import attempt

pytestmark = pytest.mark.usefixtures("services")


def fail(error, number, *, repeatable=True):
    app.listener("mine", repeatable=repeatable)(lambda event, context: None)
    with attempt(app.get("mine"), number):
        raise error


def test_a_bug_is_left_for_the_queue_to_redeliver():
    with pytest.raises(KeyError):
        fail(KeyError("count"), DELIVERIES - 1)


@pytest.mark.parametrize(
    ("error", "number", "repeatable", "reason"),
    [
        (KeyError("count"), DELIVERIES, True, "mine: KeyError: 'count'"),
        (KeyError("count"), 1, False, "mine: KeyError: 'count'"),
        (Reject("No good"), 1, True, "mine: No good"),
    ],
)
def test_a_failure_that_will_not_be_tried_again_keeps_its_reason(error, number, repeatable, reason):
    with pytest.raises(Malformed, match=reason):
        fail(error, number, repeatable=repeatable)
