import cloudpickle
import pytest

from npoint_cli.reports import blocks, figures

_DRAWN = {}


@pytest.fixture(autouse=True)
def each_chart_is_drawn_once(monkeypatch):
    """These tests run the same few jobs many times, and most of that time would go on their charts."""

    def render(*chart):
        key = cloudpickle.dumps(chart)
        if key not in _DRAWN:
            _DRAWN[key] = figures.render(*chart)
        return _DRAWN[key]

    monkeypatch.setattr(blocks, "render", render)
