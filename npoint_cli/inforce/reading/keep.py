"""The file of --keep."""

from npoint_cli.common import limits
from npoint_cli.files.formats.decoding import decode
from npoint_cli.files.formats.header import normal_name
from npoint_cli.files.formats.records import unquote
from npoint_cli.files.opening import table_of
from npoint_cli.files.output.cells import uninert
from npoint_cli.files.source import Source
from npoint_cli.inforce.keep import Keep
from npoint_cli.inforce.names import usual_meaning
from npoint_cli.inforce.reading.identity import id_column, read_ids
from npoint_cli.inforce.reading.layout import Layout
from npoint_cli.inforce.reading.planning import plan_for


def read_keep(path: str, layout: Layout, id_name: str | None) -> Keep:
    """A table with a column of IDs, or a bare list of them, one to a line."""
    source = Source(path)
    lines = [uninert(unquote(line).strip()) for line in decode(source.read(0, limits.LINE_BYTES)).splitlines()]
    lines = list(filter(None, lines))
    names = {normal_name(line) for line in lines[:20]}
    headed = any(n == normal_name(id_name or "policy_id") or usual_meaning(n) == "policy_id" for n in names)
    if lines and not headed and lines[0].isprintable() and not set(lines[0]) & set(",;|"):
        return Keep(lines, source.name)
    plan = plan_for(table_of(source, layout.secondary.reading, [id_name or "policy_id"]), layout, lenient=True)
    return Keep(read_ids(plan.table, id_column(plan, id_name)), source.name)
