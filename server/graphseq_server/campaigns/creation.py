"""Create a campaign, with its stages."""

from dataclasses import dataclass
from typing import Any

from sqlalchemy import func, select

from graphseq.censuses.engine.kernel import CensusKernel
from graphseq.censuses.lengths import check_question, list_lengths
from graphseq.censuses.questions import Question
from graphseq.counting.boxes import MAX_N
from graphseq.counting.kernels import DEFAULT_KERNEL, find_kernel
from graphseq.errors import InputError
from graphseq.fleet import protocol
from graphseq_server.campaigns import planner
from graphseq_server.campaigns.census_planner import plan_census
from graphseq_server.campaigns.slicing import finish_planning, write_census_plan
from graphseq_server.errors import Refusal
from graphseq_server.store.database import Database, Transaction
from graphseq_server.store.events import record_event
from graphseq_server.store.models import (
    LISTED_PC,
    UNFINISHED,
    Campaign,
    CampaignStage,
    CampaignState,
    Pc,
    Stage,
    StageState,
    Standing,
)

MAX_QUORUM = 5
MAX_PCS = 100_000


@dataclass(frozen=True)
class Request:
    n: int
    quorum: int = 2
    kernel: str = DEFAULT_KERNEL
    audit: bool = True
    distinct_pcs: bool = True
    question: Question | None = None
    """With one, this is a census of the lengths from `first_n` to n."""
    first_n: int = 1
    pcs: int | None = None
    """How many are expected, if they have not all enrolled yet."""
    asked_by: str | None = None
    again: bool = False
    """Count afresh, and use nothing that an earlier campaign has counted."""

    def __post_init__(self) -> None:
        if not 1 <= self.n <= MAX_N:
            raise InputError(f"n must be from 1 to {MAX_N}, not {self.n}")
        if not 1 <= self.quorum <= MAX_QUORUM:
            raise InputError(f"the quorum must be from 1 to {MAX_QUORUM}, not {self.quorum}")
        if self.pcs is not None and not 1 <= self.pcs <= MAX_PCS:
            raise InputError(f"the number of PCs must be from 1 to {MAX_PCS:,}, not {self.pcs}")
        find_kernel(self.kernel)
        if self.question:
            if self.kernel != DEFAULT_KERNEL:
                raise InputError("a census has its own engine; leave the kernel out")
            check_question(self.question, self.lengths)

    @property
    def lengths(self) -> range:
        return list_lengths(self.first_n, self.n) if self.question else range(2, self.n + 1)

    @property
    def standard(self) -> dict[str, Any]:
        """The columns that a campaign and its stages share."""
        return {
            "quorum": self.quorum,
            "distinct_pcs": self.distinct_pcs,
            "kernel": CensusKernel.of(self.question).name if self.question else self.kernel,
            # An exam would only set the one machine of `run` against itself.
            "audit": self.audit and (self.distinct_pcs or not self.question),
        }


def create_campaign(database: Database, request: Request) -> tuple[Campaign, bool]:
    """The planned campaign, and whether it is new: asking twice gives the same one."""
    with database.read() as tx:
        campaign, pcs = find_same(tx, request), count_pcs(tx, request)
        reusable = find_reusable_stages(tx, request)
    if campaign:
        return finish_planning(database, campaign.id), False
    if request.question:
        census = plan_census(
            request.question, tuple(n for n in request.lengths if n not in reusable), pcs
        )
        slice_size, sizes = 0, {n: len(plan.slices) for n, plan in census.stages.items()}
        plans = write_census_plan(census)
    else:
        slice_size = planner.choose_slice_size(request.n, pcs, request.kernel)
        sizes = {n: planner.count_slices(n, slice_size) for n in request.lengths}
        plans = {}
    with database.write() as tx:
        is_new = (campaign := find_same(tx, request)) is None
        if is_new and not {*request.lengths} <= {*sizes, *find_reusable_stages(tx, request)}:
            raise Refusal(
                409, "wrong_state", "another census has just taken its lengths; ask again"
            )
        campaign = campaign or _add_campaign(tx, request, slice_size, sizes, plans)
    return finish_planning(database, campaign.id), is_new


