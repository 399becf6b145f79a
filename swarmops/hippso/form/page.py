"""Joins the form's HTML, style, scripts and tables into one page that needs no other file."""

import json
from importlib import resources
from string import Template

from swarmops.hippso.form.tables import describe

HEADING = "<!doctype html>\n<!-- Written by `swarmops hippso form`, which may overwrite it. -->\n"
_SCRIPTS = ("values.js", "names.js", "consistency.js", "controls.js", "reading.js", "form.js")


def page() -> str:
    return HEADING + Template(_source("form.html")).substitute(
        style=_source("form.css"),
        tables=json.dumps(describe()).replace("<", "\\u003c"),  # so that no text ends the script
        scripts="\n".join(map(_source, _SCRIPTS)),
    )


def _source(name: str) -> str:
    return resources.files("swarmops.hippso.form").joinpath(name).read_text(encoding="utf-8")
