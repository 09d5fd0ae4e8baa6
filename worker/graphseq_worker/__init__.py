"""The lab PC's program. Its public interface is the `graphseq-worker` command."""

import graphseq.old_paths  # noqa: F401
