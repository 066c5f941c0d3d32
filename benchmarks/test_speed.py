"""Race lbcore against its peers on every workload in `workloads/`.

    pytest benchmarks                      # everything
    pytest benchmarks -k flights           # some workloads
    BENCH_PEERS=0 pytest benchmarks        # lbcore alone
    BENCH_ROUNDS=9 pytest benchmarks       # more rounds than five

Each workload's figures are also saved as `results/<workload>.json`.
"""

import os

import pytest
from harness import limits, peers, report
from harness.race import Race
from harness.workload import discover

WORKLOADS = discover()


@pytest.mark.filterwarnings("ignore")  # the log-likelihood, not a warning, decides who converged
@pytest.mark.parametrize("name", WORKLOADS)
def test_speed(name, benchmark, results):
    workload = WORKLOADS[name]
    data = workload.data()
    with_peers = os.environ.get("BENCH_PEERS") != "0"
    contenders = list(workload.ours(data))
    if with_peers:
        contenders += workload.peers(data)
        peers.quieten_scipy_blas()
    race = Race(contenders)

    # pytest-benchmark times our first contender; the others take their turns between its rounds.
    rounds = int(os.environ.get("BENCH_ROUNDS", "5"))
    benchmark.pedantic(race.run_leader, setup=race.run_others, rounds=rounds)

    result = report.figures(name, workload, race.standings())
    if workload.matrix is not None:
        result |= limits.figures(name, data, workload.matrix(data))
    benchmark.extra_info.update(result)
    results.append(result)
    report.save(result, with_peers)
    assert all(row["counts"] for row in result["contenders"] if row["ours"])