def count_pcs(tx: Transaction, request: Request) -> int:
    """Those to plan for. One that is switched off today may be back tomorrow."""
    enrolled = select(func.count()).where(LISTED_PC, Pc.standing == Standing.TRUSTED)
    return request.pcs or tx.execute(enrolled).scalar_one()


def find_same(tx: Transaction, request: Request) -> Campaign | None:
    states = UNFINISHED if request.again else (*UNFINISHED, CampaignState.COMPLETE)
    same = select(Campaign).filter_by(n=request.n, first_n=request.first_n, **request.standard)
    return tx.scalar(same.where(Campaign.state.in_(states)).order_by(Campaign.id.desc()))


def find_reusable_stages(tx: Transaction, request: Request) -> dict[int, Stage]:
    """Find, by length, the stages of earlier campaigns that meet the request's standard."""
    if request.again:
        return {}
    query = (
        select(Stage)
        .join(Campaign)
        .where(
            Stage.n.in_(request.lengths),
            Stage.kernel == request.standard["kernel"],
            Stage.quorum >= request.quorum,
        )
    )
    is_published = Stage.state == StageState.PUBLISHED
    is_half_done = (
        (Stage.state == StageState.OPEN)
        & (Stage.quorum == request.quorum)
        & (Stage.distinct_pcs == request.distinct_pcs)
        & (Campaign.audit == request.standard["audit"])
    )
    if request.question:
        # A census stage can be withdrawn, and then its campaign must count it again. So it is
        # taken over, and only from a campaign that has been cancelled.
        query = query.where(Campaign.state == CampaignState.CANCELLED, is_published | is_half_done)
    else:
        query = query.where(is_published | (is_half_done & Campaign.state.in_(UNFINISHED)))
    if request.standard["audit"]:
        query = query.where(Stage.audit | Campaign.audit)
    if request.distinct_pcs and request.quorum > 1:
        query = query.where(Stage.distinct_pcs)
    return {stage.n: stage for stage in tx.scalars(query.order_by(is_published, Stage.id))}


def _add_campaign(
    tx: Transaction, request: Request, slice_size: int, sizes: dict[int, int], plans: dict[int, str]
) -> Campaign:
    campaign = Campaign(
        **request.standard,
        n=request.n,
        first_n=request.first_n,
        state=CampaignState.PLANNING,
        created_at=tx.now,
        asked_by=request.asked_by,
    )
    if question := request.question:
        campaign.question = protocol.Question.of(question).model_dump()
        campaign.definitions = question.definitions
    tx.add(campaign)
    tx.flush()
    reused, own = find_reusable_stages(tx, request), []
    next_id = tx.scalar(select(func.max(Stage.first_slice_id + Stage.slice_count))) or 1
    for n in sorted(sizes.keys() - reused.keys()):
        own.append(
            Stage(
                **request.standard,
                n=n,
                campaign_id=campaign.id,
                state=StageState.OPEN,
                first_slice_id=next_id,
                slice_count=sizes[n],
                slice_size=str(slice_size),
                plan=plans.get(n),
                slices_by_state={},
                work_by_state={},
            )
        )
        next_id += sizes[n]
        tx.add(own[-1])
        tx.flush()
    for stage in reused.values() if question else ():
        stage.campaign_id = campaign.id
    tx.add_all(
        CampaignStage(campaign_id=campaign.id, stage_id=s.id) for s in [*reused.values(), *own]
    )
    asker = f" by {request.asked_by}" if request.asked_by else ""
    subject = f"{campaign.title} with quorum {request.quorum}"
    message = f"Campaign {campaign.id} was created{asker} for {subject}."
    record_event(tx, "campaign_created", message)
    return campaign
