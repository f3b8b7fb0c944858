"""The results as Markdown tables and a plot."""

from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from statistics import mean, median
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from benchmarks.solver import dated_books
from benchmarks.solver.books import references

Row = dict[str, Any]
SOLVERS = {"swarm": "o", "cp-sat": "s", "paper": "^"}


def _where(rows: Iterable[Row], **wanted: object) -> list[Row]:
    return [row for row in rows if wanted.items() <= row.items()]


def _spread(rows: Sequence[Row], field: str = "objective", digits: int = 3) -> str:
    """The median, and the range where the seeds differ."""
    values = [round(row[field], digits) for row in rows if field in row]
    if not values:
        return ""
    return f"{median(values):.10g}" + (f" ({min(values):.10g}–{max(values):.10g})" if len(set(values)) > 1 else "")


def _gap(rows: Sequence[Row]) -> str:
    return f"{max(100 * (1 - row['bound'] / (row['objective'] or 1)) for row in rows):.2g} %" if rows else ""


def _won_and_lost(ours: Sequence[Row], theirs: Sequence[Row]) -> str:
    signs = [np.sign(other["objective"] - own["objective"]) for own, other in zip(ours, theirs, strict=False)]
    return " : ".join(str(signs.count(sign)) for sign in (1, 0, -1))


def _table(header: str, lines: Sequence[Sequence[object]]) -> str:
    if not lines:
        return ""
    names = header.split(", ")
    return "\n".join(f"| {' | '.join(map(str, line))} |" for line in (names, ["---"] * len(names), *lines))


def tables(rows: Sequence[Row]) -> str:
    """Of the parts that are on file."""
    dated = [row for row in rows if row["part"].startswith(("dated", "tardiness"))]
    undated = [row for row in rows if row not in dated]
    found = [*_undated(undated), _dated(dated), *_tardiness(dated), *_melt_shops(rows), _growth(rows)]
    return "\n\n".join(filter(None, [*found, *_dated_churn(dated)]))


def _dated(rows: Sequence[Row]) -> str:
    lines = [
        [
            *(
                name,
                reference["reference"],
                reference.get("target", ""),
                label,
                _spread(own, "limit"),
                _spread(own, digits=1),
            ),
            *((_spread(own, "bound", 1), _gap(own)) if "bound" in own[0] else ("", "")),
            *(_spread(own, field, 0) for field in ("heats", "sequences", "billet_changes", "late_t", "drawn_t")),
        ]
        for name, reference in dated_books.references().items()
        for label, part in (("heatplan", "dated"), ("CP-SAT", "dated-cp-sat"))
        if (own := _where(rows, part=part, book=name))
    ]
    figures = "objective, bound, worst gap, heats, sequences, billet changes, late t, drawn t"
    return _table(f"dated book, reference, target, solver, limit s, {figures}", lines)


def _tardiness(rows: Sequence[Row]) -> list[str]:
    runs = {"heatplan": _where(rows, part="tardiness"), "CP-SAT": _where(rows, part="tardiness-cp-sat")}
    optima = {row["book"]: row["optimum"] for own in runs.values() for row in own}
    each = [[name, best, *(_spread(_where(own, book=name)) for own in runs.values())] for name, best in optima.items()]
    totals = [
        [
            label,
            _spread(own, "limit"),
            seed,
            f"{sum(round(row['objective']) == row['optimum'] for row in own)} of {len(own)}",
            f"{100 * (sum(row['objective'] for row in own) / (sum(row['optimum'] for row in own) or 1) - 1):.3f} %",
        ]
        for label, found in runs.items()
        for seed in sorted({row["seed"] for row in found})
        for own in [_where(found, seed=seed)]
    ]
    return [
        _table("instance, optimum, heatplan, CP-SAT", each),
        _table("solver, limit s, seed, at the optimum, total above the optima", totals),
    ]


def _melt_shops(rows: Sequence[Row]) -> list[str]:
    rows = _where(rows, part="melt-shops")
    runs = {"heatplan": _where(rows, solver="swarm"), "CP-SAT": _where(rows, solver="cp-sat")}
    bounds = {row["book"]: row["bound"] for row in sorted(runs["CP-SAT"], key=lambda row: row["bound"])}
    each = [
        [
            *(name, row["casts"], row["heats"]),
            *(_spread(_where(own, book=name), "minutes_late") for own in runs.values()),
            f"{bounds[name]:g}" if name in bounds else "",
        ]
        for name, row in {row["book"]: row for row in rows}.items()
    ]
    totals = [
        [
            *(label, _spread(own, "limit"), seed, len(own)),
            *(sum(row[field] for row in own) for field in ("broken", "minutes_late")),
            sum(not row["broken"] and row["minutes_late"] == bounds.get(row["book"]) for row in own),
        ]
        for label, found in runs.items()
        for seed in sorted({row["seed"] for row in found})
        for own in [_where(found, seed=seed)]
    ]
    return [
        _table("melt shop, casts, heats, minutes late: heatplan, CP-SAT, CP-SAT's bound", each),
        _table("solver, limit s, seed, melt shops, breaks in casts, minutes late, at CP-SAT's bound", totals),
    ]


def _growth(rows: Sequence[Row]) -> str:
    lines = [
        [r["book"], r["orders"], r["heats"], r["generations"], *(f"{r[f]:.1f}" for f in ("seconds", "cpu_seconds"))]
        for r in _where(rows, part="growth")
    ]
    return _table("book, orders, heats, generations, seconds, CPU seconds", lines)


