"""The coordinator. Its public interface is the `graphseq-server` command and HTTP."""
