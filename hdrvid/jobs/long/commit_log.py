"""The commit log, with which a long job can be resumed even if it is killed while it finishes.

Before the first output is moved into place, a log beside it lists every file with its size and time, which a
move keeps. The log is the last thing to be removed. With it, `--resume` can tell the job's own files from
those of an earlier run, so it may replace them and need not make them again.
"""

import json
import os
from collections.abc import Collection
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from hdrvid.errors import naming
from hdrvid.jobs.long import manifest, migration
from hdrvid.jobs.result import Result
from hdrvid.media.write.staging import Staging
from hdrvid.pipeline.job import Job


def _path(main: Staging) -> Path:
    return main.folder.with_suffix(".hdrvid-done")


def _key(main: Staging, path: Path) -> str:
    """A path as the log stores it. It is relative if possible, as another machine may mount it elsewhere."""
    with suppress(ValueError):  # on another drive
        return os.path.relpath(path, main.final.parent)
    return str(path)


def _stamp(path: Path) -> list[int] | None:
    with suppress(OSError):
        return manifest.stamp(path)
    return None


@dataclass(frozen=True)
class CommitLog:
    """A job's progress in moving its outputs into place. The defaults describe one that has moved nothing."""

    outputs: frozenset[Path] = frozenset()
    """The names of the outputs that the job began to put in place."""
    placed: frozenset[Path] = frozenset()
    """The job's files that are in place now."""
    is_whole: bool = False
    """Whether all of its files are in place."""
    result: Result | None = None

    @classmethod
    def read(cls, main: Staging, job: Job) -> "CommitLog":
        """Read what the same job had done when it was stopped."""
        with suppress(OSError, ValueError, KeyError, TypeError, AttributeError):
            saved = json.loads(_path(main).read_bytes())
            if manifest.describes(saved["job"], job):
                paths = {
                    key: Path(os.path.normpath(main.final.parent / key))
                    for key in (*saved["outputs"], *saved["files"])
                }
                placed = {paths[key] for key, stamp in saved["files"].items() if _stamp(paths[key]) == stamp}
                outputs = frozenset(paths[key] for key in saved["outputs"])
                result = Result(int(saved["frames"]), migration.upgraded_verdict(saved.get("verdict")))
                # A verdict of release 0.3 has two answers and other levels, and so is made again.
                is_current = result.verdict is None or "undecided" in result.verdict
                return cls(
                    outputs, frozenset(placed), is_current and len(placed) == len(saved["files"]), result
                )
        return cls()

    def is_finished(self, stagings: Collection[Staging]) -> bool:
        """Whether nothing is left to do but to tidy up."""
        return self.is_whole and self.outputs >= {staging.final for staging in stagings}

    def renew(self, main: Staging, stagings: Collection[Staging], job: Job, result: Result) -> None:
        """Write the log for the files that are in place and those that are about to be."""
        with naming(main.name, "write"):
            files = {path: path for path in self.placed}
            files |= {final: staged for staging in stagings for staged, final in staging.moves()}
            saved = {
                "job": manifest.identity(job),
                "frames": result.frames,
                "verdict": result.verdict,
                "outputs": [_key(main, staging.final) for staging in stagings],
                "files": {_key(main, final): manifest.stamp(now) for final, now in files.items()},
            }
            main.scratch.write(_path(main), json.dumps(saved).encode())


def discard_commit_log(main: Staging) -> None:
    with suppress(OSError):
        _path(main).unlink()
