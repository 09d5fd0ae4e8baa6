#!/bin/bash
# Workers as Slurm jobs. worker.conf, in the folder that you submit from, has server and token.
#   sbatch --array=1-50 graphseq.sbatch
#SBATCH --job-name=graphseq
#SBATCH --cpus-per-task=4
#SBATCH --mem=600M
#SBATCH --time=04:00:00
#SBATCH --output=graphseq-%A-%a.log

# A state folder of its own lets several jobs share a node. They still have one vote.
# --max-time ends the worker before Slurm does, so that it hands its leases back.
exec "${GRAPHSEQ_BIN:-/opt/graphseq/bin}/graphseq-worker" --config worker.conf \
  --threads "$SLURM_CPUS_PER_TASK" \
  --state-dir "${TMPDIR:-/tmp}/graphseq-$SLURM_JOB_ID" \
  --max-time 235m --exit-when-done --exit-when-idle 10m
