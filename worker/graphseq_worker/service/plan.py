"""The names and times that the worker's service has on every system."""

NAME = "graphseq-worker"
WAKER = f"{NAME}-wake"
WAKING_SECONDS = 180
"""So long a woken PC is held awake, for its network to come up and the worker to get work."""
