"""An install looks for its site among all the others."""

from tests.support.inprocess.scene import Scene


def test_installing_takes_no_more_requests_for_each_earlier_install(stack):
    def requests():
        before = stack.aws.requests.total()
        Scene(stack)
        return stack.aws.requests.total() - before

    counts = [requests() for _ in range(6)]
    assert counts[-1] <= counts[1]
