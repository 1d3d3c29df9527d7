"""What the report says of a fit."""

from collections.abc import Iterator

from gsa.errors import listed
from gsa.report.notation import digits_between, figure, limits
from gsa.report.sections import Contribution, Entry, Section, Symbol, Table, table_of
from gsa.report.view import View

_MOST_IN_WORDS = 12  # parameters


def contribution(view: View) -> Contribution:
    return Contribution([Section("Fit to the data", _sentences(view), _figures(view), _tables(view))], [_method(view)])


def _sentences(view: View) -> Iterator[str]:
    tables, summary = view.result.tables, view.manifest["fit"]
    if not summary["converged"]:
        yield "The fit has not converged, so none of these numbers can be trusted."
    for row in tables["fit"].head(_MOST_IN_WORDS).itertuples():
        digits = digits_between(row.q025, row.q975)
        yield (
            f"{row.parameter} is {figure(row.median, digits)} (95% credible interval {limits(row.q025, row.q975)}; "
            f"best fit {figure(row.best, digits)}){f', but is {row.note}' if row.note else ''}."
        )

    fitted = tables["fitted"]
    inside = fitted.observed.between(fitted.q025, fitted.q975).sum()
    yield f"The 95% predictive band holds {inside:,} of the {len(fitted):,} observations."
    if others := summary["not_fitted"]:
        yield f"The fit leaves the range of {listed(others)} as it was, since the data cannot depend on it."


def _figures(view: View) -> Iterator[Entry]:
    from gsa.analyses.fit.figures import entries

    yield from entries(view)


def _tables(view: View) -> Iterator[Table]:
    rows = [
        {
            "Parameter": Symbol(row.parameter),
            "Prior": view.manifest["fit"]["priors"][row.parameter]["distribution"],
            "Best": figure(row.best, digits_between(row.q025, row.q975, 4)),
            "Median": figure(row.median, digits_between(row.q025, row.q975, 4)),
            "95% interval": limits(row.q025, row.q975),
            "Effective draws": f"{row.ess:.0f}",
            "Rhat": f"{row.rhat:.3f}",
            "Note": row.note,
        }
        for row in view.result.tables["fit"].itertuples()
    ]
    yield from table_of(("fit",), "The priors and the posterior.", rows)


def _method(view: View) -> str:
    summary, draws = view.manifest["fit"], len(view.result.tables["posterior"])
    noises = listed(f"{kind.replace('_', ' ')} for {column}" for column, kind in summary["noises"].items())
    failed = f", of which {summary['failed']:,} failed" if summary["failed"] else ""
    return (
        f"The model was fitted to {len(view.result.tables['fitted']):,} observations, with independent noise "
        f"({noises}), by tempered sequential Monte Carlo (Del Moral, Doucet and Jasra 2006) in {summary['runs']:,} "
        f"runs{failed}. The best fit is the baseline, and {draws:,} posterior draws replace the priors."
    )
