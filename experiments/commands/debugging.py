"""`cocons run --debug`."""

from collections import Counter

from ..planning.campaign import Campaign
from ..running.in_process import runs_here
from ..storage.tally import Tally
from .display import Display, describe_result, list_endings


def debug_campaign(campaign: Campaign, display: Display) -> None:
    """Make the runs in this process, with a line for each. The first exception ends it."""
    tally = Tally()
    for job in campaign.jobs():
        tally.expect(job)
    display.announce(campaign, None, tally)
    for obstacle in campaign.obstacles():
        display.warn(obstacle)
    for job, finished in runs_here(campaign):
        record = finished.record
        tally.finish(job, record)
        endings = list_endings(Counter(record["endings"]))
        display.say(f"{job.label} on {job.where()}: {describe_result(record)}; {endings}")
        for message in record["warnings"]:
            display.solver_warning(job.label, message)
    display.summary(campaign, tally, None)
