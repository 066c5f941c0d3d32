"""Turns a race's standings into ratios, a printed table and a JSON file."""

import json
import platform
from pathlib import Path

from harness.limits import usable_cores

FOLDER = Path(__file__).parents[1] / "results"


def _ratio(ours, rows):
    """Like for like: with standard errors we race the peers that give them, without we race all."""
    peers = [row for row in rows if not row["ours"]]
    # If none reaches the maximum, the time that they take to fall short is a lower bound.
    peers = [row for row in peers if row["counts"]] or peers
    alike = [row for row in peers if row["errors"] or not ours["errors"]] or peers
    if not alike:
        return {}
    fastest = min(alike, key=lambda row: row["seconds"])
    return {"against": fastest["name"], "ratio": fastest["seconds"] / ours["seconds"]}


def figures(name, workload, rows):
    return {
        "workload": name,
        "title": workload.title,
        "must_reach": workload.must_reach,
        "machine": f"{platform.machine()}, {usable_cores()} cores",
        "contenders": [row | _ratio(row, rows) if row["ours"] else row for row in rows],
    }


def _duration(seconds):
    units = [(1, "s"), (1e-3, "ms"), (1e-6, "us")]
    size, unit = next((pair for pair in units if seconds >= pair[0]), (1e-9, "ns"))
    return f"{seconds / size:7.2f} {unit:2}"


def _remarks(row, result):
    if not row["counts"]:
        yield "short of the maximum"
    if row["ours"] and "read_seconds" in result:
        yield f"{row['seconds'] / result['read_seconds']:.1f} reads of X"
    if "ratio" in row:
        verdict = "reaches" if row["ratio"] >= result["must_reach"] else "MISSES"
        yield f"{row['ratio']:.1f}x {row['against']} ({verdict} {result['must_reach']:g}x)"


def lines(result):
    yield f"{'':32} {'median':>10} {'errors':>6} {'log-likelihood':>17}"
    for row in result["contenders"]:
        loglik = "" if row["loglik"] is None else f"{row['loglik']:.5f}"
        errors = "yes" if row["errors"] else "no"
        remarks = "; ".join(_remarks(row, result))
        yield f"{row['name']:32} {_duration(row['seconds'])} {errors:>6} {loglik:>17}  {remarks}"
    if "read_seconds" in result:
        yield f"one read of X: {_duration(result['read_seconds']).strip()}"
    if "extra_bytes" in result:
        extra = result["extra_bytes"]
        yield f"extra memory: {extra / 1e6:.1f} MB, {extra / result['matrix_bytes']:.1%} of X"


def save(result, with_peers):
    """A run without peers has its own file, so that it never replaces a full race."""
    FOLDER.mkdir(exist_ok=True)
    path = FOLDER / f"{result['workload']}{'' if with_peers else '.alone'}.json"
    draft = path.with_suffix(".part")
    draft.write_text(json.dumps(result, indent=1) + "\n")
    draft.replace(path)
