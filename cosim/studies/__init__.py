"""Runs put to use: one scenario under its controllers (`single`), a `sweep` over keys, and `hosting` capacity.

The command runs one scenario's controllers `side_by_side`, in `forks` of its own process.

A sweep and a hosting study take the same four steps:

1. `packer` puts each scenario and its files into a `bundle`, with the help of `path_slots`, `local_imports` and
   `fingerprint`. A sweep has a bundle for each of its `sweep_points`, which are named by `sweep_labels`.
2. `workers` hands each bundle to a `child_process`, on this machine or on a cluster.
3. There it is run by `sweep_run`, or searched by `hosting_search`.
4. The answers become tables (`sweep_table`, `weak_points`), which `study_folder` saves.
"""
