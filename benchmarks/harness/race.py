"""Interleaved timing, so that a noisy machine slows all contenders alike."""

import gc
import math
import statistics
import time

TOLERANCE = 1e-3  # a contender counts when its log-likelihood is this close to the best
ENOUGH_SECONDS = 10  # a peer that has used this much, in three rounds or more, sits out the rest
HOPELESS = 2  # and so does one that is this many times slower than a like peer, after one round


def settle():
    """Wait for the last contender's BLAS and OpenMP threads, which spin on after a call."""
    gc.collect()
    for _ in range(100):
        used = time.process_time()
        time.sleep(0.02)
        if time.process_time() - used < 0.002:
            return


class Race:
    """A round is `run_others`, then `run_leader` for the first contender."""

    def __init__(self, contenders):
        self._contenders = contenders
        self._times = {contender.name: [] for contender in contenders}
        self._results = {}

    def _run(self, contender):
        seconds, self._results[contender.name] = contender.timed()
        self._times[contender.name].append(seconds)

    def run_leader(self):
        self._run(self._contenders[0])

    def run_others(self):
        for contender in reversed(self._contenders[1:]):
            if contender.ours or not self._sits_out(contender):
                settle()
                self._run(contender)
        settle()

    def _sits_out(self, peer):
        times = self._times[peer.name]
        if times and peer.once:
            return True
        if len(times) >= 3 and sum(times) / peer.scale >= ENOUGH_SECONDS:
            return True
        rivals = [
            min(self._times[other.name], default=math.inf)
            for other in self._contenders
            if not other.ours and other.errors >= peer.errors
        ]
        return bool(times) and min(times) > HOPELESS * min(rivals)

    def standings(self):
        """A row of figures for each contender."""
        rows = [
            {
                "name": contender.name,
                "ours": contender.ours,
                "errors": contender.errors,
                "seconds": statistics.median(self._times[contender.name]),
                "times": self._times[contender.name],
                "loglik": contender.loglik and contender.loglik(self._results[contender.name]),
            }
            for contender in self._contenders
        ]
        best = max((row["loglik"] for row in rows if row["loglik"] is not None), default=None)
        for row in rows:
            row["counts"] = row["loglik"] is None or bool(row["loglik"] >= best - TOLERANCE)
        return rows
