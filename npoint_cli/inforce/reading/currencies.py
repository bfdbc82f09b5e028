"""Amounts in several currencies: converted at the basis's rates, kept in groups of their own, or refused."""

from collections.abc import Mapping, Sequence

import numpy as np

from npoint_cli.common.arrays import Array
from npoint_cli.common.errors import Location, note, quoted, refuse, some
from npoint_cli.common.options import Option
from npoint_cli.files import ledger
from npoint_cli.files.batch import Batch, ColumnRequest, Kind
from npoint_cli.files.fields.numbers import is_blank
from npoint_cli.inforce.reading.plan import ReadingPlan


class Currencies:
    """Watches one pass over a book, whose amounts are added up in the groups of `by`, or with None are not added.

    A result that `has_total` adds its groups together too.
    """

    def __init__(
        self, plan: ReadingPlan, exchange_rates: Mapping[str, float], by: Sequence[str] | None, has_total: bool = False
    ) -> None:
        self._plan = plan
        self._has_total = has_total
        self._exchange_rates = exchange_rates
        self._index = plan.index("currency")
        self._adds_amounts = by is not None
        self._are_apart = by is None or ("currency" in map(plan.our_name, by) and not has_total)
        self._found: set[str] = set()

    @property
    def requests(self) -> list[ColumnRequest]:
        return self._plan.requests(["currency"])

    def _codes(self, batch: Batch) -> tuple[Array, list[str]]:
        codes, labels = batch.values[self._index, Kind.CODE]  # type: ignore[index]
        return codes, ["" if is_blank(label) else label.upper() for label in labels]

    def rates(self, batch: Batch) -> Array | None:
        """What each row's amounts are multiplied by, if anything. This may be called on any thread."""
        if self._index is None:
            return None
        codes, names = self._codes(batch)
        self._found.update(names[code] for code in np.flatnonzero(np.bincount(codes)))
        if not self._exchange_rates:
            return None
        rates = np.array([self._exchange_rates.get(name, np.nan) for name in names]).take(codes)
        batch.reject(
            np.isnan(rates),
            self._plan.header("currency"),
            lambda row: (
                f"{quoted(names[codes[row]])} has no rate in the basis's exchange_rates, which has "
                f"{some(self._exchange_rates, 12)}. Add its rate, or correct it."
            ),
        )
        return rates

    def converted(self, batch: Batch, amounts: Array) -> Array:
        """One amount for each row, in the currency of the results."""
        rates = self.rates(batch)
        return amounts if rates is None else amounts * rates

    def totals(self, batch: Batch, rows: Array | slice, amounts: Mapping[str, Array]) -> dict[str, float]:
        """The control totals of some rows' amounts, as the file has them. Each currency has its own."""
        if self._index is None:
            return {name: float(amount.sum()) for name, amount in amounts.items()}
        codes, currencies = self._codes(batch)
        totals: dict[str, float] = {}
        for code in np.unique(codes[rows]).tolist():
            for name, amount in amounts.items():
                key = f"{name} {currencies[code]}".strip()
                totals[key] = totals.get(key, 0.0) + float(amount[codes[rows] == code].sum())
        return totals

    def finish(self) -> None:
        """Refuses a book whose currencies would be added together."""
        plan = self._plan
        if self._index is None:
            if self._adds_amounts:
                self._refuse_mixed_signs()
            if self._exchange_rates and not plan.lenient:
                note(f"{plan.name} has no column currency, so exchange_rates are not used.")
        elif len(self._found) > 1 and not self._exchange_rates:
            heading = plan.header("currency")
            if not self._are_apart:
                refuse(
                    f"the amounts are in {some(map(quoted, sorted(self._found)))}, and cannot be added together. Give "
                    f"the basis `exchange_rates`, as in {{GBP: 1, EUR: 0.86}}, or add {self._remedy(heading)}.",
                    Location(plan.name, column=heading),
                )
            elif self._adds_amounts and (run := ledger.current.get()):
                run.in_several_currencies = plan.name

    def _remedy(self, heading: str) -> Option:
        return Option("where", "CODE", key=heading) if self._has_total else Option("by", heading)

    def _refuse_mixed_signs(self) -> None:
        signs = sorted({sign for part in self._plan.table.parts for sign in part.forms.currencies})
        # $ may be any dollar.
        if len([sign for sign in signs if sign != "$" or not any(other.endswith("D") for other in signs)]) > 1:
            refuse(
                f"the amounts are written in {some(signs)}, and cannot be added together. Give each row's currency in "
                "a column called currency.",
                Location(self._plan.name),
            )
