"""Whatever the bytes, reading gives a problem or a ValueError that names the file."""

import bz2
import collections
import gzip
import io
import lzma
import random
import re
from functools import partial

import pytest

from fdipa_gpu.io.common.text import text_chunks
from fdipa_gpu.io.model_file import read_model

MODEL = """\
*SENSE:Maximize
NAME          SAMPLE
OBJNAME
    cost
ROWS
 N  cost
 L  cap
 G  need
 E  mix
 N  spare
COLUMNS
    x         cost      1.5            cap       2
              need      1D3
    m         'MARKER'                 'INTORG'
    y         cost      -1             mix       3
    m         'MARKER'                 'INTEND'
    z         cap       4              spare     -1  $ remark
RHS
    rhs       cap       10             need      2
    rhs       mix       6              cost      -7
RANGES
    rng       cap       4              mix       -2
BOUNDS
 UP bnd       x         5
 MI bnd       y
 FX bnd       z         1
ENDATA
"""
MODELS = [MODEL, MODEL.replace("cap ", "c p ").replace("cap\n", "c p\n"), re.sub(" +", " ", MODEL)]
WORDS = [
    *re.findall(r"\S+|\s+", MODEL),
    *("", "$", "*", "'", "{}", "\t", "\r", "\x0c", "\x85", "\u2028", "\ufeff", "é", "ß", "x" * 300),
    *("0", "-0", "1e400", "1e308", "-1e308", "1e20", "-1e30", "inf", "nan", "1e-400", "0x1", "1e"),
    *("FR", "BV", "LO", "PL", "LI", "SC", "OBJSENSE", "MAX", "QUADOBJ", "SOS", "\nRHS\n"),
]
ENCODINGS = ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"]
PACKERS = [bytes, partial(gzip.compress, mtime=0), bz2.compress, partial(lzma.compress, preset=0)]


class Trickle(io.BytesIO):
    """Gives a few bytes at a time, so that chunks end everywhere."""

    def __init__(self, content, rng):
        super().__init__(content)
        self.rng = rng

    def read(self, size):
        return super().read(self.rng.randint(1, 40))


def mutated(parts, spare, rng):
    parts = list(parts)
    for _ in range(rng.choice([1, 1, 2, 5])):
        at, span = rng.randrange(len(parts) + 1), rng.choice([0, 1, 1, 1, 4, 1000])
        parts[at : at + span] = rng.choices(spare, k=rng.choice([0, 1, 1, 2]))
    return parts


def damaged_words(rng):
    return "".join(mutated(re.findall(r"\S+|\s+", rng.choice(MODELS)), WORDS, rng)).encode()


def damaged_lines(rng):
    lines = rng.choice(MODELS).splitlines(keepends=True)
    return "".join(mutated(lines, lines, rng)).encode()


def damaged_bytes(rng):
    content = rng.choice(MODELS).encode(rng.choice(ENCODINGS))
    if rng.random() < 0.5:
        return rng.choice(PACKERS)(bytes(mutated(content, range(256), rng)))
    return bytes(mutated(rng.choice(PACKERS)(content), range(256), rng))


def outcome(content):
    try:
        problem, _ = read_model(io.BytesIO(content), "sample.mps", relax=True)
    except ValueError as error:
        message = str(error)
    else:
        assert (len(problem.row_names), len(problem.col_names)) == problem.shape, content
        return "read"
    assert re.match(r"sample\.mps(, line \d+)?: ", message), content
    assert message.isprintable(), content
    return "refused"


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("damaged", [damaged_words, damaged_lines, damaged_bytes])
def test_damage_gives_a_problem_or_a_value_error(damaged):
    rng = random.Random(0)
    outcomes = collections.Counter(outcome(damaged(rng)) for _ in range(400))
    assert min(outcomes["read"], outcomes["refused"]) >= 5


def test_text_is_the_same_however_it_is_saved_and_cut_into_chunks():
    rng, text = random.Random(0), MODEL.replace("spare", "né𝔡\n")
    for _ in range(200):
        content = text.replace("\n", rng.choice(["\n", "\r\n", "\r"])).encode(rng.choice(ENCODINGS))
        pack, cut = rng.choice(PACKERS), rng.randrange(len(content))
        members = pack(content[:cut]) + pack(content[cut:])
        assert b"".join(text_chunks(Trickle(members, rng))) == text.encode()


@pytest.mark.parametrize("pack", PACKERS[1:])
def test_a_damaged_second_member_is_not_passed_over(pack):
    with pytest.raises(ValueError, match="cut off or damaged"):
        list(text_chunks(io.BytesIO(pack(b"1,2\n") + b"?" + pack(b"3,4\n")[1:])))


def test_many_distinct_names_stay_distinct(read_text):
    names = [f"x{j}" for j in range(20_000)]
    entries = "".join(f" {name} c {j}\n" for j, name in enumerate(names))
    bounds = "".join(f" UP b {name} {j}\n" for j, name in enumerate(names))
    problem = read_text(f"ROWS\n N c\nCOLUMNS\n{entries}BOUNDS\n{bounds}ENDATA")
    assert list(problem.col_names) == names
    assert problem.c.tolist() == problem.col_upper.tolist() == list(range(len(names)))
