import heapq
import time
from itertools import count


class Clock:
    """What is to happen and when. `traveller` is time_machine's, which moves `time.time`."""

    def __init__(self, traveller):
        self._traveller = traveller
        self._agenda = []
        self._order = count()

    def after(self, seconds, action):
        heapq.heappush(self._agenda, (time.time() + seconds, next(self._order), action))

    def skip(self, seconds):
        """Time passes, and nothing runs."""
        self._traveller.shift(max(0, seconds))

    def run(self, seconds):
        """Run all that falls due in this time. Returns True if nothing is left to run."""
        end = time.time() + seconds
        while self._agenda and self._agenda[0][0] <= end:
            due, _, action = heapq.heappop(self._agenda)
            self.skip(due - time.time())
            action()
        if self._agenda:
            self.skip(end - time.time())
        return not self._agenda

    def clear(self):
        self._agenda.clear()
