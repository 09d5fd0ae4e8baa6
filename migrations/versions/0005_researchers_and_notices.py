"""Researchers and their campaigns, and how far each address for notices has been told."""

import sqlalchemy as sa
from alembic import op

revision = "0005"
down_revision = "0004"


def upgrade() -> None:
    op.create_table(
        "researchers",
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("token_hash", sa.Text(), nullable=False),
        sa.PrimaryKeyConstraint("name", name=op.f("researchers_pk")),
    )
    op.add_column("logins", sa.Column("researcher", sa.Text(), nullable=True))
    op.add_column("campaigns", sa.Column("asked_by", sa.Text(), nullable=True))
    op.add_column(
        "campaigns",
        sa.Column("paused_by_asker", sa.Boolean(), nullable=False, server_default=sa.false()),
    )
    op.create_table(
        "recipients",
        sa.Column("url_hash", sa.Text(), nullable=False),
        sa.Column("event_id", sa.Integer(), nullable=False),
        sa.Column("busy_until", sa.Double(), nullable=False),
        sa.PrimaryKeyConstraint("url_hash", name=op.f("recipients_pk")),
    )
