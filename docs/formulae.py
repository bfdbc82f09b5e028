"""A hook for MkDocs. It turns each `math` block into MathML, which a browser renders with no script."""

import re

from latex2mathml.converter import convert

_FORMULA = re.compile(r"^```math\n(.*?)\n```$", re.DOTALL | re.MULTILINE)


def on_page_markdown(markdown: str, **_: object) -> str:
    return _FORMULA.sub(lambda formula: f"<div>{convert(formula[1], display='block')}</div>", markdown)
