"""A basis in words, for a reviewer who does not have its file."""

from collections.abc import Iterator, Sequence

import numpy as np

from npoint_cli.basis.improvement import YearlyTables
from npoint_cli.basis.interest import Interest
from npoint_cli.basis.model import Assumptions, Basis
from npoint_cli.basis.mortality import Mortality
from npoint_cli.products import PRODUCTS

_BASES_DESCRIBED = 60
_CURVE_YEARS = (1, 5, 10, 20, 30)


def _rate(value: float) -> str:
    return f"{100 * value:.4g}%"


def _by_year(rates: Sequence[float]) -> str:
    return ", ".join(map(_rate, rates)) + (" by policy year" if len(rates) > 1 else "")


def _interest(interest: Interest) -> str:
    if len(set(interest.forwards)) == 1:
        return f"interest of {_rate(interest.forwards[0])}"
    years = np.array(_CURVE_YEARS)
    spots = interest.discount(years[-1])[years] ** (-1 / years) - 1
    return f"spot rates of {', '.join(map(_rate, spots))} at {', '.join(map(str, years))} years"


def _mortality(life: Mortality) -> str:
    words = [life.table.name, "select" if life.select_period else "ultimate"]
    words += ([f"times {_rate(life.scale)}"] if life.scale != 1 else []) + (
        [f"ages {life.age_shift:+d}"] if life.age_shift else []
    )
    words += [f"times {', '.join(map(_rate, life.by_year))} by year from now"] if life.by_year else []
    if isinstance(life.improvement, YearlyTables):
        by = "year of birth" if life.improvement.columns.by_birth else "calendar year"
        words.append(f"by {by}, in {life.improvement.valuation_year:.6g}")
    elif life.improvement:
        rates = life.improvement.scale.rates
        by = f"{_rate(rates.item())} a year" if rates.size == 1 else "a scale by age and year"
        words.append(
            f"improving by {by}" + (f" from {life.improvement.base_year}" if life.improvement.base_year else "")
        )
    return ", ".join(words)


def _expenses(assumptions: Assumptions) -> str:
    costs = assumptions.expenses
    amounts = {"a policy each year": costs.per_policy, "a claim": costs.per_claim, "at outset": costs.initial}
    words = [f"{amount:,.6g} {what}" for what, amount in amounts.items() if amount]
    words += [f"{_rate(costs.share_of_premium)} of premiums"] if costs.share_of_premium else []
    words += [f"with inflation of {_rate(costs.inflation)}"] if costs.inflation and costs.any_fixed else []
    return f"expenses of {', '.join(words)}" if words else "no expenses"


def _stressed_entries(assumptions: Assumptions) -> Iterator[str]:
    stress = assumptions.multiples
    items = [payment.item for payment in assumptions.formulas.payments.values()]
    yield from (f"declared {item} times {_rate(by)}" for item, by in stress.items if by != 1 and item in items)
    yield from (f"the balance of {name} times {_rate(by)}" for name, by in stress.accounts)
    for name, years in stress.decrements:
        yield f"{name} times {', '.join(map(_rate, years))}" + " by year from now" * (len(years) > 1)


