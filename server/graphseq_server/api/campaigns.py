"""The routes by which the admin and researchers start and control campaigns."""

from dataclasses import replace
from typing import Literal

from fastapi import APIRouter, Response
from pydantic import BaseModel, ConfigDict, Field

from graphseq.censuses.questions import MAX_BY, Question
from graphseq.counting.boxes import MAX_N
from graphseq.counting.kernels import DEFAULT_KERNEL, KERNELS
from graphseq_server.api.access import Id, TheDatabase, TheUser
from graphseq_server.campaigns import creation, lifecycle
from graphseq_server.campaigns.estimates import Estimate, Preview, estimate_campaign, preview_census
from graphseq_server.campaigns.progress import CampaignView, view_campaign

router = APIRouter(prefix="/api/v1", tags=["campaigns"])


class NewQuestion(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True)

    where: str | list[str] | None = Field(default=None, description="Several must all hold.")
    by: list[str] = Field(default=[], max_length=MAX_BY)
    among: Literal["graphical", "even"] = "graphical"
    min: str | None = None
    max: str | None = None
    first_n: int = Field(default=1, alias="from", ge=1, le=MAX_N)


class NewCampaign(BaseModel):
    # A misspelt "quorum" must not start a campaign at some other standard.
    model_config = ConfigDict(extra="forbid", strict=True)

    n: int = Field(ge=1, le=MAX_N)
    quorum: int = Field(2, ge=1, le=creation.MAX_QUORUM)
    kernel: str = Field(DEFAULT_KERNEL, json_schema_extra={"enum": [*KERNELS]})
    audit: bool = True
    pcs: int | None = Field(
        default=None, ge=1, le=creation.MAX_PCS, description="To plan for, if not those enrolled."
    )
    again: bool = Field(default=False, description="Count it afresh, though it is finished.")
    question: NewQuestion | None = Field(default=None, description="Makes it a census.")

    def as_request(self) -> creation.Request:
        request = creation.Request(
            self.n, self.quorum, self.kernel, self.audit, pcs=self.pcs, again=self.again
        )
        if (asked := self.question) is None:
            return request
        question = Question.of(asked.where, asked.by, asked.among, asked.min, asked.max)
        return replace(request, question=question, first_n=asked.first_n)


class Outlook(Estimate):
    preview: Preview | None = None


@router.post("/campaigns", status_code=201, responses={200: {"model": CampaignView}})
def create_campaign(
    new: NewCampaign, response: Response, user: TheUser, database: TheDatabase
) -> CampaignView:
    """Plan and start a campaign. If the same one exists, return it with 200."""
    request = replace(new.as_request(), asked_by=user.researcher)
    campaign, is_new = creation.create_campaign(database, request)
    response.status_code = 201 if is_new else 200
    with database.read() as tx:
        return view_campaign(tx, campaign)


@router.post("/estimates")
def estimate(new: NewCampaign, _user: TheUser, database: TheDatabase) -> Outlook:
    """How long such a campaign would take. Starts nothing."""
    request = new.as_request()
    preview = preview_census(request.question, request.lengths) if request.question else None
    with database.read() as tx:
        return Outlook(**vars(estimate_campaign(tx, request)), preview=preview)


@router.post("/campaigns/{campaign_id}/{action}")
def control_campaign(
    campaign_id: Id,
    action: Literal["pause", "resume", "cancel", "first"],
    user: TheUser,
    database: TheDatabase,
) -> CampaignView:
    """`resume` also retries parked slices; `first` puts it ahead of the other campaigns.

    Researchers can pause and cancel their own, and resume what they paused themselves.
    """
    with database.write() as tx:
        campaign = lifecycle.find_campaign(tx, campaign_id)
        if user.researcher is None:
            lifecycle.ACTIONS[action](tx, campaign)
        else:
            lifecycle.act_as_asker(tx, campaign, action, user.researcher)
        return view_campaign(tx, campaign)
