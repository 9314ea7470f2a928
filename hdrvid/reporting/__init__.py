"""The verdict, the statistics and the report, made from the records of a finished job."""

from collections.abc import Sequence
from importlib.util import find_spec
from pathlib import Path

from hdrvid.errors import HdrvidError, naming
from hdrvid.media.write.staging import Staging
from hdrvid.pipeline.job import Job
from hdrvid.reporting.stats import write_stats, write_target_stats
from hdrvid.state import Values

__all__ = ["check_extra", "write_report", "write_stats", "write_target_stats"]


def check_extra() -> None:
    """Fail before the frames are rendered, rather than after."""
    if not (find_spec("matplotlib") and find_spec("jinja2")):
        raise HdrvidError("--report needs the extra 'report': pip install 'hdrvid[report]'")


def write_report(
    staging: Staging, job: Job, records: Sequence[Path], verdict: Values, title: str | None
) -> None:
    from hdrvid.reporting.page import page

    with naming(staging.name, "write"):
        staging.scratch.write(staging.target, page(job, records, verdict, title).encode("utf-8", "replace"))
