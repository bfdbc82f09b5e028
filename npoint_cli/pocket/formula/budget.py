"""A formula's pocket in at most so many rows, spent where they reduce the error most."""

import contextlib
import itertools
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import combinations_with_replacement

import numpy as np

from npoint_cli.basis.model import Basis
from npoint_cli.common import tuning
from npoint_cli.common.arrays import Array
from npoint_cli.common.errors import DataError
from npoint_cli.common.options import Option
from npoint_cli.files.batch import Kind
from npoint_cli.inforce.book import Book
from npoint_cli.inforce.columns import COLUMNS
from npoint_cli.inforce.names import CODES
from npoint_cli.moments.tally import MomentVariable
from npoint_cli.pocket.formula.answers import Answer, best_answer, by_formula, lesser_formulae
from npoint_cli.pocket.formula.classes import MERGEABLE, Class, described, with_ratios
from npoint_cli.pocket.formula.points import Placed, points_sheet, value_points
from npoint_cli.pocket.formula.recipe import Recipe
from npoint_cli.pocket.formula.term_spread import with_term_spread
from npoint_cli.points.moments import PowerSums
from npoint_cli.points.rule import NoAnswer
from npoint_cli.valuation.payments import Items
from npoint_cli.valuation.valuer import Valuer
from npoint_cli.valuation.yearly.engine import Engine

# ---- Two ways to save rows: merging classes, and carrying one amount on the points of another


# A factor's second derivative is about its first ÷ this many years.
_YEARS_OF_CURVATURE = 40
# Settles what the moments leave open, in favour of the points' own weights.
_RIDGE = 0.1


def _merged_splits(classes: Sequence[Class]) -> dict[str, float]:
    sizes = np.abs([policy_class.total for policy_class in classes])
    splits = {}
    for name in classes[0].splits:
        values = np.array([policy_class.splits[name] for policy_class in classes])
        if not np.ptp(values) or name in CODES:
            splits[name] = max(set(values.tolist()), key=lambda value: sizes @ (values == value))
        elif COLUMNS[name].kind is Kind.RATE:
            splits[name] = float(np.average(values, weights=sizes))
        else:  # no one band of terms; or a premium term or guarantee, which regression then gives to every point
            splits[name] = float(name != "term")
    return splits


def _merged_profile(profiles: Sequence[Array]) -> Array:
    values, weights, means = np.vstack(profiles).T
    distinct, place = np.unique(values, return_inverse=True)
    totals = np.bincount(place, weights)
    return np.column_stack([distinct, totals, np.bincount(place, weights * means) / np.where(totals, totals, 1)])


def merged(classes: Sequence[Class]) -> list[Class]:
    """One class for each amount, from classes that differ only in what is MERGEABLE."""
    mains = [policy_class for policy_class in classes if policy_class.is_main]
    if len(mains) == 1:
        return list(classes)
    # A class of nil sums assured has its count for its amount. Beside others, it adds only that count.
    main_amount = max((main_class.amount for main_class in mains), key=lambda amount: amount != "policies")
    first = mains[0]
    splits = _merged_splits(mains)
    description = described(first.key[0], {}, first.splits)[1]
    groups = {name: str(value) for name, value in first.fixed.items() if name not in description}
    title, fixed = described(first.key[0], groups, splits)
    merged_classes = []
    for amount in (main_amount, "bonus", "premium"):
        if not (parts := [policy_class for policy_class in classes if policy_class.amount == amount]):
            continue
        sums = PowerSums.from_moments([part.moments for part in parts], list(parts[0].moments.standard))
        if moments := PowerSums.merged([(np.zeros(len(parts), np.intp), sums)], 1).moments()[0]:
            profiles = [_merged_profile(profiles) for profiles in zip(*(part.profiles for part in parts), strict=True)]
            moments = with_ratios(moments, profiles) if parts[0].moments.constants else moments
            policies = sum(main_class.policies or 0 for main_class in mains) * (amount == main_amount)
            changes = {"title": title, "fixed": fixed, "splits": splits, "profiles": profiles, "policies": policies}
            merged_classes.append(replace(parts[0], moments=moments, **changes))  # type: ignore[arg-type]
    return merged_classes


