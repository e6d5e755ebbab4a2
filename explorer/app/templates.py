"""The page's HTML templates. Whatever is put into one is escaped."""

from typing import Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from explorer.scenario.scenes import ASSETS

PAGE = ASSETS / "page"
_ENVIRONMENT = Environment(
    loader=FileSystemLoader(PAGE),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)


def render(name: str, **variables: Any) -> str:
    return _ENVIRONMENT.get_template(name).render(**variables)
