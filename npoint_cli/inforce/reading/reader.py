"""An in-force file as a stream of checked policies."""

from collections.abc import Callable, Iterator, Sequence
from typing import TypeVar

from npoint_cli.basis.model import Rule
from npoint_cli.common.errors import LINES_PER_FILE, DataError, PolicyError, quoted
from npoint_cli.common.processes import with_helpers
from npoint_cli.files.arrow import arrow_of
from npoint_cli.files.batch import Batch, Coded, Kind
from npoint_cli.files.formats.header import unquote
from npoint_cli.inforce.columns import AMOUNTS, COLUMNS, KEPT_APART, LIVES
from npoint_cli.inforce.policies import Policies
from npoint_cli.inforce.reading.checks import Checker, Needs, columns_read
from npoint_cli.inforce.reading.contract_terms import (
    UnreadTerms,
    premium_hint,
    refuse_idle_stand_ins,
)
from npoint_cli.inforce.reading.currencies import Currencies
from npoint_cli.inforce.reading.formula_columns import FormulaColumns
from npoint_cli.inforce.reading.grouping import Grouping
from npoint_cli.inforce.reading.identity import RepeatedIds, trimmed
from npoint_cli.inforce.reading.plan import ReadingPlan
from npoint_cli.inforce.reading.rules import (
    RuleMatcher,
    refuse_mixed_classes,
    rule_counts,
)
from npoint_cli.inforce.reading.units import check_late_starts, check_periods_from_start, check_units, start_requests
from npoint_cli.inforce.reading.unused import scan_watching
from npoint_cli.inforce.rows import BookFacts, Reducer, Rows
from npoint_cli.products import ALL_PRODUCTS, ANNUITY, NO_LIFE

Result = TypeVar("Result")
# A further check, such as that a basis covers each age. It sees bad rows too.
Guard = Callable[[ReadingPlan, Batch, Policies], None]


def _matters(kind: str, plan: ReadingPlan, needs: Needs) -> bool:
    """Whether a column of this kind could change the value of this book."""
    if kind == "premium":
        return needs.premium and plan.has("sum_assured")
    if kind in COLUMNS and COLUMNS[kind].stands_for:
        return _matters(COLUMNS[kind].stands_for, plan, needs)
    if kind not in COLUMNS or COLUMNS[kind].products == ALL_PRODUCTS:
        return True
    amount = "annuity" if ANNUITY in COLUMNS[kind].products else "sum_assured"
    return plan.has(amount) and not plan.has(kind)


def _naming_any_policy(plan: ReadingPlan, results: Iterator[Result]) -> Iterator[Result]:
    try:
        yield from results
    except PolicyError as error:
        index = plan.index("policy_id")
        name = "" if index is None else f"{quoted(unquote(plan.table.records([error.policy_line])[0][index]))}, "
        raise DataError(f"{error.message} That policy is {name}in {plan.name}.", error.where) from None


