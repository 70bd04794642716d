"""A report's figures as files, and as SVG for the page, in which each line and dot has its name."""

import io
import re
from dataclasses import dataclass
from typing import TYPE_CHECKING
from xml.etree import ElementTree

from fdepth_dask.support.wording import printable

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_NAMED = "name:"
_FINER_THAN_SEEN = re.compile(r"(\.\d)\d+")
_SVG = "http://www.w3.org/2000/svg"
_XLINK = "{http://www.w3.org/1999/xlink}href"


@dataclass(frozen=True)
class Plot:
    """A figure of a report. `name` is for its files, and the `heading` says in a few words what it shows."""

    name: str
    caption: str
    figure: "Figure"
    heading: str = ""
    # Whether it is folded away on the page, for those who look for it.
    folded: bool = False

    def saved_as(self, form: str) -> bytes:
        """The content of its file in a format such as pdf."""
        from matplotlib.backends.backend_svg import RendererSVG

        content = io.BytesIO()
        # The tight box holds every label and legend. Asking savefig to find it would draw everything twice.
        renderer = RendererSVG(1, 1, io.StringIO())  # type: ignore[no-untyped-call]
        self.figure.set_dpi(72)
        box = self.figure.get_tightbbox(renderer).padded(0.03)
        self.figure.savefig(
            content,
            format=form,
            dpi=200,
            bbox_inches=box,
            metadata={"Date": None} if form == "svg" else None,
        )
        return content.getvalue()

    def named_svg(self) -> str:
        """The figure as SVG that serves both as a file and inside HTML, with a title on each named mark."""
        from fdepth_dask.reports.drawing.canvas import NAMES

        names: list[str] = []
        named = [artist for axes in self.figure.axes for artist in axes.collections if artist in NAMES]
        for artist in named:
            artist.set_urls(
                [f"{_NAMED}{len(names) + index}" for index in range(len(NAMES[artist]))] or [None]
            )
            names += [printable(str(name)) for name in NAMES[artist]]
        root = ElementTree.fromstring(self.saved_as("svg"))
        for artist in named:
            artist.set_urls([None])
        return _slimmed(root, names)


def _slimmed(root: ElementTree.Element, names: list[str]) -> str:
    for element in list(root.iter()):
        element.tag = element.tag.rpartition("}")[2]
        element.tail = None
        if element.tag not in ("text", "tspan"):
            element.text = None
        if element.tag == "g":
            element.attrib.pop("id", None)  # they would repeat in a page
        if "d" in element.attrib:
            element.set(
                "d", _FINER_THAN_SEEN.sub(r"\1", " ".join(element.attrib["d"].split())).replace(" L ", "L")
            )
        link = element.attrib.pop(_XLINK, None)
        if link is None:
            continue
        if link.startswith(_NAMED):
            element.tag = "g"
            element.attrib = {"class": "named"}
            title = ElementTree.Element("title")
            element.insert(0, title)
            title.text = names[int(link.removeprefix(_NAMED))]
        else:
            element.set("href" if element.tag == "image" else "xlink:href", "".join(link.split()))
    for parent in list(root.iter()):
        # The one style plot_grid would apply to the whole page.
        parent[:] = [child for child in parent if child.tag not in ("metadata", "style")]
    root.attrib |= {"xmlns": _SVG, "xmlns:xlink": _XLINK[1:].partition("}")[0], "stroke-linejoin": "round"}
    return ElementTree.tostring(root, encoding="unicode")
