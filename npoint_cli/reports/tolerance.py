"""The largest relative error that is allowed in each item."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field


@dataclass(frozen=True)
class Tolerance:
    # For the items that are not named. With none, they are not judged.
    general: float | None = None
    by_item: Mapping[str, float] = field(default_factory=dict)

    def of(self, item: str) -> float:
        """The tolerance for one item, which is infinite if it has none."""
        return self.by_item.get(item, math.inf if self.general is None else self.general)

    def __str__(self) -> str:
        parts = [f"{100 * share:g}% on {item}" for item, share in self.by_item.items()]
        if self.general is not None:
            parts.append(f"{100 * self.general:g}%" + " on the other items" * bool(parts))
        return " and ".join(parts)
