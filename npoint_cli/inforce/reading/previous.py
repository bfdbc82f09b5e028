"""The file of --previous."""

import numpy as np

from npoint_cli.common.arrays import Array
from npoint_cli.files.batch import Batch, Kind
from npoint_cli.inforce.previous import PreviousPocket
from npoint_cli.inforce.reading.identity import batch_ids, id_column
from npoint_cli.inforce.reading.plan import ReadingPlan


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
