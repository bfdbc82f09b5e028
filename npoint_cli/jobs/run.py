"""Run a job: check every step, run each in turn, and write the pack."""

import json
import os
import secrets
import tempfile
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from npoint_cli import __version__
from npoint_cli.arrays import sheet_of
from npoint_cli.diagnostics import warn
from npoint_cli.errors import UsageError
from npoint_cli.files.settings import Setting
from npoint_cli.inforce.calendar import day_name
from npoint_cli.jobs.folder import INDEX, MANIFEST, MANIFEST_KEY, MANIFEST_VERSION, WORKBOOK, PackFolder
from npoint_cli.jobs.job_file import Job, read_job
from npoint_cli.jobs.steps import PlannedStep
from npoint_cli.options import Option
from npoint_cli.progress import announce
from npoint_cli.reports.pack import StepResult, headlines, overall_verdict, pack_page, pack_workbook
from npoint_cli.reports.sign_off import Record, html_of
from npoint_cli.tasks.outcome import TOLERANCE_BROKEN, Outcome
from npoint_cli.tasks.outputs import Outputs
from npoint_cli.tasks.request import Request, option, path
from npoint_cli.tuning import method_hash


def _parameters(given: Any) -> dict[str, str]:
    if not isinstance(given, Mapping):
        raise ValueError(f"{given!r} is not a dict of names and values.")
    return {str(name): str(value) for name, value in given.items()}


@dataclass(kw_only=True)
class JobRequest(Request):
    job: str = option(path)
    output: str | None = option(path)
    with_: Mapping[str, str] | None = option(_parameters)
    dry_run: bool = option(bool, False)
    # The run's outputs, which every step shares.
    delivery: Outputs = field(default_factory=Outputs)

    def check(self) -> None:
        if self.job is None or self.output in ("", "-") or not (self.output or self.dry_run):
            raise UsageError(f"Give a job file, and the folder for its pack with {Option('output', 'FOLDER')}.")


def _inputs(outputs: Outputs, steps: Sequence[PlannedStep]) -> list[dict[str, Any]]:
    """Each file that the job read. Its control totals are those of the first step that has any."""
    by_path: dict[str, dict[str, Any]] = {}
    for source in (source for run in (outputs, *steps) for source in run.inputs()):
        if source["path"] not in outputs.ledger.drafts and "control_totals" not in by_path.get(source["path"], {}):
            by_path[source["path"]] = source
    return list(by_path.values())


def _valuation_date(steps: Sequence[PlannedStep]) -> int | None:
    """The date that most steps have, or the latest of those."""
    dates = Counter(step.as_at for step in steps if step.as_at is not None)
    return max(dates, key=lambda day: (dates[day], day), default=None)


def _write_pack(
    job: Job, request: JobRequest, folder: PackFolder, steps: Sequence[PlannedStep], results: Sequence[StepResult]
) -> None:
    outputs = request.delivery
    as_at = _valuation_date(steps)
    day = "" if as_at is None else day_name(as_at)
    inputs = _inputs(outputs, steps)
    of_steps = [checksum for step in steps for checksum in step.checksums()]

    def written() -> list[dict[str, str]]:
        return of_steps + [entry | {"path": folder.name_of(entry["path"])} for entry in outputs.checksums()]

    outputs.file(str(folder.path / WORKBOOK)).write(pack_workbook(job.title, day, results))
    settings = {"job": request.job} | {f"parameter {name}": value for name, value in job.parameters.items()}
    notes = [f"{result.name}: {note}" for result in results for note in result.notes]
    page = html_of(pack_page(job.title, results), Record(inputs, settings, notes, written(), as_at))
    outputs.file(str(folder.path / INDEX)).write(page)
    manifest = {
        MANIFEST_KEY: MANIFEST_VERSION,
        "version": __version__,
        "method": method_hash(),
        "job": request.job,
        "title": job.title,
        "as_at": day or None,
        "parameters": job.parameters,
        "steps": [
            {"step": result.name, "command": result.command, "verdict": result.verdict.headline} for result in results
        ],
        "inputs": inputs,
        "outputs": written(),
        "exit_code": TOLERANCE_BROKEN if any(step.broken for step in steps) else 0,
        "warnings": [f"{result.name}: {warning}" for result in results for warning in result.warnings],
    }
    outputs.file(str(folder.path / MANIFEST)).write((json.dumps(manifest, indent=2) + "\n").encode())
    names = [entry["path"] for entry in written()]
    outputs.staging.superseded = folder.superseded(names, [source["path"] for source in inputs])


def _findings(job: Job, results: Sequence[StepResult], steps: Sequence[PlannedStep], folder: PackFolder) -> list[str]:
    """A few sentences on what the job found, which end with where its pack is."""
    as_at = _valuation_date(steps)
    sentences = [job.title + ("." if as_at is None else f", as at {day_name(as_at)}.")]
    sentences += [f"The {name} is {figure:,.0f}." for name, (figure, _) in headlines(results).items()]
    sentences += [f"{result.name}: {result.verdict.headline}" for result in results if result.verdict.kind != "open"]
    return [*sentences, overall_verdict(results).headline, f"The pack is {folder.path / INDEX}"]


def run(request: JobRequest) -> Outcome:
    """Runs a job, or with `dry_run` only checks it. The rows list its steps."""
    outputs = request.delivery
    job = read_job(request.job, request.with_ or {})
    folder = PackFolder(request.output or os.path.join(tempfile.gettempdir(), f"npoint-{secrets.token_hex(8)}"))
    of_job = Setting(None, request.job)
    outputs.staging.make_folder(str(folder.path))
    outputs.reserve(*(folder.output(name, of_job) for name in (WORKBOOK, INDEX, MANIFEST)))
    steps: list[PlannedStep] = []
    results = []
    try:
        names = [step.name for step in job.steps]
        for number, written in enumerate(job.steps):
            steps.append(PlannedStep(written, outputs, folder, names[:number], names[number:]))
        for number, step in enumerate([] if request.dry_run else steps, 1):
            announce(f"Step {number} of {len(steps)}: {step.step.name}")
            results.append(step.run())
    finally:
        for step in steps:
            for warning in step.diagnostics.warnings.values():
                warn(f"{warning.message} (In the step {step.step.name}.)", warning.where)
    rows = [
        {"step": step.step.name, "command": step.step.command.name, "files": ", ".join(step.files)} for step in steps
    ]
    outputs.staging.protect(source.identity for step in steps for source in step.ledger.sources)
    if request.dry_run:
        outputs.staging.withdraw()
        return Outcome(sheet_of(rows))
    _write_pack(job, request, folder, steps, results)
    for row, result in zip(rows, results, strict=True):
        row["verdict"] = result.verdict.headline
    broken = "\n".join(f"{step.step.name}: {step.broken}" for step in steps if step.broken)
    return Outcome(sheet_of(rows), summary=_findings(job, results, steps, folder), broken=broken)
