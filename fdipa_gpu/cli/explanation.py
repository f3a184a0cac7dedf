"""An infeasible or unbounded model's explanation, for the screen and for JSON."""

from typing import Any

import fdipa_gpu as fd
from fdipa_gpu.log import columns
from fdipa_gpu.wording import counted


def describe_explanation(explanation: "fd.Explanation", show: int) -> str:
    if conflicts := explanation.conflicts:
        rows = sum(one.kind == "row" for one in conflicts)
        counts = {"row": rows, "bound": len(conflicts) - rows}
        parts = " and ".join(counted(count, noun) for noun, count in counts.items() if count)
        title = f"These cannot all hold ({parts}), the most important first:"
        lines = [("", "Limit", "Share", "Must give way by")]
        for one in conflicts[:show]:
            limit = f"{one.name} {'>=' if one.side == 'lower' else '<='} {one.limit:.10g}"
            lines.append((one.kind, limit, f"{one.share:.1%}", f"{one.shift:.4g}"))
        advice = "Easing any one by less than that leaves the model infeasible."
    else:
        moving = explanation.columns
        title = f"These can move together without end ({counted(len(moving), 'column')}):"
        lines = [("Column", "", "Step", "Share of the gain")] + [
            (one.name, "rises" if one.step > 0 else "falls", f"{one.step:.4g}", f"{one.share:.1%}")
            for one in moving[:show]
        ]
        advice = "A bound or a row that should stop one of them may be missing."
    body, more = columns(lines, "<<>>"), len(conflicts or explanation.columns) - show
    rest = [f"and {more:,} more; --show {more + show} lists all"] if more > 0 else []
    return "\n".join([title, *(f"  {line}" for line in [*body.splitlines(), *rest]), advice])


def explanation_fields(explanation: "fd.Explanation | None") -> dict[str, Any]:
    parts = {"conflicts": "conflicts", "unbounded_columns": "columns"}
    return {
        key: [one._asdict() for one in getattr(explanation, name, ())] or None
        for key, name in parts.items()
    }
