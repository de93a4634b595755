"""Results as HTML, for notebooks. Every piece of text is escaped here."""

from collections.abc import Iterable, Sequence
from html import escape


def table(rows: Iterable[Sequence[str]], *, heading: str = "", notes: Iterable[str] = ()) -> str:
    """The first cell of a row names it."""
    parts = [f"<p><strong>{escape(heading)}</strong></p>"] if heading else []
    parts.append("<table>")
    for name, *cells in rows:
        parts.append(f'<tr><th style="text-align: left">{escape(name)}</th>')
        parts += [f'<td style="text-align: left">{escape(cell)}</td>' for cell in cells]
        parts.append("</tr>")
    parts.append("</table>")
    for note in filter(None, notes):
        tag = "strong" if note.startswith("NOT CONVERGED") else "small"
        parts.append(f"<p><{tag}>{escape(note)}</{tag}></p>")
    # The classes keep MathJax from reading dollar signs as formulas.
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'
