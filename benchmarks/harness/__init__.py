"""Times lbcore beside its peers. To add a workload, add a file to `workloads/`."""
