"""Fit Parquet files several times larger than the memory of two local Dask workers.

Run it as `python benchmarks/beyond_memory.py`. It writes the files to a temporary folder, which
it removes, and reports the rounds, the bytes of each and a projection to a billion rows.
"""

import argparse
import pickle
import resource
import sys
import tempfile
import time
from pathlib import Path

import dask.dataframe as dd
import numpy as np
import pandas as pd
from distributed import Client, LocalCluster

import lbcore
from lbcore._drivers.dask.rounds import Partitions

WORKERS = 2
PROJECTED_ROWS = 10**9
MB = 1e6


def write_files(folder, n_files, n_rows, truth):
    rng = np.random.default_rng(1988)
    for number in range(n_files):
        X = rng.random((len(truth), n_rows)).T - 0.5
        frame = pd.DataFrame(X, columns=[f"x{j}" for j in range(len(truth))], copy=False)
        frame = frame.assign(y=rng.logistic(size=n_rows) < X @ truth)
        frame.to_parquet(folder / f"{number:05}.parquet", compression=None, use_dictionary=False)


def sent_by_worker(dask_worker):
    return dask_worker.transfer_outgoing_bytes_total


def peak_memory():
    unit = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit


def log_rounds(client):
    """From now on, note each round's seconds, bytes of result and bytes between workers."""
    rounds, plain = [], Partitions.reduce

    def logged(self, work, merge):
        sent = sum(client.run(sent_by_worker).values())
        began = time.perf_counter()
        result = plain(self, work, merge)
        seconds = time.perf_counter() - began
        sent = sum(client.run(sent_by_worker).values()) - sent
        rounds.append((seconds, len(pickle.dumps(work)), len(pickle.dumps(result)), sent))
        return result

    Partitions.reduce = logged
    return rounds


def report(rounds, n_rows, rows_per_file):
    print("round  seconds  question (B)  answer (B)  between workers (B)")
    for number, (seconds, asked, answered, sent) in enumerate(rounds, 1):
        print(f"{number:5}  {seconds:7.1f}  {asked:12,}  {answered:10,}  {sent:19,}")
    seconds = np.sum(rounds, axis=0)[0]
    _, asked, answered, _ = np.median(rounds, axis=0)
    n_files = PROJECTED_ROWS // rows_per_file
    print(
        f"PROJECTION, not a measurement: {PROJECTED_ROWS:,} rows in {n_files:,} such files, with "
        f"as many rounds and the same speed per row, would take "
        f"{seconds * WORKERS * PROJECTED_ROWS / n_rows / 3600:.1f} worker-hours. If every "
        f"partition's question and answer crossed the network, a step would move "
        f"{n_files * (asked + answered) / MB:.0f} MB."
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--files", type=int, default=150)
    parser.add_argument("--rows-per-file", type=int, default=125_000)
    parser.add_argument("--columns", type=int, default=20)
    parser.add_argument("--worker-memory", type=float, default=500, help="in MB")
    options = parser.parse_args()
    truth = np.linspace(-1, 1, options.columns)
    limit = int(options.worker_memory * MB)
    with (
        tempfile.TemporaryDirectory() as folder,
        LocalCluster(
            n_workers=WORKERS,
            threads_per_worker=1,
            memory_limit=limit,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        ) as cluster,
        Client(cluster) as client,
    ):
        write_files(Path(folder), options.files, options.rows_per_file, truth)
        size = sum(path.stat().st_size for path in Path(folder).iterdir())
        workers = set(client.nthreads())
        rounds = log_rounds(client)
        table = dd.read_parquet(folder)
        fit = lbcore.fit_logistic(table.drop(columns="y"), table["y"])
        peak = max(client.run(peak_memory).values())
        restarted = len(workers - set(client.nthreads()))
    worst = np.abs((fit.coef - truth) / fit.se[1:]).max()
    print(f"{fit!r}; the furthest slope is {worst:.1f} standard errors from the truth")
    print(
        f"{size / MB:,.0f} MB of Parquet, {size / (WORKERS * limit):.1f} times the limits of both "
        f"workers together; a worker's peak was {peak / MB:.0f} MB, and {restarted} restarted"
    )
    report(rounds, fit.n_obs, options.rows_per_file)
    if not fit.converged or worst > 5:
        sys.exit("the fit is wrong")


if __name__ == "__main__":
    main()
