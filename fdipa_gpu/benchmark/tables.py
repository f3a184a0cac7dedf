"""A batch's figures as the cells of a table, and as aligned text."""

from fdipa_gpu.benchmark.grading import Grade
from fdipa_gpu.benchmark.results import PERCENTILES, Row, Table
from fdipa_gpu.log import columns

HEADING = ["Solver", "Workers", "LPs/s", "Spread"]
HEADING += [*(f"p{percent} ms" for percent in PERCENTILES), "Counted", "Notes"]


def figure(value: float) -> str:
    """About three digits, and no exponent."""
    return f"{value:,.{sum(value < limit for limit in (100, 10, 1))}f}"


def cells(row: Row) -> list[str]:
    rates, worst = [run.rate() for run in row.runs], row.worst()
    spread = f"{(max(rates) - min(rates)) / row.rate():.0%}" if rates[1:] and row.rate() else "-"
    notes = [f"{n} {outcome}" for outcome, n in worst.outcomes.items() if outcome != Grade.VERIFIED]
    notes += [
        f"{n} on {device}"
        for device, n in worst.devices.items()
        if device != (row.entry.device or "").replace("auto", "cpu")
    ]
    return [
        row.entry.label(),
        str(row.entry.workers),
        figure(row.rate()),
        spread,
        *(figure(1000 * seconds) for seconds in row.latencies()),
        f"{worst.counted()}/{worst.outcomes.total()}",
        ", ".join(notes),
    ]


def plain_text(table: Table) -> str:
    alignments = "<" + ">" * (len(HEADING) - 2) + "<"  # figures between the solver and the notes
    return f"{table.title}\n{columns([HEADING, *map(cells, table.rows)], alignments)}"
