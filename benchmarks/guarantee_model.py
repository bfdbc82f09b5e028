"""A seeded Monte Carlo model of synthetic variable annuities. It shares no code with npoint.

Each policy has a death, maturity, income or withdrawal guarantee on up to six funds. Its benefit base is the
premium, a roll-up of it, or a yearly ratchet. Fewer lapse the further the guarantee is in the money.
Steps are yearly, and every run uses the same random numbers.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

FUNDS = ("large_cap", "small_cap", "overseas", "property", "bonds", "cash")
VOLATILITY = np.array([0.16, 0.22, 0.19, 0.13, 0.05, 0.01])
# Each fund's correlation with one market factor.
LOADING = np.array([0.92, 0.82, 0.75, 0.55, 0.1, 0.0])
RIDER_FEES = {"death": 0.003, "maturity": 0.006, "income": 0.007, "withdrawal": 0.008}
FUND_CHARGE, PATHS, YEARS = 0.015, 200, 30


@dataclass(frozen=True)
class Stress:
    # The instant change in each fund.
    shocks: tuple[float, ...] = (0, 0, 0, 0, 0, 0)
    interest: float = 0.03
    volatility: float = 1.0
    mortality: float = 1.0
    lapse: float = 1.0


STRESSES = {
    "large_cap_down": Stress(shocks=(-0.3, 0, 0, 0, 0, 0)),
    "overseas_up": Stress(shocks=(0, 0, 0.25, 0, 0, 0)),
    "bonds_down": Stress(shocks=(0, 0, 0, 0, -0.1, 0)),
    "equities_down": Stress(shocks=(-0.3, -0.3, -0.3, 0, 0, 0)),
    "equities_up": Stress(shocks=(0.2, 0.2, 0.2, 0, 0, 0)),
    "rates_down": Stress(interest=0.02),
    "rates_up": Stress(interest=0.04),
    "volatility_up": Stress(volatility=1.25),
    "mortality_up": Stress(mortality=1.2),
    "lapse_down": Stress(lapse=0.5),
    "crash": Stress(shocks=(-0.35, -0.4, -0.35, -0.2, 0.03, 0), interest=0.02, volatility=1.3, lapse=0.75),
    "boom": Stress(shocks=(0.15, 0.2, 0.1, 0.1, -0.05, 0), interest=0.035, mortality=0.9, lapse=1.25),
}


def policies(size: int, seed: int = 1) -> pd.DataFrame:
    random = np.random.default_rng(seed)
    rider = random.choice(list(RIDER_FEES), size, p=[0.3, 0.25, 0.2, 0.25])
    rule = random.choice(["premium", "roll_up", "ratchet"], size)
    elapsed = random.integers(0, 13, size)
    premium = 90_000 * random.lognormal(0, 0.8, size)
    held = random.random((size, len(FUNDS))) < [0.8, 0.5, 0.5, 0.3, 0.6, 0.3]
    held[~held.any(axis=1), 0] = True
    mix = held * random.gamma(2, 1, held.shape)
    account = premium * np.exp(0.02 * elapsed + 0.1 * np.sqrt(elapsed) * random.standard_normal(size))
    peak = np.maximum(premium, account * np.exp(0.04 * np.sqrt(elapsed) * np.abs(random.standard_normal(size))))
    roll_up = np.where(rule == "roll_up", random.choice([0.03, 0.04, 0.05], size), 0)
    book = {
        "policy_id": [f"G{number:07d}" for number in range(1, size + 1)],
        "rider": rider,
        "base_rule": rule,
        "sex": random.choice(["M", "F"], size),
        "age": random.integers(40, 68, size) + elapsed,
        "years_in_force": elapsed,
        "years_left": random.integers(15, 29, size) - elapsed,
        "roll_up": roll_up,
        "withdrawal_rate": np.where(rider == "withdrawal", random.choice([0.05, 0.06, 0.07], size), 0),
        "guaranteed": np.round(np.where(rule == "ratchet", peak, premium * (1 + roll_up) ** elapsed), 2),
        "branch": random.integers(1, 400, size),
    }
    funds = np.round(account[:, None] * mix / mix.sum(axis=1, keepdims=True), 2)
    return pd.DataFrame(book | dict(zip(FUNDS, funds.T, strict=True)))


def fund_indices(stress: Stress, paths: int = PATHS, seed: int = 7) -> np.ndarray:
    """Year × fund × path, from 1 today: risk-neutral and lognormal, in antithetic pairs."""
    random = np.random.default_rng(seed)
    market = random.standard_normal((YEARS, 1, paths // 2))
    own = random.standard_normal((YEARS, len(FUNDS), paths // 2))
    normal = LOADING[:, None] * market + np.sqrt(1 - LOADING**2)[:, None] * own
    sigma = stress.volatility * VOLATILITY[:, None]
    growth = stress.interest - sigma**2 / 2 + sigma * np.concatenate([normal, -normal], axis=2)
    return np.exp(np.cumsum(growth, axis=0))


def _project(book: pd.DataFrame, stress: Stress, indices: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """After each year, the present values so far of claims and of fees, policy × path, for one rider and one term."""
    rider, term = book.rider.iloc[0], book.years_left.iloc[0]
    column = {name: book[name].to_numpy()[:, None] for name in book}
    funds = book[list(FUNDS)].to_numpy() * (1 + np.array(stress.shocks))
    ones = np.ones((len(book), indices.shape[2]))
    base, left_to_draw, in_force, units = column["guaranteed"] * ones, column["guaranteed"] * ones, ones, ones
    claims, fees = 0 * ones, 0 * ones
    for year in range(term):
        discount = np.exp(-stress.interest * (year + 1))
        price = funds @ indices[year]
        fees += discount * in_force * RIDER_FEES[rider] * units * price
        account = units * price * (1 - FUND_CHARGE - RIDER_FEES[rider])
        base = np.where(column["base_rule"] == "ratchet", np.maximum(base, account), base * (1 + column["roll_up"]))
        deaths = np.where(column["sex"] == "M", 1.0, 0.65) * 3e-5 * 1.097 ** (column["age"] + year)
        deaths = np.minimum(stress.mortality * deaths, 1)
        if rider == "death":
            claims += discount * in_force * deaths * np.maximum(base - account, 0)
        in_force = in_force * (1 - deaths)
        if rider == "withdrawal":
            drawn = np.minimum(column["withdrawal_rate"] * base, left_to_draw)
            claims += discount * in_force * np.maximum(drawn - account, 0)
            account, left_to_draw = np.maximum(account - drawn, 0), left_to_draw - drawn
        promised = left_to_draw if rider == "withdrawal" else base
        if year == term - 1 and rider != "death":
            # An income is guaranteed at 2.5%, so it is worth more when rates are lower.
            worth = np.exp(8 * (0.025 - stress.interest)) if rider == "income" else 1
            claims += discount * in_force * np.maximum(promised * worth - account, 0)
        usual = np.where(column["years_in_force"] + year < 7, 0.02, 0.06)
        dynamic = np.clip(1 - 1.25 * (promised / np.maximum(account, 1) - 1.1), 0.25, 1.25)
        in_force = in_force * (1 - stress.lapse * usual * dynamic)
        units = account / price
        yield claims, fees


def on_paths(
    book: pd.DataFrame, stress: Stress | None = None, paths: int | None = None, seed: int = 7
) -> dict[str, np.ndarray]:
    """Each result, as policy × path."""
    stress, paths = stress or Stress(), paths or PATHS
    indices = fund_indices(stress, paths, seed)
    claims, fees = np.zeros((2, len(book), paths))
    for rows in book.groupby(["rider", "years_left"]).indices.values():
        *_, (claims[rows], fees[rows]) = _project(book.iloc[rows], stress, indices)
    return {"claims": claims, "fees": fees, "net": claims - fees}


def yearly_flows(book: pd.DataFrame, stress: Stress | None = None) -> np.ndarray:
    """Policy × year: the mean claims less fees, not discounted."""
    stress = stress or Stress()
    indices = fund_indices(stress)
    flows = np.zeros((len(book), YEARS))
    for rows in book.groupby(["rider", "years_left"]).indices.values():
        so_far = [(claims - fees).mean(axis=1) for claims, fees in _project(book.iloc[rows], stress, indices)]
        flows[rows, : len(so_far)] = np.diff(so_far, axis=0, prepend=0).T
    return flows * np.exp(stress.interest * np.arange(1, YEARS + 1))


def long_run(book: pd.DataFrame, results: dict[str, np.ndarray]) -> pd.DataFrame:
    """A row for each policy and path."""
    paths = np.arange(1, results["net"].shape[1] + 1)
    keys = {"policy_id": np.repeat(book.policy_id.to_numpy(), len(paths)), "path": np.tile(paths, len(book))}
    return pd.DataFrame(keys | {name: values.ravel() for name, values in results.items()})


def run(book: pd.DataFrame, stress: Stress | None = None) -> tuple[pd.DataFrame, np.ndarray]:
    """Each policy's mean results, and its net cost on each path."""
    results = on_paths(book, stress)
    means = {name: values.mean(axis=1) for name, values in results.items()}
    return pd.DataFrame({"policy_id": book.policy_id} | means), results["net"]


def cte70(costs: np.ndarray) -> float:
    """The mean of the worst 30% of the paths' total costs."""
    return float(np.sort(costs)[-round(0.3 * len(costs)) :].mean())
