"""Print the results of the last `pytest benchmarks` as a table, and draw docs/speed.png."""

import json
from pathlib import Path

import matplotlib.pyplot as plt

FOLDER = Path(__file__).parent
COLOURS = {True: "#1f5fa8", False: "#9ec3e6"}


def races():
    """Each of lbcore's contenders that had a peer to race, with its workload."""
    for path in sorted(FOLDER.glob("results/*.json")):
        result = json.loads(path.read_text())
        for row in result["contenders"]:
            if "ratio" in row:
                yield result, row


def duration(seconds):
    size, unit = next(
        pair for pair in [(1, "s"), (1e-3, "ms"), (1e-6, "µs"), (1e-9, "ns")] if seconds >= pair[0]
    )
    return f"{seconds / size:.3g} {unit}"


def table_row(result, row):
    peer = next(other for other in result["contenders"] if other["name"] == row["against"])
    has_matrix = "read_seconds" in result
    is_leader = row is result["contenders"][0]
    return [
        result["title"] if is_leader else "",
        row["name"].removeprefix("lbcore").strip(", ") or "default",
        duration(row["seconds"]),
        f"{peer['name']}, {duration(peer['seconds'])}",
        f"**{row['ratio']:.1f}×**",
        "" if row["loglik"] is None else f"{row['loglik']:.4f}",
        "" if row["loglik"] is None else f"{peer['loglik'] - row['loglik']:+.0e}",
        f"{row['seconds'] / result['read_seconds']:.1f}" if has_matrix else "",
        f"{result['extra_bytes'] / 1e6:.0f} MB" if is_leader and "extra_bytes" in result else "",
    ]


def draw(pairs):
    titles = list(dict.fromkeys(result["title"] for result, _ in pairs))
    _, ax = plt.subplots(figsize=(11, 0.42 * len(titles) + 1), layout="constrained")
    for result, row in pairs:
        ours = [other for other in result["contenders"] if "ratio" in other][:2]
        if row not in ours:
            continue
        place = titles.index(result["title"]) + 0.4 * (ours.index(row) - (len(ours) - 1) / 2)
        bar = ax.barh(place, row["ratio"] - 1, 0.38, left=1, color=COLOURS[row is ours[0]])
        variant = row["name"].removeprefix("lbcore")
        ax.bar_label(bar, [f"{row['ratio']:.1f}×{variant}"], padding=3, fontsize=8)
    ax.set(xscale="log", xlim=(1, 3000), xlabel="times faster than the fastest comparable peer")
    ax.set_xticks([1, 10, 100, 1000], ["1", "10", "100", "1,000"])
    ax.set_yticks(range(len(titles)), titles, fontsize=9)
    ax.set_ylim(len(titles) - 0.5, -0.5)
    ax.spines[["top", "right"]].set_visible(False)
    plt.savefig(FOLDER.parent / "docs" / "speed.png", dpi=110)


if __name__ == "__main__":
    pairs = list(races())
    for pair in pairs:
        print("|", " | ".join(table_row(*pair)), "|")
    draw([(result, row) for result, row in pairs if not row["against"].startswith("lbcore")])
