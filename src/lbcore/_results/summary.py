"""The table of estimates, as text and as HTML."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

from lbcore._data.arrays import Floats
from lbcore._results.diagnosis import problems
from lbcore._results.frame import reported_scale
from lbcore._results.term_tests import term_tests

if TYPE_CHECKING:
    from lbcore._results.fit import Fit

_STANDARD_ERRORS = {
    None: "not computed",
    "model": "observed information",
    "expected": "expected information",
    "robust": "robust",
    "HC1": "robust (HC1)",
    "HC2": "robust (HC2)",
    "HC3": "robust (HC3)",
    "clustered": "cluster-robust",
    "clustered HC1": "cluster-robust (HC1)",
}
_SMALLEST_P = 1e-300
_NOTE_WIDTH = 88


@dataclass(frozen=True, repr=False)
class Summary:
    """A fit's table of estimates. Print it, or leave it as the last line of a notebook cell.

    Examples
    --------
    >>> import lbcore
    >>> fit = lbcore.fit_poisson([0, 0, 1, 1], [1, 3, 5, 7])
    >>> print(fit.summary())  # doctest: +ELLIPSIS
    Poisson regression
    ...
    """

    _title: str
    _facts: tuple[tuple[str, str], ...]
    _rows: tuple[tuple[str, ...], ...]  # the first is the header
    _notes: tuple[str, ...]
    _terms: tuple[tuple[str, ...], ...] = ()  # a second table, laid out alike

    def __repr__(self) -> str:
        import textwrap

        label_width = max(len(label) for label, _ in self._facts)
        facts = [f"{label:<{label_width}}  {_printable(text)}" for label, text in self._facts]
        lines = [self._title, "", *facts]
        for rows in filter(None, (self._rows, self._terms)):
            header, *body = _aligned([tuple(map(_printable, row)) for row in rows])
            lines += ["", header, "-" * len(header), *body]
        for note in self._notes:
            lines += ["", textwrap.fill(note, _NOTE_WIDTH)]
        return "\n".join(lines)

    def _repr_html_(self) -> str:
        from html import escape

        def row(label: str, *cells: str, tag: str = "td") -> str:
            rest = "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells)
            return f'<tr><th style="text-align:left">{escape(label)}</th>{rest}</tr>'

        def table(header: tuple[str, ...], *body: tuple[str, ...]) -> list[str]:
            return [
                f'</table><table style="text-align:right"><thead>{row(*header, tag="th")}</thead>',
                "<tbody>",
                *(row(*cells) for cells in body),
                "</tbody>",
            ]

        return "\n".join(
            [
                f"<div><p><strong>{escape(self._title)}</strong></p><table>",
                *(row(*fact) for fact in self._facts),
                *table(*self._rows),
                *(table(*self._terms) if self._terms else ()),
                "</table>",
                *(f"<p>{escape(note)}</p>" for note in self._notes),
                "</div>",
            ]
        )


def summarize(fit: "Fit", level: float, exponentiate: bool) -> Summary:
    """Lay out a fit, with intervals at `level`."""
    shown = reported_scale(fit, exponentiate)
    estimate, se = (
        (str(fit._ratio_name()), "s.e. of log") if exponentiate else ("estimate", "std. error")
    )
    columns = {"": list(fit._row_labels()), estimate: _cells(shown(fit.params), "#.5g")}
    if fit.se is not None and fit.p_values is not None:
        limits = shown(fit.conf_int(level=level))
        columns[se] = _cells(fit.se, "#.5g")
        columns[fit._z_name] = _cells(fit._z(), ".2f")
        columns["p-value"] = [_p_cell(p) for p in fit.p_values.ravel().tolist()]
        columns[f"{50 - 50 * level:.6g}%"] = _cells(limits[..., 0], "#.5g")
        columns[f"{50 + 50 * level:.6g}%"] = _cells(limits[..., 1], "#.5g")
    for heading, values in ({} if exponentiate else fit._extra_columns(level)).items():
        columns[heading] = _cells(values, "#.5g")
    rows = [tuple(columns)]
    names = fit.names
    marks = fit._marks()
    for i, row in enumerate(zip(*columns.values(), strict=True)):
        mark = marks.get(names[i % len(names)])
        rows.append(row if mark is None else (row[0], mark, *[""] * (len(row) - 2)))
    notes = tuple(message for message, _ in problems(fit))
    return Summary(fit._title(), tuple(_facts(fit).items()), tuple(rows), notes, _terms(fit))


def _terms(fit: "Fit") -> tuple[tuple[str, ...], ...]:
    """Test a formula's terms, where the coefficients' own rows do not."""
    rows = [
        (name, f"{test.statistic:.2f}", str(test.df), _p_cell(test.p_value))
        for name, test in (term_tests(fit, least=2) if fit.formula is not None else ())
        if test.df
    ]
    statistic = "chi-squared" if fit._t_freedom() is None else "F"
    return (("Wald tests of terms", statistic, "df", "p-value"), *rows) if rows else ()


def _facts(fit: "Fit") -> dict[str, str]:
    n_incomplete = fit.n_dropped - (0 if fit._absorbed is None else fit._absorbed.n_left_out)
    dropped = f" ({n_incomplete:,} incomplete left out)" if n_incomplete else ""
    facts = {
        **({} if fit.formula is None else {"Formula": " ".join(fit.formula.split())}),
        "Rows": f"{fit.n_obs:,}{dropped}",
        **({} if fit._absorbed is None else fit._absorbed.facts()),
        **fit._extra_facts(),
        "Status": f"{fit.status} (method {fit.method}, steps {fit.n_iter:,})",
        "Log-likelihood": f"{fit.loglik:.3f} (null model {fit.null_loglik:.3f})",
        "AIC, BIC": f"{fit.aic:.3f}, {fit.bic:.3f}",
        "Standard errors": _STANDARD_ERRORS[fit._cov_kind],
    }
    if fit.converged and math.isnan(fit.loglik):
        del facts["Log-likelihood"], facts["AIC, BIC"]
    return facts | fit._penalties()


def _cells(values: Floats, spec: str) -> list[str]:
    numbers = values.ravel().tolist()
    return ["" if math.isnan(x) else format(x, spec).removesuffix(".") for x in numbers]


def _p_cell(p: float) -> str:
    if math.isnan(p):
        return ""
    if p < _SMALLEST_P:
        return f"<{_SMALLEST_P}"
    return f"{p:.4f}" if p >= 1e-3 else f"{p:.1e}"


def _printable(text: str) -> str:
    """Spell out control characters, which would break the table or drive the terminal."""
    return text if text.isprintable() else repr(text)[1:-1]


def _width(text: str) -> int:
    """Count terminal cells: East Asian characters take two, combining marks none."""
    from unicodedata import combining, east_asian_width

    if text.isascii():
        return len(text)
    return sum(1 + (east_asian_width(c) in "WF") for c in text if not combining(c))


def _aligned(rows: list[tuple[str, ...]]) -> list[str]:
    widths = [max(map(_width, column)) for column in zip(*rows, strict=True)]
    lines = []
    for label, *cells in rows:
        numbers = (cell.rjust(width) for cell, width in zip(cells, widths[1:], strict=True))
        lines.append("  ".join((label + " " * (widths[0] - _width(label)), *numbers)).rstrip())
    return lines
