"""Smooth a file's series of rates."""

from dataclasses import dataclass

from npoint_cli.arrays import Sheet
from npoint_cli.errors import UsageError, notes
from npoint_cli.files.batch import Kind
from npoint_cli.files.options import ReadOptions
from npoint_cli.files.whole import read_columns, rows_sheet
from npoint_cli.graduation.adherence import statistics_sheet
from npoint_cli.graduation.operators import Operator
from npoint_cli.graduation.series import Whittaker, graduate_rows
from npoint_cli.reports.figures import Chart
from npoint_cli.reports.subject_charts import crude_and_graduated
from npoint_cli.tasks.inputs import Data, open_data


@dataclass(frozen=True)
class Smoothing:
    file: Data
    reading: ReadOptions
    method: Operator | Whittaker
    # The columns. The crude rate is `y` (by default, rate), or else deaths ÷ exposure.
    x: str = "age"
    y: str | None = None
    exposure: str | None = None
    deaths: str | None = None
    logarithmic: bool = False
    level: float = 0.95


@dataclass
class Graduated:
    rows: Sheet
    tests: Sheet
    chart: Chart


def graduate_file(request: Smoothing) -> Graduated:
    if request.deaths and (request.y or not request.exposure):
        raise UsageError("--deaths goes with --exposure, in place of --y.")
    y = None if request.deaths else request.y or "rate"
    names = {"x": request.x, "y": y, "exposure": request.exposure, "deaths": request.deaths}
    table = open_data(request.file, request.reading, filter(None, names.values()))
    table.skips_totals = True
    wanted = {
        key: (table.column(name), Kind.RATE if key == "y" else Kind.NUMBER) for key, name in names.items() if name
    }
    rows = read_columns(table, wanted, ("y", "deaths"))
    found = graduate_rows(rows, request.method, request.logarithmic, request.level)
    kept = rows_sheet(table, table.header, table.records(rows.lines.tolist()))
    if replaced := sorted(kept.keys() & found.columns.keys()):
        notes.info(f"{table.name}: these columns are replaced: {', '.join(replaced)}.")
    return Graduated(
        kept | {name: column[found.place] for name, column in found.columns.items()},
        statistics_sheet(found.figures),
        crude_and_graduated(found.x, found.crude, found.columns, (request.x, y or "rate"), request.logarithmic),
    )
