"""The names of items and columns, in a reader's words."""

_WORDS = {
    "pv_benefits": "present value of benefits",
    "pv_bonuses": "present value of bonuses",
    "pv_expenses": "present value of expenses",
    "pv_premiums": "present value of premiums",
    "error_pct": "error, %",
    "bound_pct": "bound, %",
    "change_bound_pct": "bound, % of change",
    "policy_id": "policy",
    "sha256": "SHA-256",
}
# These are plain words once their underscores are spaces. Any other name may be the user's, and stays as it is.
_JOINED = (
    "sum_assured net_premium unearned_premium floor_adjustment net_outgo claim_expenses present_value entry_age "
    "modal_premium scenario_weight change_interest change_mortality change_expenses change_lapse change_other "
    "change_lower change_upper"
)
_WORDS |= {name: name.replace("change_", "change: ").replace("_", " ") for name in _JOINED.split()}


def worded(name: str) -> str:
    """One of our names as words, such as "present value of benefits" for pv_benefits."""
    return _WORDS.get(name, name)
