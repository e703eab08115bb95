"""Vega-Lite to SVG. Its JavaScript engine takes most of a second to start, so it starts early."""

from typing import Any

from elaal.worker import Worker


def _draw(specification: dict[str, Any]) -> str:
    import vl_convert

    return vl_convert.vegalite_to_svg(specification, allowed_base_urls=[])


def _load_fonts() -> None:
    _draw({"data": {"values": [{}]}, "mark": {"type": "text", "text": "elaal"}})


renderer = Worker("chart", warm_up=_load_fonts)


def render(specification: dict[str, Any]) -> str:
    return renderer.call(_draw, specification)
