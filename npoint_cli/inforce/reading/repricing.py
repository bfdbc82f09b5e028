"""A warning where a sweep, a set of scenarios or a change of basis would also rewrite the contracts."""

from collections.abc import Sequence

from npoint_cli.basis.model import Basis, Marks, rules_of
from npoint_cli.diagnostics import warn
from npoint_cli.files.batch import Batch
from npoint_cli.inforce.policies import Policies, classes_of
from npoint_cli.inforce.reading.binding import Binding
from npoint_cli.options import Option
from npoint_cli.products import ALL_ASSURANCES


class RepricingGuard:
    """`cause` is the option that makes the bases. With `always`, even one of them differs from the basis as written."""

    def __init__(self, bases: Sequence[Basis], cause: Option, always: bool) -> None:
        self._bases = [basis for basis in bases if not basis.unstressed]
        self._marks = [rule.mark for rule in rules_of(bases)]
        self._cause = cause
        self._always = always
        self._checked: set[tuple[int, Marks]] = set()

    def __call__(self, binding: Binding, batch: Batch, policies: Policies) -> None:
        for product, marks in classes_of(policies, self._marks)[0]:
            if product in ALL_ASSURANCES and (product, marks) not in self._checked:
                self._checked.add((product, marks))
                self._check(product, marks)

    def _check(self, product: int, marks: Marks) -> None:
        versions = [basis.of(product, marks.intersection(basis.marks)) for basis in self._bases]
        prices = {(version.interest, version.mortality) for version in versions}
        if self._always or len(prices) > 1:
            for term in sorted({version.repriced for version in versions} - {""}):
                warn(
                    f"{self._cause} also changes the {term}, as if each contract were written afresh. To hold the "
                    "contract, add `contract_basis: FILE` to the basis, naming the basis that it was priced on, "
                    "which may be the same file. If that is meant, add `contract_basis: false`."
                )