def _dated_churn(rows: Sequence[Row]) -> Iterator[str]:
    labels = {
        "touched": "work orders touched",
        "redrawn": "draws touched",
        "moved": "heats moved past others",
        "seconds": "seconds",
    }
    for row in _where(rows, part="dated-churn"):
        lines = [
            [label, *(f"{figure:.3g}" for figure in (median(each), mean(each), np.percentile(each, 95), max(each)))]
            for field, label in labels.items()
            if (each := row.get(field))
        ]
        yield _table(
            f"per change of {len(row['touched'])} on {row['book']}, median, mean, 95th percentile, most", lines
        )
        yield f"The last plan's objective was {row['objective']:.1f}, and a fresh plan's {row['objective_afresh']:.1f}."


def _undated(rows: Sequence[Row]) -> list[str]:
    side_by_side, proof = [], []
    for name, reference in references().items():
        runs = {solver: _where(rows, part=solver, book=name) for solver in SOLVERS}
        if any(runs.values()):
            side_by_side.append([name, reference["best_known"], *map(_spread, runs.values())])
        if own := runs["swarm"]:
            figures = _spread(own, "bound"), _gap(own), _spread(own, "leftover"), reference["its_leftover"]
            proof.append([name, *figures, reference["seconds_allowed"], _spread(own, "seconds", 2)])
    variants = [
        [name, _spread(own), _spread(own, "bound"), _gap(own), _spread(own, "seconds", 1)]
        for name in dict.fromkeys(row["book"] for row in _where(rows, part="variants"))
        for own in [_where(rows, part="variants", book=name)]
    ]
    learning = [
        [name, *(f"{mean(row['objective'] for row in own):.1f}" for own in both), _won_and_lost(*both)]
        for name in dict.fromkeys(row["book"] for row in _where(rows, part="learning"))
        for both in [[_where(rows, part="learning", book=name, solver=solver) for solver in ("swarm", "independent")]]
    ]
    public = [
        [
            seed,
            f"{sum(row['heats'] == row['fewest'] for row in runs)} of {len(runs)}",
            sum(row["objective"] == row["bound"] for row in runs),
            ", ".join(f"{Path(r['book']).stem} +{r['heats'] - r['fewest']}" for r in runs if r["heats"] != r["fewest"]),
        ]
        for seed in sorted({row["seed"] for row in _where(rows, part="public")})
        for runs in [_where(rows, part="public", seed=seed)]
    ]
    churn = [
        [
            label,
            median(touched),
            round(mean(touched), 2),
            round(np.percentile(touched, 95)),
            max(touched),
            row[f"objective{end}"],
        ]
        for row in _where(rows, part="churn")
        for label, end in (("replanning", ""), ("planning afresh", "_afresh"))
        for touched in [row[f"touched{end}"]]
    ]
    memory = [
        [row["orders"], round(row["megabytes"]), round(row["seconds"], 1), _gap([row])]
        for row in _where(rows, part="memory")
        if "orders" in row
    ]
    notes = [
        *(
            f"A replan took {median(r['seconds']):.2f} s at the median and {max(r['seconds']):.2f} s at most."
            for r in _where(rows, part="churn")
        ),
        *(
            f"Starting took {r['first_seconds']:.1f} s with compiling and {r['cached_seconds']:.1f} s from the cache."
            for r in _where(rows, book="compiling")
        ),
    ]
    found = [
        _table("book, reference, swarm, CP-SAT, paper", side_by_side),
        _table("book, bound, worst gap, leftover, reference leftover, limit s, seconds", proof),
        _table("book, objective, bound, worst gap, seconds", variants),
        _table("book, swarm, independent, seeds won : tied : lost", learning),
        _table("seed, at the optimum, proven, heats above it", public),
        _table("work orders touched, median, mean, 95th percentile, most, final objective", churn),
        _table("orders, peak MB, seconds, gap", memory),
    ]
    return [*found, *notes]


def plot(rows: Sequence[Row], path: Path) -> None:
    known = references()
    figure = Figure(figsize=(8, 4.2), layout="constrained")
    axes = figure.subplots()
    rows = [row for row in rows if row["part"] in SOLVERS]
    bounds = {name: max((row["bound"] for row in _where(rows, book=name)), default=0) for name in known}
    series = {solver: [(row["book"], row["objective"]) for row in _where(rows, part=solver)] for solver in SOLVERS}
    series["reference"] = [(name, float(row["best_known"])) for name, row in known.items()]
    for shift, (label, points) in enumerate(series.items()):
        shown = [(name, value) for name, value in points if bounds[name]]
        above = [100 * (value / bounds[name] - 1) for name, value in shown]
        places = [list(known).index(name) + 0.14 * (shift - 1.5) for name, _ in shown]
        axes.scatter(above, places, marker=SOLVERS.get(label, "x"), label=label, s=28)
    axes.set_xscale("symlog", linthresh=1)
    axes.xaxis.set_major_formatter("{x:g} %")
    axes.set(xlabel="Objective above the proven lower bound (one mark per seed)", yticks=range(len(known)))
    axes.set_yticklabels(known)
    axes.invert_yaxis()
    for line in range(1, len(known)):
        axes.axhline(line - 0.5, color="0.88", linewidth=0.8)
    figure.legend(loc="outside upper center", ncols=len(series), frameon=False)
    path.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(path, dpi=110)
