"""Reports the races at the end of the run."""

import pytest
from harness import report

RESULTS = pytest.StashKey[list]()


@pytest.fixture
def results(request):
    """The figures of the workloads run so far."""
    return request.config.stash.setdefault(RESULTS, [])


def pytest_terminal_summary(terminalreporter, config):
    for result in config.stash.get(RESULTS, []):
        terminalreporter.section(result["title"])
        for line in report.lines(result):
            terminalreporter.line(line)
