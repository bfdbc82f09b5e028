"""The files that a job writes for itself: the front page, the workbook, and each folder's manifest."""

import json
from collections.abc import Mapping, Sequence
from typing import Any

from npoint_cli import __version__
from npoint_cli.common.tuning import method_hash
from npoint_cli.files.settings import Setting
from npoint_cli.jobs.folder import INDEX, MANIFEST, MANIFEST_KEY, MANIFEST_VERSION, WORKBOOK, Folders, JobFolder
from npoint_cli.jobs.steps import PlannedStep
from npoint_cli.reports.pack import Pack, pack_page, pack_workbook
from npoint_cli.reports.sign_off import Record, html_of
from npoint_cli.tasks.outcome import TOLERANCE_BROKEN
from npoint_cli.tasks.outputs import Outputs


def _inputs(outputs: Outputs, steps: Sequence[PlannedStep]) -> list[dict[str, Any]]:
    """Each file that the job read. Its control totals are those of the first step that has any."""
    by_path: dict[str, dict[str, Any]] = {}
    for source in (source for run in (outputs, *steps) for source in run.inputs()):
        if source["path"] not in outputs.ledger.drafts and "control_totals" not in by_path.get(source["path"], {}):
            by_path[source["path"]] = source
    return list(by_path.values())


def _as_json(manifest: Mapping[str, Any]) -> bytes:
    return (json.dumps(manifest, indent=2) + "\n").encode()


def write_pack(
    pack: Pack,
    job: str,
    parameters: Mapping[str, str],
    steps: Sequence[PlannedStep],
    folders: Folders,
    outputs: Outputs,
) -> None:
    """Adds these files to the steps' own, and marks what is left of an earlier run to go."""
    inputs = _inputs(outputs, steps)
    of_steps = [entry for step in steps for entry in Outputs.checksums(step)]

    def written() -> list[dict[str, str]]:
        return of_steps + outputs.checksums()

    def listed(folder: JobFolder) -> list[dict[str, str]]:
        held = (entry for entry in written() if folders.of(entry["path"]) is folder)
        return [entry | {"path": folder.name_of(entry["path"])} for entry in held]

    outputs.file(str(folders.pack.path / WORKBOOK)).write(pack_workbook(pack))
    settings = {"job": job} | {f"parameter {name}": value for name, value in parameters.items()}
    notes = [f"{step.name}: {note}" for step in pack.steps for note in step.notes]
    results = [entry | {"path": folders.name_of(entry["path"])} for entry in written()]
    page = html_of(pack_page(pack), Record(inputs, settings, notes, results, pack.as_at))
    outputs.file(str(folders.pack.path / INDEX)).write(page)

    heading = {
        MANIFEST_KEY: MANIFEST_VERSION,
        "version": __version__,
        "method": method_hash(),
        "job": job,
        "title": pack.title,
        "as_at": pack.day,
        "parameters": parameters,
    }
    data = listed(folders.data)
    manifest = heading | {
        "steps": [
            {"step": step.name, "command": step.command, "verdict": step.verdict.headline} for step in pack.steps
        ],
        "headline": pack.headline_steps,
        "inputs": inputs,
        "ignored_columns": pack.ignored_columns,
        "outputs": listed(folders.pack),
        "data_outputs": data,
        "exit_code": TOLERANCE_BROKEN if any(step.broken for step in steps) else 0,
        "warnings": [f"{step.name}: {warning}" for step in pack.steps for warning in step.warnings],
    }
    outputs.file(str(folders.pack.path / MANIFEST)).write(_as_json(manifest))
    if data:
        outputs.file(folders.data.output(MANIFEST, Setting(None, job))).write(_as_json(heading | {"outputs": data}))

    kept = [entry["path"] for entry in (*written(), *inputs)]
    for folder in folders.both:
        # The steps may have taken long enough for someone to edit the earlier pack.
        folder.require_unedited()
        outputs.staging.superseded += folder.superseded(kept)
