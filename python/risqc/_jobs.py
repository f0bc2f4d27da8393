"""One function for each action on a job."""

from __future__ import annotations

from typing import Any

from ._call import run
from ._options import takes_options_of
from ._results import Job, Result


def _id(job: Job | str) -> str:
    return job if isinstance(job, str) else job.id


@takes_options_of("jobs list")
def list(**options: Any) -> Result:
    """All recorded ``jobs``."""
    return run("jobs list", Result, [], options)


@takes_options_of("jobs status")
def status(job: Job | str, **options: Any) -> Job:
    """Asks the provider how a job stands."""
    return run("jobs status", Job, [_id(job)], options)


@takes_options_of("jobs result")
def result(job: Job | str, **options: Any) -> Job:
    """Fetches and decodes a job's shots."""
    return run("jobs result", Job, [_id(job)], options)


@takes_options_of("jobs resume")
def resume(job: Job | str, **options: Any) -> Job:
    """Sends a job that was recorded, but that never reached its provider."""
    return run("jobs resume", Job, [_id(job)], options)


@takes_options_of("jobs cancel")
def cancel(job: Job | str, **options: Any) -> Job:
    """Asks the provider to cancel a job."""
    return run("jobs cancel", Job, [_id(job)], options)
