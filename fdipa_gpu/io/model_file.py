"""Reading a model from a stream, or from a copy of its file in memory."""

import io
import itertools
import os
from pathlib import Path
from typing import IO, NamedTuple, Self

from fdipa_gpu.io.common.errors import FormatError, located
from fdipa_gpu.io.common.files import format_suffix, read_bytes
from fdipa_gpu.io.common.text import joined, take_head, text_chunks
from fdipa_gpu.io.model_formats import OPENING_BYTES, recognise
from fdipa_gpu.io.pasted import read_pasted
from fdipa_gpu.problem import Problem


def read_model(stream: IO[bytes], name: str, *, relax: bool) -> tuple[Problem, list[str]]:
    """The problem, and the warnings that reading it calls for."""
    with located(name):
        chunks = text_chunks(stream)
        opening = take_head(chunks, OPENING_BYTES)  # so that what is no model is refused at once
        model_format = recognise(opening, format_suffix(Path(name)))
        text = joined(itertools.chain([opening], chunks))
        problem, remarks = read_pasted(model_format, text, relax)
    return problem, [f"{name}, line {line}: {remark}" for line, remark in remarks]


class ModelFile(NamedTuple):
    """A model file held in memory, so that it can be parsed where its disk is out of reach."""

    name: str
    content: bytes
    refusal: str = ""  # why the content was not loaded; like any other fault, it waits for `parse`

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Self:
        try:
            return cls(str(Path(path)), read_bytes(Path(path)))
        except FormatError as error:
            return cls(str(Path(path)), b"", str(error))

    def parse(self, *, relax: bool) -> tuple[Problem, list[str]]:
        """The problem, and what `read` would have warned of."""
        if self.refusal:
            raise ValueError(f"{self.name}: {self.refusal}")
        return read_model(io.BytesIO(self.content), self.name, relax=relax)
