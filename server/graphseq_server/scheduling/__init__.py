"""Slices from lease to acceptance: who counts what, and whose word stands.

A worker's request passes through `group_commit`, `callers` and `exchange`, which uses `deliveries`
for its results and `dispatch` for its next leases. `rules` decides, and `ledger` stores.
When a fact about a PC changes, `records` queues its slices and `trust` has them decided again.
"""

import graphseq.old_paths  # noqa: F401
