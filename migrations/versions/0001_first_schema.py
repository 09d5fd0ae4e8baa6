"""Database format 1."""

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None


def upgrade() -> None:
    op.create_table(
        "campaigns",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("n", sa.Integer(), nullable=False),
        sa.Column("kernel", sa.Text(), nullable=False),
        sa.Column("quorum", sa.Integer(), nullable=False),
        sa.Column("distinct_pcs", sa.Boolean(), nullable=False),
        sa.Column("audit", sa.Boolean(), nullable=False),
        sa.Column("state", sa.Text(), nullable=False),
        sa.Column("stall", sa.Text(), nullable=True),
        sa.Column("remedy", sa.Text(), nullable=True),
        sa.Column("first_stage_id", sa.Integer(), nullable=False),
        sa.Column("last_stage_id", sa.Integer(), nullable=False),
        sa.Column("created_at", sa.Double(), nullable=False),
        sa.Column("finished_at", sa.Double(), nullable=True),
        sa.PrimaryKeyConstraint("id", name=op.f("campaigns_pk")),
    )
    op.create_table(
        "events",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("at", sa.Double(), nullable=False),
        sa.Column("kind", sa.Text(), nullable=False),
        sa.Column("message", sa.Text(), nullable=False),
        sa.Column("alert", sa.Boolean(), nullable=False),
        sa.Column("pc_id", sa.Integer(), nullable=True),
        sa.Column("slice_id", sa.Integer(), nullable=True),
        sa.PrimaryKeyConstraint("id", name=op.f("events_pk")),
    )
    op.create_index(op.f("events_alert_index"), "events", ["alert"], unique=False)
    op.create_table(
        "failed_logins",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("address", sa.Text(), nullable=False),
        sa.Column("at", sa.Double(), nullable=False),
        sa.PrimaryKeyConstraint("id", name=op.f("failed_logins_pk")),
    )
    op.create_table(
        "logins",
        sa.Column("cookie_hash", sa.Text(), nullable=False),
        sa.Column("expires_at", sa.Double(), nullable=False),
        sa.PrimaryKeyConstraint("cookie_hash", name=op.f("logins_pk")),
    )
    op.create_table(
        "pcs",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("fingerprint", sa.Text(), nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("cpu", sa.Text(), nullable=False),
        sa.Column("system", sa.Text(), nullable=False),
        sa.Column("standing", sa.Text(), nullable=False),
        sa.Column("strikes", sa.Integer(), nullable=False),
        sa.Column("delivered", sa.Text(), nullable=False),
        sa.Column("enrolled_at", sa.Double(), nullable=False),
        sa.PrimaryKeyConstraint("id", name=op.f("pcs_pk")),
        sa.UniqueConstraint("fingerprint", name=op.f("pcs_fingerprint_unique")),
    )
    op.create_table(
        "pulse",
        sa.Column("id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("at", sa.Double(), nullable=False),
        sa.Column("workers_online", sa.Integer(), nullable=False),
        sa.Column("seconds_left", sa.Double(), nullable=True),
        sa.PrimaryKeyConstraint("id", name=op.f("pulse_pk")),
    )
    op.create_table(
        "rate_samples",
        sa.Column("at", sa.Double(), nullable=False),
        sa.Column("rate", sa.Double(), nullable=False),
        sa.PrimaryKeyConstraint("at", name=op.f("rate_samples_pk")),
    )
    op.create_table(
        "tokens",
        sa.Column("role", sa.Text(), nullable=False),
        sa.Column("token_hash", sa.Text(), nullable=False),
        sa.PrimaryKeyConstraint("role", name=op.f("tokens_pk")),
    )
    op.create_table(
        "stages",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("campaign_id", sa.Integer(), nullable=False),
        sa.Column("n", sa.Integer(), nullable=False),
        sa.Column("kernel", sa.Text(), nullable=False),
        sa.Column("quorum", sa.Integer(), nullable=False),
        sa.Column("distinct_pcs", sa.Boolean(), nullable=False),
        sa.Column("audit", sa.Boolean(), nullable=False),
        sa.Column("state", sa.Text(), nullable=False),
        sa.Column("first_slice_id", sa.Integer(), nullable=False),
        sa.Column("slice_count", sa.Integer(), nullable=False),
        sa.Column("slice_size", sa.Text(), nullable=False),
        sa.Column("dead_paths", sa.Text(), nullable=False),
        sa.Column("slices_by_state", sa.Text(), nullable=False),
        sa.Column("work_by_state", sa.Text(), nullable=False),
        sa.Column("revision", sa.Integer(), nullable=False),
        sa.Column("totals", sa.Text(), nullable=True),
        sa.Column("published_at", sa.Double(), nullable=True),
        sa.CheckConstraint("(state = 'published') = (totals IS NOT NULL)", name="stages_totals"),
        sa.ForeignKeyConstraint(
            ["campaign_id"], ["campaigns.id"], name=op.f("stages_campaign_id_fk")
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("stages_pk")),
    )
    op.create_table(
        "workers",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("pc_id", sa.Integer(), nullable=False),
        sa.Column("seat", sa.Text(), nullable=False),
        sa.Column("secret_hash", sa.Text(), nullable=True),
        sa.Column("process", sa.Text(), nullable=False),
        sa.Column("version", sa.Text(), nullable=False),
        sa.Column("status", sa.Text(), nullable=False),
        sa.Column("reason", sa.Text(), nullable=False),
        sa.Column("threads", sa.Integer(), nullable=False),
        sa.Column("speeds", sa.JSON(), nullable=False),
        sa.Column("rate", sa.Double(), nullable=False),
        sa.Column("last_seen", sa.Double(), nullable=False),
        sa.Column("online_until", sa.Double(), nullable=False),
        sa.Column("leases_expire_at", sa.Double(), nullable=True),
        sa.ForeignKeyConstraint(["pc_id"], ["pcs.id"], name=op.f("workers_pc_id_fk")),
        sa.PrimaryKeyConstraint("id", name=op.f("workers_pk")),
        sa.UniqueConstraint("pc_id", "seat", name=op.f("workers_pc_id_seat_unique")),
        sa.UniqueConstraint("secret_hash", name=op.f("workers_secret_hash_unique")),
    )
    op.create_table(
        "campaign_stages",
        sa.Column("campaign_id", sa.Integer(), nullable=False),
        sa.Column("stage_id", sa.Integer(), nullable=False),
        sa.ForeignKeyConstraint(
            ["campaign_id"], ["campaigns.id"], name=op.f("campaign_stages_campaign_id_fk")
        ),
        sa.ForeignKeyConstraint(
            ["stage_id"], ["stages.id"], name=op.f("campaign_stages_stage_id_fk")
        ),
        sa.PrimaryKeyConstraint("campaign_id", "stage_id", name=op.f("campaign_stages_pk")),
    )
    op.create_table(
        "slices",
        sa.Column("id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("stage_id", sa.Integer(), nullable=False),
        sa.Column("path", sa.Text(), nullable=False),
        sa.Column("state", sa.Text(), nullable=False),
        sa.Column("copies_wanted", sa.Integer(), nullable=False),
        sa.Column("trouble", sa.Integer(), nullable=False),
        sa.Column("counters", sa.Text(), nullable=True),
        sa.CheckConstraint("(state = 'accepted') = (counters IS NOT NULL)", name="slices_counters"),
        sa.ForeignKeyConstraint(["stage_id"], ["stages.id"], name=op.f("slices_stage_id_fk")),
        sa.PrimaryKeyConstraint("id", name=op.f("slices_pk")),
    )
    op.create_index(
        "slices_parked",
        "slices",
        ["stage_id"],
        unique=False,
        sqlite_where=sa.text("state = 'parked'"),
        postgresql_where=sa.text("state = 'parked'"),
    )
    op.create_index(
        "slices_queue",
        "slices",
        ["stage_id", "id"],
        unique=False,
        sqlite_where=sa.text("copies_wanted > 0"),
        postgresql_where=sa.text("copies_wanted > 0"),
    )
    op.create_table(
        "leases",
        sa.Column("slice_id", sa.Integer(), nullable=False),
        sa.Column("worker_id", sa.Integer(), nullable=False),
        sa.Column("pc_id", sa.Integer(), nullable=False),
        sa.Column("granted_at", sa.Double(), nullable=False),
        sa.ForeignKeyConstraint(["slice_id"], ["slices.id"], name=op.f("leases_slice_id_fk")),
        sa.ForeignKeyConstraint(["worker_id"], ["workers.id"], name=op.f("leases_worker_id_fk")),
        sa.PrimaryKeyConstraint("slice_id", "worker_id", name=op.f("leases_pk")),
    )
    op.create_index(op.f("leases_worker_id_index"), "leases", ["worker_id"], unique=False)
    op.create_table(
        "results",
        sa.Column("slice_id", sa.Integer(), nullable=False),
        sa.Column("worker_id", sa.Integer(), nullable=False),
        sa.Column("receipt", sa.Text(), nullable=False),
        sa.Column("pc_id", sa.Integer(), nullable=False),
        sa.Column("counters", sa.Text(), nullable=False),
        sa.Column("verdict", sa.Text(), nullable=False),
        sa.Column("cpu_seconds", sa.Double(), nullable=False),
        sa.Column("version", sa.Text(), nullable=False),
        sa.Column("received_at", sa.Double(), nullable=False),
        sa.ForeignKeyConstraint(["slice_id"], ["slices.id"], name=op.f("results_slice_id_fk")),
        sa.ForeignKeyConstraint(["worker_id"], ["workers.id"], name=op.f("results_worker_id_fk")),
        sa.PrimaryKeyConstraint("slice_id", "worker_id", "receipt", name=op.f("results_pk")),
    )
    op.create_index(op.f("results_pc_id_index"), "results", ["pc_id"], unique=False)
