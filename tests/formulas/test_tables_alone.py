"""A table that a product has no formula for changes nothing about it."""

from npoint_cli import api


def test_a_products_movement_is_the_same_when_only_others_have_formulas(root):
    extracts = [root / f"sample_data/extract_{day}.csv" for day in ("2025-09-30", "2025-12-31")]
    options = {"from_": "2025-09-30", "as_at": "2025-12-31", "layout": root / "configs/layouts/extract.yaml"}
    plain, reinsured = (
        api.movement(*extracts, root / f"configs/office/{name}.yaml", by="product", **options)
        .query("product in ('whole_life', 'endowment', 'annuity') and step != 'illness'")
        .set_index(["product", "step"])
        .reserve
        for name in ("monthly", "reinsured")
    )
    assert len(plain) > 40 and (plain - reinsured).abs().max(skipna=False) < 1e-6
