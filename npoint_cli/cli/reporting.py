"""Delivering an error report: as a sheet or a page, with its summary and its verdict."""

import click

from npoint_cli.cli.job import TOLERANCE_BROKEN, Job
from npoint_cli.errors import notes, shell_word
from npoint_cli.reports.page import report_page
from npoint_cli.reports.sign_off import Record
from npoint_cli.tasks.study import Study


def is_page(name: str | None) -> bool:
    return (name or "").lower().endswith((".html", ".htm"))


def record_of(job: Job) -> Record:
    context = click.get_current_context()
    given = {parameter.opts[-1]: context.params.get(parameter.name or "") for parameter in context.command.params}
    settings = {
        name: ", ".join(map(str, value)) if isinstance(value, list | tuple) else str(value)
        for name, value in given.items()
        if value
    }
    command = f"{context.command_path} {' '.join(map(shell_word, context.meta['arguments']))}"
    return Record(job.inputs(), {"command": command} | settings, job.notes.lines())


def deliver(job: Job, study: Study, name: str | None, tolerance: float | None, shown: bool = True) -> None:
    """Writes the report to `name`, if there is one, and sets the exit code. Only one that is `shown` is summed up."""
    report = study.report
    if report is None:
        return
    if is_page(name) and study.subject:
        page = report_page(report, study.subject, tolerance, record_of(job))
        job.file(name).write(page)
    elif name:
        job.write(report.sheet(), name)
    for sentence in report.summary() if shown else ():
        notes.info(sentence)
    if tolerance is not None and not report.within(tolerance) and (worst := report.worst()):
        job.exit_code = TOLERANCE_BROKEN
        job.failure = f"The tolerance of {100 * tolerance:g}% is broken: the worst error is {worst.describe()}."
