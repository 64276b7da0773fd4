"""The colours, the style and the SVG data URI that all of the report's figures share."""

import base64
import io
import textwrap
from collections.abc import Sequence

import matplotlib
from matplotlib.axes import Axes

from hdci.common.errors import printable

BLUE, ORANGE, GREY = "#0b63a8", "#c2571a", "#7a838c"
_STYLE = {
    "svg.fonttype": "none",
    "svg.hashsalt": "hdci",
    "font.size": 9,
    "text.parse_math": False,  # names come from users' files
    "axes.spines.top": False,
    "axes.spines.right": False,
    "legend.frameon": False,
}
styled = matplotlib.rc_context(_STYLE)  # type: ignore[arg-type]


def uri(axes: Axes) -> str:
    image = io.BytesIO()
    axes.get_figure(root=True).savefig(image, format="svg", metadata={"Date": None})  # type: ignore[union-attr]
    return "data:image/svg+xml;base64," + base64.b64encode(image.getvalue()).decode()


def shortened(label: str, width: int = 20) -> str:
    text = printable(label)  # XML cannot hold control characters
    return text if len(text) <= width else text[: width - 1] + "…"


def label_rows(axes: Axes, labels: Sequence[str], width: int = 40) -> None:
    texts = [shortened(label, 2 * width) for label in labels]
    axes.set_yticks(range(len(texts)), [textwrap.fill(text, width, max_lines=2) for text in texts])
    axes.set_ylim(len(texts) - 0.4, -0.6)
