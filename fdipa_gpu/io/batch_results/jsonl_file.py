"""A batch's results as JSON Lines."""

import json

from fdipa_gpu.io.batch_results.records import Record, checked
from fdipa_gpu.io.common.errors import FormatError
from fdipa_gpu.io.common.typography import plain_except_strings

_OPENING = '{"format_version": '


class JsonLines:
    def heading(self) -> str:
        return ""

    def line(self, record: Record) -> str:
        return json.dumps(record) + "\n"

    def parse(self, text: str) -> list[Record]:
        """The records, without a last one that a kill cut short."""
        records = []
        lines = plain_except_strings(text).split("\n")
        for number, line in enumerate(lines, 1):
            if not line.strip():
                continue
            try:
                record = json.loads(line)
            except (ValueError, RecursionError):
                if number == len(lines) and _OPENING.startswith(line[: len(_OPENING)]):
                    break
                record = None
            if not isinstance(record, dict):
                raise FormatError("this line is not one JSON object", number)
            records.append(checked(record, number))
        return records
