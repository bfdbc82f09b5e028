"""Policies valued one by one, which a floor on each reserve and an adverse stress require."""

import numpy as np

from npoint_cli.arrays import Array
from npoint_cli.basis.model import Basis
from npoint_cli.inforce.book import Book
from npoint_cli.inforce.policies import Policies, classes_of
from npoint_cli.valuation.items import Items, with_floor
from npoint_cli.valuation.yearly.engine import Engine


class PolicyEngine:
    def __init__(self, policies: Policies) -> None:
        self.policies = policies
        self._engine = Engine(Book.of_each(policies, policies.marks))
        self._unstressed: tuple[Basis, Items] | None = None

    def unstressed(self, basis: Basis) -> Items:
        """The stresses of a basis come together, so its own items are kept."""
        basis = basis.unstressed or basis
        if self._unstressed is None or self._unstressed[0] is not basis:
            self._unstressed = basis, self._floored(basis)
        return self._unstressed[1]

    def adverse(self, basis: Basis) -> tuple[Array, Items]:
        """Which reserves an adverse stress raises, and the items with it applied to those alone."""
        assert basis.in_full
        before, after = self.unstressed(basis), self._floored(basis.in_full)
        raised = (after["reserve"] - before["reserve"]) * self.policies.multiplier > 0
        return raised, {name: np.where(raised, after[name], before[name]) for name in before}

    def items(self, basis: Basis) -> Items:
        return (
            self.adverse(basis)[1]
            if basis.in_full
            else self._floored(basis)
            if basis.unstressed
            else self.unstressed(basis)
        )

    def _floored(self, basis: Basis) -> Items:
        items = self._engine.items(basis)
        if not basis.floored:
            return items
        classes, member = classes_of(self.policies, basis.marks)
        floored = np.array([basis.of(*each).floor for each in classes])[member]
        # A formula point's weight may be negative: the floor is on the reserve before that.
        negative = floored & (items["reserve"] * self.policies.multiplier < 0)
        return with_floor(items, np.where(negative, -items["reserve"], 0.0))
