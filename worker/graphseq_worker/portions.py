"""Choose how much a report carries, so that one result which cannot go holds up nothing else.

An outage and a refusal may look alike. So after a report with results has failed, the next goes
without any. If that one passes, the results were at fault, and half as many are tried. A single
result that fails so again and again is given up.
"""

from collections import Counter
from http import HTTPStatus
from itertools import accumulate

from graphseq.fleet.protocol import MAX_BATCH, Report, Result
from graphseq_worker.errors import PassingFault

_COUNTERS_PER_REPORT = 8000  # well under the 1 MB that a reverse proxy may allow
# A lossy network also fails every other request now and then, but it never answers 4xx.
_BLAME_LIMIT, _BLAME_IF_REFUSED, _BLAME_IF_LOST = 6, 3, 1
_SAYS_NOTHING_OF_THE_BODY = (401, 404, 407, 408, 429)


def is_refusal(fault: PassingFault) -> bool:
    return 400 <= fault.status < 500 and fault.status not in _SAYS_NOTHING_OF_THE_BODY


class Portions:
    def __init__(self) -> None:
        self.max_held = MAX_BATCH
        """How many of its slices, and of its failures, a report may list."""
        self._max_results: float = MAX_BATCH
        self._is_probing = False
        self._suspects: list[str] = []
        self._fault: PassingFault | None = None
        self._blame = Counter[str]()

    def choose(self, results: list[Result]) -> list[Result]:
        """Return those that the next report should carry."""
        if self._is_probing:
            return []
        results = sorted(results, key=lambda r: self._blame[r.receipt])[: int(self._max_results)]
        sizes = accumulate(len(result.counters) for result in results)
        return results[: max(sum(size <= _COUNTERS_PER_REPORT for size in sizes), 1)]

    def note_failure(self, report: Report, fault: PassingFault) -> None:
        self._suspects, self._fault = [result.receipt for result in report.results], fault
        self._is_probing |= bool(report.results)
        if fault.status == HTTPStatus.REQUEST_ENTITY_TOO_LARGE and not report.results:
            self.max_held = max(len(report.holding) // 2, len(report.failures) // 2, 1)

    def note_success(self, report: Report) -> tuple[str, PassingFault] | None:
        """Return the receipt of a result that is now known not to go, and why; or None."""
        suspects, self._suspects, self._is_probing = self._suspects, [], False
        for result in report.results:
            del self._blame[result.receipt]
        if report.results:
            self._max_results = min(self._max_results * 1.25, MAX_BATCH)
        if suspects and self._fault:
            self._max_results = max(len(suspects) // 2, 1)
            if len(suspects) == 1:
                return self._blame_one(suspects[0], self._fault)
        return None

    def _blame_one(self, receipt: str, fault: PassingFault) -> tuple[str, PassingFault] | None:
        self._blame[receipt] += _BLAME_IF_REFUSED if is_refusal(fault) else _BLAME_IF_LOST
        if self._blame[receipt] < _BLAME_LIMIT:
            return None
        del self._blame[receipt]
        return receipt, fault
