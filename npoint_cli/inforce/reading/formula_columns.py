"""The columns of a book that a basis's formulas read, found before any policy is."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from npoint_cli.basis.formulas.entries import INPUTS, OUR_PAYMENTS
from npoint_cli.basis.formulas.program import ColumnUse, Program
from npoint_cli.basis.formulas.syntax import Formula
from npoint_cli.common.arrays import Array
from npoint_cli.common.errors import Location, quoted, refuse, some, suggest
from npoint_cli.common.options import Command, Option
from npoint_cli.files.batch import Batch, ColumnRequest, Kind
from npoint_cli.inforce.columns import COLUMNS
from npoint_cli.inforce.formula_values import OUR_WORDS, OURS, column_key, grid_of, word_code
from npoint_cli.inforce.names import CODES, usual_meaning
from npoint_cli.inforce.policies import Policies
from npoint_cli.inforce.reading.conditions import Figures, figures_of
from npoint_cli.inforce.reading.plan import ReadingPlan

# The column in which a pocket lists the others that it was fitted on, and what parts their names.
FITTED_COLUMNS = "fitted_columns"
_BETWEEN_NAMES = " + "
# A book may leave out any other of our columns, which then has its default.
_WITHOUT_DEFAULT = ("entry_age", "entry_age2", "duration", "age", "age2", "age3", "sex", "sex2", "sex3", "premium")


def unknown_name(name: str, program: Program, headings: Sequence[str]) -> str:
    entries = program.entries
    known = [*entries.tables, *entries.variables, *entries.accounts, *entries.payments, *OUR_PAYMENTS, *INPUTS]
    for table in (table for table in entries.tables.values() if name in table.keys):
        return f"{table.file} has the key {name}, and nothing has that name. {suggest(name, [*headings, *known])}"
    return f"there is no column, variable or table called {name}. {suggest(name, [*headings, *known])}"


def _check_words(program: Program) -> None:
    for (name, _, literal), formula in zip(program.operations, program.formulas, strict=True):
        if name == "literal" and literal.among in OUR_WORDS and np.isnan(word_code(literal.value, literal.among)):
            formula.fail(
                f"{quoted(literal.value)} is not a known {literal.among}. "
                f"{suggest(literal.value, CODES[literal.among][1])} For the file's own words, use its own heading."
            )


class FormulaColumns:
    """With `of_ours`, it reads those that a policy has already too."""

    def __init__(self, plan: ReadingPlan, programs: Sequence[Program], of_ours: bool = False) -> None:
        self.plan = plan
        self._figures: dict[ColumnUse, Figures] = {}
        self._formulas: dict[ColumnUse, Formula] = {}
        # One product or rule may be meant to take a name from another, and is judged when a policy is met.
        declared = {name for program in programs for entries in vars(program.entries).values() for name in entries}
        for program in programs:
            _check_words(program)
            for table in program.entries.tables.values():
                grid_of(table)
            for use, formula in program.columns.items():
                figures = self._source(use, formula)
                if figures is None and (use.name not in declared or use.name in program.entries.accounts):
                    formula.fail(unknown_name(use.name, program, [*plan.table.header, *plan.held]))
                if figures and (of_ours or use.name not in OURS):
                    self._figures[use] = figures
                    self._formulas[use] = formula
        self._fitted = plan.index(FITTED_COLUMNS) if self._figures else None
        self._is_pocket = plan.has("weight") and not (plan.lenient or of_ours)
        # In a pocket: by column of text and its code, the policies that have it; and what it was fitted on.
        self._counts: dict[ColumnUse, list[tuple[Array, Array]]] = {use: [] for use in self._figures if use.as_text}
        self._fitted_on: set[str] = set()

    def _source(self, use: ColumnUse, formula: Formula) -> Figures | None:
        plan = self.plan
        name = use.name
        ours = name if name in COLUMNS and plan.has(name) else "" if plan.table.matches(name) else plan.our_name(name)
        if name in OURS and not plan.has(name):
            if name in _WITHOUT_DEFAULT:
                formula.fail(plan.missing(name, f"which {formula.place.column} uses").message)
            return Figures([], lambda batch: np.full(len(batch), float(COLUMNS[name].default or 0)))
        if not (ours or plan.table.matches(name)):
            return None
        if COLUMNS[ours or plan.our_name(name) or "policy_id"].kind is Kind.DATE:
            formula.fail(f"{name} is a date. Use a figure such as issue_year, duration or policy_month.")
        if name in OUR_WORDS and not use.as_text:
            formula.fail(f"{name} is text, so it can only be compared, as in {name} == '{CODES[name][1][0]}'.")
        if name in OURS and name in CODES:
            return Figures(plan.requests([name]), partial(self._codes, name))
        if (not use.as_text or name in OURS) and (figures := figures_of(plan, name)):
            return figures
        index = plan.column(name)
        if use.as_text:
            return Figures([(index, Kind.CODE)], partial(_words, index))
        multiplier = plan.multipliers.get(index, 1.0)
        return Figures([(index, Kind.RATE)], lambda batch: batch.values[index, Kind.RATE] * multiplier)

    def _codes(self, name: str, batch: Batch) -> Array:
        codes = self.plan.code(batch, name, np.zeros(len(batch), bool))
        return np.where(codes < 0, np.nan if name in _WITHOUT_DEFAULT else COLUMNS[name].default, codes).astype(float)

    @property
    def requests(self) -> list[ColumnRequest]:
        requests = [request for figures in self._figures.values() for request in figures.requests]
        return requests + ([] if self._fitted is None else [(self._fitted, Kind.CODE)])

    def read(self, batch: Batch) -> dict[str, Array]:
        return {column_key(use): figures.of(batch) for use, figures in self._figures.items()}

    def refuse_unconverted(self) -> None:
        """For a run that converts its amounts into one currency."""
        for use, formula in self._formulas.items():
            if not (use.as_text or usual_meaning(use.name) in ("issue_year",)):
                refuse(
                    f"{use.name} may be an amount, and `exchange_rates` converts only our own. Drop those rates, and "
                    f"value each currency apart with {Option('by', 'currency')}.",
                    formula.place,
                )

    def watch(self, batch: Batch, policies: Policies) -> None:
        if self._is_pocket:
            for use, counts in self._counts.items():
                counts.append((policies[column_key(use)], policies.multiplier))
            labels = [] if self._fitted is None else batch.values[self._fitted, Kind.CODE].labels
            self._fitted_on.update(name for label in labels for name in label.split(_BETWEEN_NAMES))

    def _is_new(self, use: ColumnUse) -> bool:
        """Whether it says what our own columns do not. A plan's code says more than its product does."""
        ours = self.plan.our_name(use.name)
        return ours not in (*OURS, "issue_year") or COLUMNS[ours].has_subclasses

    def _is_kept_apart(self, use: ColumnUse) -> bool:
        """A pocket that kept a column's values apart has a whole number of policies with each."""
        if not self._counts.get(use):
            return False
        codes, weights = map(np.concatenate, zip(*self._counts[use], strict=True))
        counts = np.bincount(np.unique(codes, return_inverse=True)[1], weights)
        return np.allclose(counts, np.round(counts), rtol=1e-9, atol=1e-4)

    def finish(self) -> None:
        """Refuses a pocket whose policies were chosen with no regard to a column that the formulas read."""
        unknown = [use for use in self._figures if use.name not in self._fitted_on and self._is_new(use)]
        if self._is_pocket and (names := [use.name for use in unknown if not self._is_kept_apart(use)]):
            refuse(
                f"this pocket took no account of {some(names)}, which the basis's formulas read, so its figures can "
                f"be far out. Make it with {Command('pocket', Option('fit', 'BASIS'))} on this basis. If the file is "
                f"no pocket, add {Option('map', self.plan.header('weight'), key='count')}.",
                Location(self.plan.name),
            )


def _words(index: int, batch: Batch) -> Array:
    codes, labels = batch.values[index, Kind.CODE]
    return np.array([word_code(label) if label else np.nan for label in labels], float)[codes]


def fitted_columns(programs: Sequence[Program]) -> str:
    """What a pocket that is fitted on these formulas says in FITTED_COLUMNS."""
    names = dict.fromkeys(use.name for program in programs for use in program.columns if use.name not in OURS)
    return _BETWEEN_NAMES.join(names)
