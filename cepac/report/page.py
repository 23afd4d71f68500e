"""A report as one HTML page, which needs no other file and no network."""

import base64

import jinja2
import matplotlib

from cepac.report.document import Document, Plots


def as_page(document: Document) -> bytes:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("cepac.report", "."),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
    )
    environment.filters.update(pictures=_pictures, data=_data, kind=lambda x: type(x).__name__)
    return environment.get_template("page.html").render(document=document).encode(errors="replace")


def _pictures(block: Plots) -> list[tuple[str, bytes]]:
    with matplotlib.rc_context({"svg.fonttype": "none"}):
        return block.pictures("svg", dpi=200, metadata={"Date": None})


def _data(content: str | bytes, media_type: str) -> str:
    raw = content.encode(errors="replace") if isinstance(content, str) else content
    return f"data:{media_type};base64,{base64.b64encode(raw).decode()}"
