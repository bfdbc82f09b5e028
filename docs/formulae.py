"""Turns each `math` block of the site into MathML, which a browser renders with no script."""

from latex2mathml.converter import convert


def as_mathml(source: str, *_: object, **__: object) -> str:
    return f"<div>{convert(source, display='block')}</div>"
