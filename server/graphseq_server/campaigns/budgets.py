"""A researcher's campaign that goes over their core-hours waits for the admin."""

from graphseq.counting.kernels import KERNELS
from graphseq_server.campaigns.lifecycle import change_state, list_stages
from graphseq_server.campaigns.progress import count_work_left
from graphseq_server.store.database import Transaction
from graphseq_server.store.events import record_event
from graphseq_server.store.models import Approval, Campaign, CampaignState, Researcher


def hold_if_estimated_over_budget(tx: Transaction, campaign: Campaign) -> None:
    work = count_work_left(list_stages(tx, campaign))
    speed = 1e9 if campaign.question else KERNELS[campaign.kernel].typical_rate
    _hold_if_over(tx, campaign, work / speed, "is estimated at")


def hold_if_over_budget(tx: Transaction, campaign: Campaign) -> None:
    _hold_if_over(tx, campaign, campaign.core_seconds, "has taken")


def _hold_if_over(tx: Transaction, campaign: Campaign, core_seconds: float, verb: str) -> None:
    if campaign.state != CampaignState.RUNNING or campaign.approval or not campaign.asked_by:
        return
    asker, hours = tx.get(Researcher, campaign.asked_by), core_seconds / 3600
    if asker and asker.max_core_hours is not None and hours > asker.max_core_hours:
        change_state(tx, campaign, CampaignState.PAUSED, "waits for the admin's approval")
        campaign.approval = Approval.WANTED
        message = (
            f"Campaign {campaign.id} {verb} {format_hours(hours)} core-hours, "
            f"and {asker.name} may use {format_hours(asker.max_core_hours)}."
        )
        record_event(tx, "approval_wanted", message)


def format_hours(hours: float) -> str:
    return f"{hours:,.0f}" if hours >= 100 else f"{hours:.3g}"
