"""The lab PC's program. Its public interface is the `graphseq-worker` command."""
