"""A census's plan is kept until all its slices are stored."""

import sqlalchemy as sa
from alembic import op

revision = "0009"
down_revision = "0008"


def upgrade() -> None:
    op.add_column("stages", sa.Column("plan", sa.Text(), nullable=True))
