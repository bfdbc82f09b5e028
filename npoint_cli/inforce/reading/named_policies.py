"""The files of --keep and --previous."""

import numpy as np

from npoint_cli.common import limits
from npoint_cli.common.arrays import Array
from npoint_cli.files.batch import Batch, Kind
from npoint_cli.files.formats.decoding import decode
from npoint_cli.files.formats.header import normal_name, unquote
from npoint_cli.files.opening import table_of
from npoint_cli.files.output.cells import uninert
from npoint_cli.files.source import Source
from npoint_cli.inforce.named_policies import Keep, PreviousPocket
from npoint_cli.inforce.names import usual_meaning
from npoint_cli.inforce.reading.identity import batch_ids, id_column, read_ids
from npoint_cli.inforce.reading.layout import Layout
from npoint_cli.inforce.reading.plan import ReadingPlan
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


def read_previous(plan: ReadingPlan, id_name: str | None, scale: str | None) -> PreviousPocket:
    """Its IDs, and its weights: from the column `scale`, if it was made with one."""
    table = plan.table
    id_index = id_column(plan, id_name)
    weight_index = table.column(scale) if scale else plan.index("weight")
    if weight_index is None:
        raise plan.missing("weight", "which an earlier pocket needs")

    def read(batch: Batch) -> tuple[list[str], Array]:
        weights = batch.values[weight_index, Kind.NUMBER]
        batch.reject(~(weights >= 0), table.header[weight_index], "is blank or negative. Correct it.")
        return batch_ids(batch, table, id_index).to_pylist(), weights

    table.exit_rule = None
    parts = list(table.scan([(id_index, Kind.TEXT), (weight_index, Kind.NUMBER)], read))
    ids = [policy for part_ids, _ in parts for policy in part_ids]
    return PreviousPocket(table.name, ids, np.concatenate([weights for _, weights in parts]))
