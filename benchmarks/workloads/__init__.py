"""Each module here has `WORKLOADS`, a dict of `harness.workload.Workload` by name."""