def scan_policies(
    grouping: Grouping,
    needs: Needs,
    work: Callable[[Rows], Result],
    guards: Sequence[Guard] = (),
    id_index: int | None = None,
) -> Iterator[Result]:
    """`id_index` is the column of IDs, if the work needs them."""
    plan = grouping.plan
    requests = [*plan.requests(columns_read(plan, needs)), *grouping.requests]
    requests += [] if id_index is None else [(id_index, Kind.TEXT)]
    matcher = RuleMatcher(plan, needs.rules)
    requests += matcher.requests
    for_formulas = FormulaColumns(plan, needs.programs)
    requests += for_formulas.requests
    if len(set(needs.exchange_rates.values())) > 1:
        for_formulas.refuse_unconverted()
    currencies = Currencies(plan, needs.exchange_rates, grouping.by if needs.adds_amounts else None)
    requests += currencies.requests
    apart = {name: plan.index(name) for name in (KEPT_APART if needs.kept_apart else ())}
    kept_apart = {name: index for name, index in apart.items() if index is not None and index not in grouping.columns}

    table = plan.table
    requests = list(dict.fromkeys(requests))
    unread_terms = UnreadTerms(plan, requests)
    repeated_ids = RepeatedIds(plan, wanted=needs.repeated_ids and not plan.lenient)
    hints = [*unread_terms.requests, *premium_hint(plan, requests), *repeated_ids.requests]
    hints += start_requests(plan)

    def read(batch: Batch) -> tuple[int, dict[str, float], dict[Rule, float], Result] | None:
        if not len(batch):
            return None
        every = Checker(plan, batch, needs).policies()
        other_lives = [every[sex] != NO_LIFE for _, sex in LIVES[1:]] if needs.rules else []
        every = every.but(**matcher.marks(batch, other_lives), **for_formulas.read(batch))
        exchange_rates = currencies.rates(batch)
        check_periods_from_start(plan, batch, every)
        for guard in guards:
            guard(plan, batch, every)
        unread_terms.watch(batch, every)
        repeated_ids.watch(batch, ~batch.bad & ~every["formula"])
        good, group, labels = grouping.good_rows(batch, lambda bad: every.multiplier[bad] * every.main_amount[bad])
        policies = every.take(good).but(group=group)
        if not len(policies):
            return None
        check_late_starts(plan, policies)
        for_formulas.watch(batch, policies)
        multiplier = policies.multiplier
        amounts = [name for name in AMOUNTS if name in policies]
        totals = currencies.totals(batch, good, {name: multiplier * policies[name] for name in amounts})
        if exchange_rates is not None:
            policies = policies.but(**{name: policies[name] * exchange_rates[good] for name in amounts})
        totals["policies"] = float((multiplier * policies["class_policies"]).sum())
        file = max(int(batch.lines[0]) // LINES_PER_FILE - 1, 0)
        rows = Rows(policies, labels)
        if id_index is not None:
            ids = trimmed(batch.values[id_index, Kind.TEXT])
            rows.ids = ids.filter(arrow_of(~batch.bad)) if batch.bad.any() else ids
        for name, index in kept_apart.items():
            codes, words = batch.values[index, Kind.CODE]
            rows.kept_apart[name] = Coded(codes[good], words)
        return file, totals, rule_counts(policies, needs.rules) if needs.rules else {}, work(rows)

    check_units(plan, requests)
    refuse_idle_stand_ins(plan, columns_read(plan, needs))
    controls: list[dict[str, float]] = [{} for _ in table.parts]
    passed = scan_watching(plan, requests, read, lambda kind: _matters(kind, plan, needs), hints=hints)
    counts = plan.findings.rule_counts = dict.fromkeys(needs.rules, 0.0)
    for file, totals, fitted, result in filter(None, _naming_any_policy(plan, passed)):
        counts |= {rule: counts[rule] + policies for rule, policies in fitted.items()}
        controls[file] |= {name: controls[file].get(name, 0.0) + total for name, total in totals.items()}
        yield result
    repeated_ids.finish()
    currencies.finish()
    for_formulas.finish()
    for part, control in zip(table.parts, controls, strict=True):
        part.facts["control_totals"] = dict(sorted(control.items()))
    if not plan.lenient:  # a pocket is set beside its book
        matcher.warn_of_idle_rules(counts)
        if plan.has("weight"):
            refuse_mixed_classes(counts, plan.header("weight"))


@with_helpers()
def reduce_book(
    grouping: Grouping,
    needs: Needs,
    reducers: Sequence[Reducer | None],
    guards: Sequence[Guard] = (),
    id_index: int | None = None,
) -> BookFacts:
    """One pass, which feeds every reducer that is wanted."""
    wanted = [reducer for reducer in reducers if reducer is not None]
    for parts in scan_policies(
        grouping, needs, lambda rows: [active.part(rows) for active in wanted], guards, id_index
    ):
        for reducer, part in zip(wanted, parts, strict=True):
            reducer.add(part)
    return facts_of(grouping.plan)


def facts_of(plan: ReadingPlan) -> BookFacts:
    """What the last pass found."""
    table = plan.table
    filtered_on = [condition.column for condition in table.conditions if table.left_out]
    return BookFacts(table.name, table.rows, plan.findings.rule_counts, filtered_on)


def refuse_formula_rows(plan: ReadingPlan, batch: Batch, policies: Policies) -> None:
    """A guard that refuses a formula's points where real policies are needed."""
    if "formula" in policies:
        message = "marks a formula point, and a pocket is made of real policies. Start from the book itself."
        batch.reject(policies["formula"], plan.header("method"), message, fatal=True)
