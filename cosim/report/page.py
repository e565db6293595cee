"""A page of HTML. Everything that is handed to it is text, and is escaped here."""

import base64
import io
from collections.abc import Iterable
from html import escape
from pathlib import Path

import pandas as pd
from PIL import Image

_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #1c2329; background: #fff; max-width: 58rem; margin: 0 auto;
       padding: 1rem; overflow-wrap: anywhere }
h1 { font-size: 1.6rem; margin-bottom: 0 }
h2 { font-size: 1.2rem; margin-top: 2.2rem; border-bottom: 1px solid #d5dade }
h3 { font-size: 1rem; margin-bottom: .2rem }
.small, figcaption { color: #56616b; font-size: .875rem }
.scroll { overflow-x: auto }
table { border-collapse: collapse; font-size: .9rem; font-variant-numeric: tabular-nums; overflow-wrap: normal }
th, td { padding: .25rem .6rem; text-align: right; border-bottom: 1px solid #e6e9ec }
td { white-space: nowrap }
.text { text-align: left; white-space: normal; min-width: 8rem }
tbody tr:nth-child(even) { background: #f5f7f8 }
figure { margin: 1rem 0 }
img { max-width: 100%; height: auto }
pre { background: #f5f7f8; padding: .8rem; overflow-x: auto; font-size: .8rem; max-height: 26rem }
@media print { pre { max-height: none } figure, table { break-inside: avoid } }
"""


class Page:
    def __init__(self, title: str, folder: Path) -> None:
        self.folder, self._title, self._parts = folder, escape(title), [f"<h1>{escape(title)}</h1>"]

    def heading(self, text: str, level: int = 2) -> None:
        self._parts.append(f"<h{level}>{escape(text)}</h{level}>")

    def text(self, text: str, style: str = "") -> None:
        self._parts.append(f'<p class="{style}">{escape(text)}</p>')

    def bullets(self, items: Iterable[str]) -> None:
        self._parts.append("<ul>" + "".join(f"<li>{escape(item)}</li>" for item in items) + "</ul>")

    def code(self, text: str) -> None:
        self._parts.append(f"<pre>{escape(text)}</pre>")

    def table(self, cells: pd.DataFrame, texts: int = 1) -> None:
        """The first `texts` columns are words, and the others numbers."""

        def row(values: Iterable[object], tag: str) -> str:
            kinds = (' class="text"' if place < texts else "" for place in range(len(cells.columns)))
            return (
                "<tr>"
                + "".join(
                    f"<{tag}{kind}>{escape(str(value))}</{tag}>" for kind, value in zip(kinds, values, strict=True)
                )
                + "</tr>"
            )

        body = "".join(row(values, "td") for values in cells.itertuples(index=False))
        self._parts.append(
            f'<div class="scroll"><table><thead>{row(cells.columns, "th")}</thead><tbody>{body}</tbody></table></div>'
        )

    def figure(self, name: str, caption: str) -> None:
        """A figure from the folder, if it was drawn. A palette keeps even a city's map small."""
        if not (path := self.folder / "figures" / f"{name}.png").exists():
            return
        with Image.open(path) as image:
            packed, (width, height) = io.BytesIO(), (round(0.64 * side) for side in image.size)
            image.convert("RGB").quantize(256, Image.Quantize.MAXCOVERAGE).save(packed, "PNG")
        source = f"data:image/png;base64,{base64.b64encode(packed.getvalue()).decode()}"
        self._parts.append(
            f'<figure><img alt="{escape(caption)}" width="{width}" height="{height}" src="{source}">'
            f"<figcaption>{escape(caption)}</figcaption></figure>"
        )

    def html(self) -> str:
        head = f'<meta charset="utf-8"><meta http-equiv="Content-Security-Policy" content="{_POLICY}">'
        head += '<meta name="viewport" content="width=device-width, initial-scale=1"><link rel="icon" href="data:,">'
        head += f"<title>{self._title}</title><style>{_STYLE}</style>"
        return (
            f'<!DOCTYPE html>\n<html lang="en"><head>{head}</head><body>\n'
            + "\n".join(self._parts)
            + "\n</body></html>\n"
        )


def formatted(table: pd.DataFrame, columns: dict[str, tuple[str, str]]) -> pd.DataFrame:
    """The given columns, each under its label and in its format."""
    return pd.DataFrame(
        {
            label: ["–" if pd.isna(value) else format(value, form) for value in table[name]]
            for name, (label, form) in columns.items()
        }
    )
