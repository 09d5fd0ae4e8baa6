"""How far a campaign is, and how long the rest will take."""

from collections import Counter, defaultdict

from pydantic import BaseModel, Field
from sqlalchemy import Select, select

from graphseq.censuses.engine.kernel import CENSUS
from graphseq.fleet import protocol
from graphseq_server.campaigns.lifecycle import (
    list_running,
    map_stages,
)
from graphseq_server.scheduling.census import find_cost_factor, name_speed
from graphseq_server.scheduling.rules import State
from graphseq_server.store import faults
from graphseq_server.store.database import Transaction
from graphseq_server.store.models import (
    Campaign,
    CampaignState,
    Pc,
    Stage,
    Standing,
    Worker,
)


class Fleet(BaseModel):
    pcs: int
    workers: int
    cores: int
    rate: float
    speeds: dict[str, list[float]] = Field(exclude=True)
    """By kernel, the speed of each PC that is ready, fastest first."""

    def find_speed(self, kernel: str, quorum: int) -> float | None:
        """No PC can count a slice twice, so a few fast ones cannot make up for the rest."""
        speeds = self.speeds.get(kernel, [])
        limits = (sum(speeds[k:]) * quorum / (quorum - k) for k in range(min(quorum, len(speeds))))
        return speed if (speed := min(limits, default=0)) >= 1 else None


class CampaignView(BaseModel):
    id: int
    n: int
    kernel: str
    quorum: int
    distinct_pcs: bool
    audit: bool
    state: str
    stall: str | None
    remedy: str | None
    created_at: float
    finished_at: float | None
    slices: dict[str, int]
    share_of_work: dict[str, float]
    seconds_left: float | None
    priority: int = Field(description="The highest goes first, and then the smallest n.")
    question: protocol.Question | None = Field(description="Null unless it is a census.")
    first_n: int
    asked_by: str | None = Field(description="A researcher's name; null for the admin.")
    paused_by_asker: bool
    failure: str | None
    unconfirmed: bool = Field(description="True for a census at quorum 1.")


_VIEWED = CampaignView.model_fields.keys() & Campaign.__table__.columns.keys()


def select_online(tx: Transaction) -> Select[Worker]:
    trusted = Pc.standing == Standing.TRUSTED
    return select(Worker).join(Pc).where(Worker.online_until > tx.now, trusted)


def survey_fleet(tx: Transaction) -> Fleet:
    columns = (Worker.pc_id, Worker.threads, Worker.rate, Worker.status, Worker.speeds)
    online = tx.connection().execute(select_online(tx).with_only_columns(*columns)).all()
    speeds: dict[str, dict[int, float]] = defaultdict(lambda: defaultdict(float))
    for worker in online:
        for kernel, speed in worker.speeds.items() if worker.status == "ready" else ():
            speeds[kernel][worker.pc_id] += speed
    return Fleet(
        pcs=len({worker.pc_id for worker in online}),
        workers=len(online),
        cores=sum(worker.threads for worker in online),
        rate=sum(worker.rate for worker in online),
        speeds={kernel: sorted(by_pc.values(), reverse=True) for kernel, by_pc in speeds.items()},
    )


def measure_stage(stage: Stage) -> float:
    """The accepted share of its work."""
    return stage.work_by_state.get(State.ACCEPTED, 0) / max(sum(stage.work_by_state.values()), 1)


def count_work_left(stages: list[Stage]) -> int:
    """With each copy that a quorum still needs."""
    return sum(
        work * (max(stage.quorum - 1, 1) if state == State.AWAITING else stage.quorum)
        for stage in stages
        for state, work in stage.work_by_state.items()
        if state != State.ACCEPTED
    )


def estimate_seconds_left(tx: Transaction, fleet: Fleet) -> dict[int, float | None]:
    """Estimate when each running campaign ends, after those ahead of it; None if it cannot move."""
    running = list_running(tx)
    stages, seconds, estimates = map_stages(tx, running), 0.0, dict[int, float | None]()
    for campaign in running:
        quorum = campaign.quorum if campaign.distinct_pcs else 1
        estimates[campaign.id] = None
        if (speed := fleet.find_speed(name_speed(campaign), quorum)) and not campaign.stall:
            seconds += count_work_left(stages[campaign.id]) * find_cost_factor(campaign) / speed
            estimates[campaign.id] = seconds
    return estimates


def view_campaign(tx: Transaction, campaign: Campaign, fleet: Fleet | None = None) -> CampaignView:
    return view_campaigns(tx, [campaign], fleet)[0]


def view_campaigns(
    tx: Transaction, campaigns: list[Campaign], fleet: Fleet | None = None
) -> list[CampaignView]:
    stages, seconds_left = map_stages(tx, campaigns), {}
    if not tx.write_fault and any(c.state == CampaignState.RUNNING for c in campaigns):
        seconds_left = estimate_seconds_left(tx, fleet or survey_fleet(tx))
    return [_view(tx, c, stages[c.id], seconds_left.get(c.id)) for c in campaigns]


def _view(
    tx: Transaction, campaign: Campaign, stages: list[Stage], seconds_left: float | None
) -> CampaignView:
    slices, work = Counter[str](), Counter[str]()
    for stage in stages:
        slices.update(stage.slices_by_state)
        work.update(stage.work_by_state)
    if campaign.state == CampaignState.COMPLETE:
        work = Counter({State.ACCEPTED: 1})  # n = 1 has no stage
    fields = {name: getattr(campaign, name) for name in _VIEWED}
    if campaign.question:
        fields["kernel"] = CENSUS
    if campaign.state == CampaignState.RUNNING and tx.write_fault:
        fields |= {"stall": faults.describe_fault(tx.write_fault), "remedy": faults.REMEDY}
    return CampaignView(
        **fields,
        unconfirmed=campaign.is_unconfirmed,
        slices={state: slices[state] for state in State},
        share_of_work={state: work[state] / max(work.total(), 1) for state in State},
        seconds_left=seconds_left,
    )
