"""Vega-Lite to SVG. Its JavaScript engine takes most of a second to start, so it starts aside."""

from collections.abc import Callable
from functools import partial
from typing import Any

from elaal.side_process import SideProcess, serve

_renderer = SideProcess("elaal.report.svg", "chart")


def start_renderer() -> None:
    _renderer.start()


def render(specification: dict[str, Any]) -> str:
    svg: str = _renderer.call(specification)
    return svg


def _load() -> Callable[..., str]:
    import vl_convert

    offline = partial(vl_convert.vegalite_to_svg, allowed_base_urls=[])
    offline({"data": {"values": [{}]}, "mark": {"type": "text", "text": "loads the fonts"}})
    return offline


if __name__ == "__main__":
    serve(_load)