def carried(other: Class, answer: Answer) -> Array:
    """The amount of `other` to write on each of another amount's points.

    Its total is kept exactly. Its means, variances and covariances in years are kept as nearly as least squares can.
    """
    moments = other.moments
    weights = answer.coefficients
    places = {variable.name: position for position, variable in enumerate((*other.chosen, *other.others))}
    names = [name for name in ("entry_age", "duration", "term") if name in answer.columns and name in places]
    offsets = {name: answer.columns[name] - moments.mean[places[name]] for name in names}
    terms = list(offsets.values())
    targets = [0.0] * len(names)
    for one, two in combinations_with_replacement(names, 2):
        covariance = moments.correlation(places[one], places[two]) * moments.sd[places[one]] * moments.sd[places[two]]
        terms.append(offsets[one] * offsets[two] / _YEARS_OF_CURVATURE)
        targets.append(covariance / _YEARS_OF_CURVATURE)
    # Shares differ from the weights by steps that add to nothing.
    steps = np.eye(len(weights)) - 1 / len(weights)
    matrix = np.reshape(terms, (-1, len(weights)))
    wanted = np.r_[targets - matrix @ weights, np.zeros(len(weights))]
    shares = weights + steps @ np.linalg.lstsq(np.vstack([matrix @ steps, _RIDGE * np.eye(len(weights))]), wanted)[0]
    per_weight = shares / weights
    return other.total * per_weight / (per_weight @ answer.weights)


# ---- A formula's pocket in at most so many rows, spent where they reduce the error most
# A class can be left whole or split, can take fewer points, and can carry its bonuses and premiums on the points of its
# sums assured. Each way has a count of rows and an error, which is measured on a few made-up bases. First the ways are
# chosen for the least sum of the classes' errors. A formula tends to err the same way in every class, so ways are
# then exchanged while that brings the whole book's error down.


# With no policies to measure against: a usual error, as a share of the amount, for a formula of so many points.
_USUAL_ERRORS = {1: 0.1, 2: 0.04, 3: 0.02, 4: 0.01}


@dataclass(eq=False)
class _Way:
    placed: list[Placed]
    # The size of its error, and the error on each basis.
    error: float = 0.0
    errors: Array = field(default_factory=lambda: np.zeros(1))

    @cached_property
    def rows(self) -> int:
        return sum(len(placed_class.answer.weights) for placed_class in self.placed)


@dataclass(eq=False)
class _Node:
    """Some classes, taken as one or else split in two."""

    classes: list[Class]
    ways: list[_Way]
    halves: list[tuple["_Node", "_Node"]] = field(default_factory=list)


def _on_term(policy_class: Class, recipe: Recipe) -> Class | None:
    """The class with the term and duration for variables, which matter more than the age once bands are merged."""
    names = [variable.name for variable in (*policy_class.chosen, *policy_class.others)]
    if recipe.variables or names[: len(policy_class.chosen)] != ["entry_age", "duration"] or not policy_class.splits:
        return None
    if policy_class.fixed.get("term", "") is None or recipe.method.name == "daw":
        return None
    places = [names.index("term"), names.index("duration")]
    moments = policy_class.moments.of(
        [*places, *(position for position in range(2, len(names)) if position != places[0])]
    )
    others = [variable for variable in policy_class.others if variable.name != "term"]
    return replace(
        policy_class, moments=moments, chosen=[MomentVariable.parse(names[place]) for place in places], others=others
    )


def _ladder(policy_class: Class, recipe: Recipe) -> list[Answer]:
    """The best answer, and then each that has fewer points than all before it."""
    answers = []
    with contextlib.suppress(KeyError):
        answers.append(best_answer(policy_class, recipe))
    for other in lesser_formulae(policy_class, recipe):
        fewest = len(answers[-1].weights) if answers else np.inf
        if other.method.name in ("circle", "regression", "gauss", "mean") and fewest > 1:
            with contextlib.suppress(NoAnswer, KeyError):
                answer = (
                    best_answer(policy_class, other) if other.method.order == 1 else by_formula(policy_class, other)
                )
                answers += [answer] if len(answer.weights) < fewest else []
    return answers


def _ways(classes: Sequence[Class], recipe: Recipe) -> Iterator[_Way]:
    main, *others = classes
    placings = [[Placed(other, answer) for answer in _ends(_ladder(other, recipe))] for other in others]
    turned = _on_term(main, recipe)
    answers = _ladder(main, recipe)
    answers += [spread for answer in answers for spread in with_term_spread(main, answer)]
    for answer in answers + (_ladder(turned, recipe)[:-1] if turned else []):
        amounts = {other.amount: carried(other, answer) for other in others}
        for picks in itertools.product(*([None, *choices] for choices in placings)):
            apart = [pick for pick in picks if pick]
            carrying = {
                name: amount for name, amount in amounts.items() if name not in [pick.of.amount for pick in apart]
            }
            yield _Way([Placed(main, answer, carrying), *apart])


