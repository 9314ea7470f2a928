"""The functions that do what the commands do."""

import logging
import os
from collections.abc import Mapping, Sequence
from dataclasses import fields, replace
from typing import Any

from hdrvid.assessment.cautions import CAUTIONS
from hdrvid.errors import UsageError
from hdrvid.jobs import batch
from hdrvid.jobs.execution import run
from hdrvid.jobs.request import Request
from hdrvid.pipeline.inputs import Name
from hdrvid.settings import resolve
from hdrvid.settings.panels import Panel, make_panels, setting_files

log = logging.getLogger("hdrvid")

PanelSpecs = Sequence[str | Mapping[str, Any]]

_OF_A_RUN = {field.name for field in fields(Request)} - {
    "input",
    "output",
    "columns",
    "captions",
    "per_frame",
}


def _take_run_options(options: dict[str, Any]) -> dict[str, Any]:
    return {name: options.pop(name) for name in _OF_A_RUN & options.keys()}


def _panels(request: Request, options: dict[str, Any], specs: PanelSpecs | None) -> tuple[Panel, ...]:
    assessed = request.is_assessed
    if specs is None:
        settings = resolve(options, assessed=assessed)
        return (Panel(settings, settings.operator, setting_files=setting_files(settings, options)),)
    specs = [specs] if isinstance(specs, str) else specs
    return make_panels(options, specs, os.fspath(request.input), assessed=assessed)


def _draw(request: Request, panels: tuple[Panel, ...]) -> int:
    result, settings = run(request, panels), panels[0].settings
    if verdict := result.verdict:
        from hdrvid.reporting import findings, table

        if findings.findings(verdict) or settings.road:
            log.info("%s", table.in_words(verdict))
        else:
            for caution in table.light_notes(verdict, worst_only=False):
                if caution != CAUTIONS["illuminance"]:  # which holds for nearly every view
                    log.warning("%s", caution)
        findings.enforce(verdict)
    return result.frames


def _draw_each(
    input: Name | Sequence[Name], request: Request, options: dict[str, Any], specs: PanelSpecs | None
) -> int:
    inputs = [input] if isinstance(input, str | os.PathLike) else list(input)
    if batch.is_batch(request):
        _panels(request, options, specs)  # so that a wrong setting is refused once
        return batch.run_each(request, inputs, lambda own: _draw(own, _panels(own, options, specs)))
    if len(inputs) != 1:
        raise UsageError(
            f"there are {len(inputs)} inputs; for an output each, put {batch.NAME} in its name, as in "
            f"'out/{batch.NAME}.mp4'; for one clip, put quotes around a pattern"
        )
    request = replace(request, input=inputs[0])
    return _draw(request, _panels(request, options, specs))


def map_file(input: Name | Sequence[Name], output: Name, **options: Any) -> int:
    """Do what `hdrvid map` does, and give the number of frames written.

    `options` are the flags with underscores, as in `age=75, glare=False, overwrite=True`. `preset` is
    one or a list, `parameters` is a dict in place of `--set`, and `progress=True` draws the bar.
    If a target does not pass `min_visibility`, everything is written, and then `HdrvidError` is raised.
    With `{name}` in the output, the input may be a list or have a `*`, and each clip is mapped by itself.
    """
    return _draw_each(input, Request("", output, **_take_run_options(options)), options, None)


def compare_file(
    input: Name | Sequence[Name],
    output: Name,
    panels: PanelSpecs,
    *,
    columns: int | None = None,
    labels: bool = True,
    **options: Any,
) -> int:
    """Do what `hdrvid compare` does. A panel is its text, or a dict of settings.

    That may also have a `label`, and an `input` of its own.
    """
    request = Request("", output, columns=columns, captions=labels, **_take_run_options(options))
    return _draw_each(input, request, options, panels)


def assess_file(
    input: Name, panels: PanelSpecs | None = None, *, per_frame: bool = False, **options: Any
) -> dict[str, Any]:
    """Do what `hdrvid assess` does, and give what `--json` prints. Its "passed" is the verdict.

    `target` is one text as for `--target`, a list of them, or a dict such as `{"child": (40, 60, 8, 20)}`.
    With `per_frame`, "stats" and "target_stats" have the rows of those two files.
    """
    request = Request(input, None, per_frame=per_frame, **_take_run_options(options))
    verdict = run(request, _panels(request, options, panels or None)).verdict
    assert verdict
    return verdict
