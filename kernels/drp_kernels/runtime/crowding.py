"""Noticing that other programs keep a kernel's threads from running.

A sleeping thread whose core is taken may not be woken for milliseconds, and a small solve waits for
its threads hundreds of times. No way of waiting mends that, but doing without the threads does.
"""

# A team that gets less than this share of one core, in all, is no quicker than one thread.
_LEAST_CORES = 0.9
# In seconds of processor time. The credit carries a team through a hiccup of an idle machine.
_MOST_CREDIT, _MOST_DEBT = 0.1, 0.02
# The rest is long against the time lost, so that trying the team again costs little.
_REST_PER_DEBT, _LONGEST_REST = 25, 3.0


class Crowding:
    """The account of one team of threads. All times are in seconds."""

    def __init__(self) -> None:
        self._credit = 0.0
        self._rests_until = float("-inf")

    def team_rests(self, now: float) -> bool:
        return now < self._rests_until

    def record(self, start: float, end: float, processor_time: float) -> None:
        """Enter a kernel that the team has run."""
        gain = processor_time - _LEAST_CORES * (end - start)
        self._credit = min(self._credit + gain, _MOST_CREDIT)
        if self._credit < -_MOST_DEBT:
            self._rests_until = end + min(-self._credit * _REST_PER_DEBT, _LONGEST_REST)
            self._credit = 0.0