def clauses(assumptions: Assumptions) -> Iterator[str]:
    yield f"the {assumptions.method.replace('_', ' ')} method, projected {assumptions.projection}"
    yield _interest(assumptions.interest)
    men, women = map(_mortality, assumptions.mortality)
    yield f"mortality on {men}" if men == women else f"men on {men}; women on {women}"
    if assumptions.monthly:
        yield (
            "deaths uniform over each year" if assumptions.within_year == "uniform" else "a constant force in each year"
        )
    yield "claims paid at once" if assumptions.claims == "immediate" else "claims paid at the end of the period"
    yield (
        "annuities "
        f"{'paid continuously' if assumptions.annuity_timing == 'continuous' else f'in {assumptions.annuity_timing}'}"
    )
    yield "premiums by their instalments" if assumptions.instalments else "premiums yearly"
    yield "a floor of nil on each reserve" if assumptions.floor else "no floor"
    if assumptions.gross:
        yield _expenses(assumptions)
        yield f"commission of {_by_year(assumptions.commission)}" if any(assumptions.commission) else "no commission"
        yield f"lapses of {_by_year(assumptions.lapse)}" if any(assumptions.lapse) else "no lapses"
        scale = assumptions.surrender_value
        kind, bonus = assumptions.future_bonus
        paid = f"surrender values of {_by_year(scale.shares)} of the {scale.of.replace('_', ' ')}"
        yield paid if any(scale.shares) else "no surrender values"
        yield f"future {kind} bonuses of {_rate(bonus)}" if bonus else "no future bonuses"
    rare = {
        "a Zillmer adjustment of {}": assumptions.zillmer,
        "a net premium of at most {} of the office premium": assumptions.premium_cap,
        "{} added to the coming year's mortality": assumptions.catastrophe,
        "a mass lapse of {}": assumptions.mass_lapse,
    }
    yield from (words.format(_rate(value)) for words, value in rare.items() if value)
    for year, rates in enumerate(assumptions.lapse_by_year[1:], 2):
        yield f"lapses of {_by_year(rates)} from year {year}"
    yield from _stressed_entries(assumptions)
    if assumptions.monthly and not assumptions.part_month:
        yield "the month that has begun left out"
    if contract := assumptions.has_contract_basis and assumptions.premium_basis:
        tables = " and ".join(dict.fromkeys(map(_mortality, contract.mortality)))
        yield f"net premiums and surrender values on {_interest(contract.interest)} and {tables}"
        return
    held = {"net premiums": assumptions.premium_basis, "surrender values": assumptions.surrender_basis}
    yield from (f"{name} held" for name, basis in held.items() if basis)


def _differences(assumptions: Assumptions, usual: Assumptions) -> str:
    known = set(clauses(usual))
    return "; ".join(clause for clause in clauses(assumptions) if clause not in known)


def in_words(basis: Basis) -> str:
    """A stress gives only what it changes in the basis's usual assumptions."""
    if basis.unstressed:
        stressed = basis.in_full or basis
        for_some = (rule for rule in basis.rules if stressed.usual is basis.unstressed.usual)
        pairs = [
            (each, basis.unstressed.of(number), "")
            for number, each in ((-1, stressed.usual), *stressed.overrides.items())
        ]
        for rule in for_some:
            marks = frozenset([rule.mark])
            pairs.append((stressed.of(-1, marks), basis.unstressed.of(-1, marks), f", where {rule}"))
        changes = (f"{words}{where}" for after, before, where in pairs if (words := _differences(after, before)))
        changed = next(changes, "no change in the usual ones")
        only = ", for each policy whose reserve that raises" if basis.in_full else ""
        return f"As {basis.label}, but with {changed}{only}. Any other assumptions for a product or rule move alike."
    products: dict[str, list[str]] = {}
    for product, assumptions in basis.overrides.items():
        products.setdefault(_differences(assumptions, basis.usual), []).append(PRODUCTS[product])
    others = [(f"For {', '.join(names)}", words) for words, names in products.items()]
    others += [
        (f"Where {rule}", _differences(basis.of(-1, frozenset([rule.mark])), basis.usual)) for rule in basis.rules
    ]
    if basis.exchange_rates:
        others.append(("Exchange rates", ", ".join(f"{name} {rate:g}" for name, rate in basis.exchange_rates.items())))
    usual = "; ".join(clauses(basis.usual))
    return " ".join([f"{usual[0].upper()}{usual[1:]}.", *(f"{whose}: {words}." for whose, words in others if words)])


def bases_in_words(bases: Sequence[Basis]) -> dict[str, str]:
    """Each basis by its name, as far as a page has room."""
    described = {}
    for basis in bases[:_BASES_DESCRIBED]:
        stress = f", under the stress {basis.varied['stress']}" if basis.unstressed else ""
        described[f"The basis {basis.label}{stress}"] = in_words(basis)
    if len(bases) > _BASES_DESCRIBED:
        described["Other bases"] = (
            f"{len(bases) - _BASES_DESCRIBED:,} more are given by the files and settings listed here."
        )
    return described
