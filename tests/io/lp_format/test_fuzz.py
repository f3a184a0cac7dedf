import random
import re

import pytest

from fdipa_gpu.io.common.errors import FormatError
from fdipa_gpu.io.lp_format.reader import read_lp
from fdipa_gpu.io.lp_format.writer import write_lp

MODEL = b"""\\* m *\\
Maximize
 obj: 3 x[1] - 2.5e-1y + end + 7
Subject To
 a: x[1] + y <= 4
 x[1] + y >= -1
 b: -2 <= y - 3 end <= 5
 a: 2 z = 0
Bounds
 -inf <= x[1] <= 3
 y free
 end >= 1
Generals
 y end
Binaries
 z
End
"""
PIECES = [
    *b"+ - < <= = => > : :: [ ] ( ) ^ * / /* */ \\ \\* *\\ -> ; , . { {} {0} 0 1 1e 1e308 1e999"
    b" 1e20 9e19 x y e inf free nan min st subject to bounds gen bin int semi sos end \xff"
    b" \xc3\xa9 \xc2\x85 \xc4\xb1nf".split(),
    *[b"\n", b" ", b"\t", b"", b"\\ SCIP STATISTICS\n"],
]


def damaged(rng):
    """The model with a few tokens changed, or perhaps cut off; or tokens at random."""
    if rng.random() < 0.15:
        return b"min " + rng.choice([b"", b" "]).join(rng.choices(PIECES, k=rng.randrange(12)))
    parts = re.findall(rb"\w+|.", MODEL, re.DOTALL)
    for _ in range(rng.randint(1, 3)):
        at = rng.randrange(len(parts))
        parts[at : at + rng.randrange(3)] = [rng.choice(rng.choice([PIECES, parts]))]
    text = rng.choice([b"", b"", PIECES[-1]]) + b"".join(parts)
    return text[: rng.randrange(len(text))] if rng.random() < 0.2 else text


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("seed", range(2))
def test_any_text_is_a_model_or_a_format_error(seed, assert_same):
    rng, models, lines = random.Random(seed), 0, []
    for _ in range(1000):
        text = damaged(rng)
        try:
            problem, remarks = read_lp(text, relax=True)
        except FormatError as error:
            lines = [error.line]
        else:
            models, lines = models + 1, [line for line, _ in remarks]
            written = "".join(write_lp(problem)[0]).encode()
            copy, remarks = read_lp(written, relax=False)
            assert_same(copy, problem)
            assert not remarks, text
        assert all(0 <= line <= text.count(b"\n") + 1 for line in lines), text
    assert 100 < models < 900