def _ends(answers: list[Answer]) -> list[Answer]:
    return answers[:1] + answers[1:][-1:]


class _Tree:
    def __init__(self, classes: Sequence[Class], recipe: Recipe, most: int) -> None:
        self.recipe = recipe
        self.nodes = dict[frozenset[object], _Node]()
        kept_apart: dict[object, list[Class]] = {}
        for policy_class in classes:
            hard = tuple(value for name, value in policy_class.splits.items() if name not in MERGEABLE)
            group = policy_class.key[1][: len(policy_class.key[1]) - len(policy_class.splits)]
            kept_apart.setdefault((policy_class.key[0], group, hard), []).append(policy_class)
        if len(kept_apart) > most:
            raise DataError(
                f"{Option('max_rows', most)} is too few: {len(kept_apart)} classes differ in product, sex, smoker, "
                f"lives or {Option('by')}, and cannot be merged. Use {Option('max_rows', len(kept_apart))} or more, "
                "or the calibrated pocket."
            )
        # A class too small to earn a second row is not worth trying to split.
        self._least = tuning.LEAST_ROWS_TO_SPLIT * _size(classes) / most
        self.roots = [self._node(alike_classes) for alike_classes in kept_apart.values()]

    def _node(self, classes: list[Class]) -> _Node:
        key = frozenset[object](policy_class.key for policy_class in classes)
        if key not in self.nodes:
            node = self.nodes[key] = _Node(classes, list(_ways(merged(classes), self.recipe)))
            differing = [
                name for name in MERGEABLE if len({policy_class.splits.get(name) for policy_class in classes}) > 1
            ]
            for name in differing[:2] if _size(classes) >= self._least else ():
                values = sorted({policy_class.splits[name] for policy_class in classes})
                lower = [
                    policy_class for policy_class in classes if policy_class.splits[name] < values[len(values) // 2]
                ]
                upper = [
                    policy_class for policy_class in classes if policy_class.splits[name] >= values[len(values) // 2]
                ]
                node.halves.append((self._node(lower), self._node(upper)))
        return self.nodes[key]


def _size(classes: Sequence[Class]) -> float:
    return sum(
        abs(policy_class.total) * (tuning.YEARS_PURCHASE if policy_class.amount == "annuity" else 1)
        for policy_class in classes
        if policy_class.is_main
    )


def _reserves(by_basis: Iterable[Items]) -> Array:
    """Group × basis."""
    return np.array([items["reserve"] for items in by_basis]).T


def _measure(nodes: Sequence[_Node], cells: Book, bases: Sequence[Basis]) -> None:
    """Each way's error in the reserve on each basis, as a share of the book's."""
    by_basis = Engine(cells).on_bases(bases)
    exact = dict(zip(cells.labels, _reserves(by_basis), strict=True))
    # A gross reserve may net to nothing, so each is judged as at least a multiple of the benefits.
    least = [tuning.LEAST_GROSS_RESERVE if basis.usual.gross else tuning.LEAST_NET_RESERVE for basis in bases]
    benefits = np.array([items["pv_benefits"].sum() for items in by_basis])
    scale = np.maximum(np.abs(np.sum(list(exact.values()), axis=0)), np.maximum(least * benefits, 1e-300))
    parts = list(dict.fromkeys(placed_class for node in nodes for way in node.ways for placed_class in way.placed))
    sheet = points_sheet(parts)
    sheet["part"] = [str(number) for number, placed_class in enumerate(parts) for _ in placed_class.answer.weights]
    with np.errstate(divide="ignore", invalid="ignore"):
        results = value_points(sheet, ["part"], Valuer(bases), checked=False)
    valued = dict(zip(parts, _reserves(results.items.values()), strict=True))
    for node in nodes:
        true = np.sum(
            [
                exact[str(policy_class.key[0]), *policy_class.key[1]]
                for policy_class in node.classes
                if policy_class.is_main
            ],
            axis=0,
        )
        for way in node.ways:
            errors = np.sum([valued[placed_class] for placed_class in way.placed], axis=0) - true
            # A point past both its term and a table's end has no value, and counts as wholly wrong.
            errors = way.errors = np.where(np.isfinite(errors), errors / scale, 1.0)
            # An error that is small by chance on these bases may not be on others.
            way.error = float(np.sqrt(np.mean(errors**2))) + tuning.SHARE_OF_USUAL_ERROR * _usual_error(
                way, np.abs(true / scale).mean()
            )


def _usual_error(way: _Way, size: float) -> float:
    return size * _USUAL_ERRORS.get(len(way.placed[0].answer.weights), 0.005)


# By count of rows: the least cost, and the ways that give it. More rows are listed only if they cost less.
_Front = dict[int, tuple[float, tuple[_Way, ...]]]


def _front(options: Iterable[tuple[int, float, tuple[_Way, ...]]], most: int) -> _Front:
    front: _Front = {}
    least = np.inf
    for rows, cost, ways in sorted(options, key=lambda option: option[:2]):
        if rows <= most and cost < least:
            front[rows] = (cost, ways)
            least = cost
    return front


def _together(first: _Front, second: _Front) -> Iterator[tuple[int, float, tuple[_Way, ...]]]:
    for (rows, (cost, ways)), (more, (further, others)) in itertools.product(first.items(), second.items()):
        yield rows + more, cost + further, ways + others


def _cheapest(roots: Sequence[_Node], most: int) -> tuple[_Way, ...]:
    """The ways of least total error, by dynamic programming."""
    known: dict[_Node, _Front] = {}

    def front_of(node: _Node) -> _Front:
        if node not in known:
            whole = [(way.rows, way.error, (way,)) for way in node.ways]
            split = [option for lower, upper in node.halves for option in _together(front_of(lower), front_of(upper))]
            known[node] = _front([*whole, *split], most)
        return known[node]

    book: _Front = {0: (0.0, ())}
    for root in roots:
        book = _front(_together(book, front_of(root)), most)
    return book[max(book)][1]


def _exchanged(chosen: list[_Way], nodes: Iterable[_Node], most: int) -> list[_Way]:
    """Exchanges two ways at a time for others of the same classes, while the book's error falls."""
    rivals = {way: node.ways for node in nodes for way in node.ways}

    def shortfall(errors: Array, sizes: Array) -> Array:
        return np.sqrt(np.mean(errors**2, axis=-1)) + tuning.SHARE_OF_CLASS_ERRORS * sizes

    for _ in range(tuning.MOST_EXCHANGES):
        errors = np.sum([way.errors for way in chosen], axis=0)
        sizes = sum(way.error for way in chosen)
        moves = [(position, rival) for position, way in enumerate(chosen) for rival in rivals[way]]
        places = np.array([place for place, _ in moves])
        rows = np.array([rival.rows - chosen[place].rows for place, rival in moves])
        shifts = np.array([rival.errors - chosen[place].errors for place, rival in moves])
        growth = np.array([rival.error - chosen[place].error for place, rival in moves])
        # The first of the two is one of the best alone, and the second pays for its rows.
        firsts = np.argsort(shortfall(errors + shifts, sizes + growth), kind="stable")[: tuning.EXCHANGES_TRIED]
        both = shortfall(errors + shifts[firsts, None] + shifts, sizes + growth[firsts, None] + growth)
        too_many = sum(way.rows for way in chosen) + rows[firsts, None] + rows > most
        both[too_many | (places[firsts, None] == places)] = np.inf
        first, second = np.unravel_index(both.argmin(), both.shape)
        if not both[first, second] < 0.99 * shortfall(errors, np.array(sizes)):
            break
        for place, rival in (moves[firsts[first]], moves[second]):
            chosen[place] = rival
    return chosen


def within_rows(classes: Sequence[Class], recipe: Recipe, cells: Book | None, bases: Sequence[Basis]) -> list[Placed]:
    """`cells` are the classes' own, if the policies are to hand."""
    most = recipe.max_rows or 0
    tree = _Tree(classes, recipe, most)
    if cells:
        _measure(list(tree.nodes.values()), cells, bases)
    else:
        for node in tree.roots:
            node.ways = [replace(way, error=_usual_error(way, _size(node.classes))) for way in node.ways]
    ways = list(_cheapest(tree.roots, most))
    return [
        placed_class
        for way in (_exchanged(ways, tree.nodes.values(), most) if cells else ways)
        for placed_class in way.placed
    ]
