"""An infeasible or unbounded model's explanation, for the screen and for JSON."""

from typing import TYPE_CHECKING, Any

from fdipa_gpu.cli.report import columns
from fdipa_gpu.wording import counted

if TYPE_CHECKING:
    from fdipa_gpu.lp.verify.explanation import Explanation


def describe_explanation(explanation: "Explanation", show: int) -> str:
    if conflicts := explanation.conflicts:
        rows = sum(one.kind == "row" for one in conflicts)
        counts = {"row": rows, "bound": len(conflicts) - rows}
        parts = " and ".join(counted(count, noun) for noun, count in counts.items() if count)
        title = f"These cannot all hold ({parts}), the most important first:"
        lines = [("", "Limit", "Share", "Must give way by")] + [
            (
                one.kind,
                f"{one.name} {'>=' if one.side == 'lower' else '<='} {one.limit:.10g}",
                f"{one.share:.1%}",
                f"{one.shift:.4g}",
            )
            for one in conflicts[:show]
        ]
        body, more = columns(lines, "<<>>"), len(conflicts) - show
        advice = "Easing any one by less than that leaves the model infeasible."
    else:
        runaways = explanation.columns
        title = f"These can move together without end ({counted(len(runaways), 'column')}):"
        lines = [("Column", "", "Step", "Share of the gain")] + [
            (one.name, "rises" if one.step > 0 else "falls", f"{one.step:.4g}", f"{one.share:.1%}")
            for one in runaways[:show]
        ]
        body, more = columns(lines, "<<>>"), len(runaways) - show
        advice = "A bound or a row that should stop one of them may be missing."
    rest = [f"and {more:,} more; --show {more + show} lists all"] if more > 0 else []
    return "\n".join([title, *(f"  {line}" for line in [*body.splitlines(), *rest]), advice])


def explanation_fields(explanation: "Explanation | None") -> dict[str, Any]:
    parts = {"conflicts": "conflicts", "unbounded_columns": "columns"}
    return {
        key: [one._asdict() for one in getattr(explanation, name, ())] or None
        for key, name in parts.items()
    }
