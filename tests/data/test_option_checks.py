"""The shared options, the machine's limits, and progress reports."""

import math
import os
import re

import numpy as np
import pytest

from lbcore import InputError
from lbcore._data import machine, progress
from lbcore._data.options import Settings, read_options
from lbcore._data.reading import read_table
from lbcore._data.schema import unnamed_schema


def options(width=2, clustered=False, n_classes=None, **given):
    schema, methods = unnamed_schema(width), ("auto", "lb")
    return read_options(
        schema, Settings(**given), methods=methods, clustered=clustered, n_classes=n_classes
    )


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        ({}, "model"),
        ({"clustered": True}, "robust"),
        ({"l1": [0, 1]}, None),
        ({"l1": [0, 0], "l2": 1}, "model"),
        ({"width": 999}, "model"),
        ({"width": 1000}, None),
        ({"width": 100, "n_classes": 10}, None),
        ({"width": 1000, "cov": "expected"}, "expected"),
    ],
)
def test_choice_of_covariance(given, expected):
    assert options(**given).cov == expected


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("intercept", ["no", None, 1]),
        ("l2", [-1, np.nan, np.inf, "1", None, [1, 2, 3], [[1, 2]], [1, -1], 10**400]),
        ("l1", [-1, [1]]),
        ("cov", ["HC0", True, np.eye(2)]),
        ("method", ["Newton", None, ["lb"]]),
        ("start", [[0, 0], [0, 0, np.nan], 0, "zero", np.ma.array([0, 0, 0], mask=[0, 1, 0])]),
        ("tol", [-1, np.nan, np.inf, "1e-8", None, True]),
        ("max_iter", [-1, 2.5, True]),
        ("trace", ["yes"]),
        ("threads", [0, -1, 1.5]),
        ("progress", ["bar"]),
    ],
)
def test_a_bad_option_is_named(name, values):
    for value in values:
        with pytest.raises(InputError, match=f"^{name} "):
            options(**{name: value})


def test_options_that_conflict():
    with pytest.raises(InputError, match="ignore cluster"):
        options(cov="model", clustered=True)
    with pytest.raises(InputError, match="no columns"):
        options(width=0, intercept=False)
    with pytest.raises(InputError, match="column named 'intercept'"):
        read_options(read_table({"intercept": [1]}).schema, Settings(), methods=["auto"])


def test_penalties_spread_over_coefficients():
    schema = read_table({"site": ["a", "b", "c"], "dose": [1, 2, 3]}).schema
    for l2, expected in [(2, [2, 2, 2]), ([1, 5], [1, 1, 5]), ([1, 2, 3], [1, 2, 3])]:
        assert read_options(schema, Settings(l2=l2), methods=["auto"]).l2.tolist() == expected


def test_start_is_a_copy():
    start = np.ones((4, 3))
    copy = options(start=start, n_classes=4).start
    assert (copy == start).all()
    assert not np.shares_memory(copy, start)


def test_a_covariance_beyond_memory_is_refused():
    with pytest.raises(InputError, match=r"300,001 parameters needs .* GB.* is .* GB.*cov=None"):
        options(width=300_000, cov="model")


@pytest.mark.parametrize(
    ("groups", "files", "cpus"),
    [
        ("0::/a/b", {"a/b/cpu.max": "max 100000", "a/cpu.max": "250000 100000"}, 3),
        ("0::/", {"cpu.max": "5000 100000"}, 1),
        ("0::/", {"cpu.max": "max 100000"}, math.inf),
        ("3:cpu,cpuacct:/x", {"cpu/cpu.cfs_quota_us": "200", "cpu/cpu.cfs_period_us": "100"}, 2),
        ("3:cpu:/", {"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "100"}, math.inf),
        ("", {}, math.inf),
    ],
)
def test_cpu_quota(tmp_path, groups, files, cpus):
    assert machine.cpu_quota(system_files(tmp_path, groups, files)) == cpus


@pytest.mark.parametrize(
    ("groups", "name"), [("0::/a", "a/memory.max"), ("2:memory:/", "memory/memory.limit_in_bytes")]
)
def test_container_memory(tmp_path, groups, name):
    root = system_files(tmp_path, groups, {name: "4096"})
    assert machine.memory_limit(root) == (4096, "the container's memory limit")


def system_files(root, groups, files):
    contents = {f"sys/fs/cgroup/{name}": text for name, text in files.items()}
    for name, text in (contents | {"proc/self/cgroup": groups}).items():
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_text(text + "\n")
    return str(root)


@pytest.mark.parametrize(("quota", "expected"), [(2, 2), (math.inf, 3)])
def test_threads_follow_affinity_and_quota(monkeypatch, quota, expected):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: {0, 4, 5}, raising=False)
    monkeypatch.setattr(machine, "cpu_quota", lambda: quota)
    assert options().threads == expected


def test_a_callable_gets_a_copy_of_each_step():
    steps, params = [], np.zeros(2)
    with progress.reporting(steps.append, "fit") as callback:
        callback(1, -3.0, params)
    params += 1
    (step,) = steps
    assert (step.iteration, step.objective, step.params.tolist()) == (1, -3.0, [0, 0])
    assert not step.params.flags.writeable


@pytest.mark.parametrize(("delay", "shown"), [(100, False), (0, True)])
def test_the_bar_waits_for_long_work(monkeypatch, capsys, delay, shown):
    monkeypatch.setattr(progress, "_BAR_DELAY", delay)
    with progress.reporting(True, "fit") as callback:
        callback(4, -3.0, None)
    assert ("4 steps" in capsys.readouterr().err) == shown


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"l2": None}, "l2 is None; for no penalty pass l2=0"),
        ({"l1": "1"}, "l1 is '1';"),
        ({"l2": {"x0": 1}}, "l2 is {'x0': 1};"),
        ({"l2": [1, None]}, "l2 is None at position 1;"),
        ({"l2": np.ma.array([1, 2], mask=[1, 0])}, "l2 is masked at position 0;"),
        ({"start": [[0, 0, 0], [0, 0, np.inf]], "n_classes": 2}, "is inf at position (1, 2);"),
    ],
)
def test_a_message_quotes_what_was_given(given, message):
    with pytest.raises(InputError, match=re.escape(message)):
        options(**given)
