import codecs
import warnings

import numpy as np
import pytest

from fdipa_gpu.applications.transport.table import read_table
from fdipa_gpu.io.tables.cells import cell_name
from fdipa_gpu.io.tables.numbers import reading

PLAIN = ",Córdoba,007,Supply\nAlmería,1.5,x,8000\nSão Brás,1200,-2,6000\nDemand,3000,4000,\n"
EUROPEAN = PLAIN.replace(",", ";").replace(".", ",")
SAME = {
    "semicolons": EUROPEAN,
    "tabs": EUROPEAN.replace(";", "\t"),
    "bars": PLAIN.replace(",", " | "),
    "mark": codecs.BOM_UTF8 + PLAIN.encode(),
    "utf-16": PLAIN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "code page": EUROPEAN.encode("cp1252"),
    "old mac": PLAIN.replace("\n", "\r"),
    "decomposed": PLAIN.replace("í", "i\u0301"),
    "declared": "sep=;\n" + EUROPEAN,
    "title": "Supply and demand, 2025\nPrinted;1.2.2025\n\n" + EUROPEAN + "\nSource: our books\n",
    "empty": "\n,,,\n" + "".join(f",{row.replace(',', ',,')},\n,,\n" for row in PLAIN.splitlines()),
    "thousands": EUROPEAN.replace("000", ".000").replace("1200", "1.200,00 €"),
    "blank thousands": EUROPEAN.replace("000", "\u202f000"),
    "quoted thousands": PLAIN.replace("8000", '"8,000"').replace("-2", "($2.00)"),
    "quoted commas": PLAIN.replace("1.5", '"1,5"'),
    "labels": PLAIN.replace("Supply", "OFERTA (kg)").replace("Demand", "Demanda total:"),
    "remarks": PLAIN.replace("Supply", "Supply,Remarks").replace("8000", "8000,new") + "Key,x shut",
    "one label": PLAIN.replace("Supply", ""),
    "total": PLAIN.replace("4000,", "4000,14000"),
    "text formula": PLAIN.replace("007", '"=""007"""'),
    "merged heading": "From,To,,Supply\n" + PLAIN.replace("Supply", ""),
    "transposed": ",Almería,São Brás,Demand\nCórdoba,1.5,1200,3000\n007,X,-2,4000\n"
    "Supply,8000,6000",
    "margins first": ",Supply,Córdoba,007\nDemand,,3000,4000\nAlmería,8000,1.5,inf\n"
    "São Brás,6000,1200,-2",
}


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        path = tmp_path / "table.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            table = read_table(path, **options)
        read.remarks = [str(warning.message) for warning in caught]
        return table

    return read


def assert_usual(table):
    assert table.cost.tolist() == [[1.5, np.inf], [1200, -2]]
    assert (table.supply.tolist(), table.demand.tolist()) == ([8000, 6000], [3000, 4000])
    assert (table.sources, table.destinations) == (["Almería", "São Brás"], ["Córdoba", "007"])


@pytest.mark.parametrize("name", SAME)
def test_each_way_of_saving_gives_the_same_table(read, name):
    assert_usual(read(SAME[name]))
    assert bool(read.remarks) == (name == "code page")


@pytest.mark.parametrize(
    ("content", "message", "options"),
    [
        (PLAIN.replace("x", ""), "cell C2: there is no cost.*--blank", {"blank": "forbidden"}),
        (PLAIN.replace("x", "-"), r"cell C2 \('-'\).*--blank", {"blank": "forbidden"}),
        (PLAIN.replace("Supply", "Lager"), "D1 is 'Lager'.*--sources", {"sources": "rows"}),
        (PLAIN.encode("cp850"), "cell B1.*--encoding", {"encoding": "cp850"}),
        (PLAIN.encode("mac-roman"), "cell B1.*--encoding", {"encoding": "mac-roman"}),
        (EUROPEAN.replace("1,5", "1,500"), "B2.* 1500 with --decimal point", {"decimal": ","}),
    ],
)
def test_what_is_ambiguous_is_refused_and_a_flag_settles_it(read, content, message, options):
    with pytest.raises(ValueError, match=message):
        read(content)
    assert_usual(read(content, **options))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        ("just a line\n", "no table"),
        (b"PK\x03\x04....", "save the sheet as CSV"),
        (PLAIN.replace("1.5", "1,5"), "E2: '8000' is in a column without a name"),
        (PLAIN.replace("1200", '"12,5"'), "B2.*decimal point, but cell B3.*decimal comma"),
        (PLAIN.replace("1200", "12 km"), "B3.*not a number"),
        (PLAIN.replace("1200", "12%"), "B3.*not a number"),
        (PLAIN.replace("1200", "#REF!"), "B3.*not a number"),
        (PLAIN.replace("1200", "$12").replace("1.5", "1.5 €"), "currencies differ"),
        (PLAIN.replace("6000", "-1"), "D3.*supply cannot be negative"),
        (PLAIN.replace("6000", ""), "D3: the supply is missing"),
        (PLAIN.replace("3000", "inf"), "B4.*demand is not a number"),
        (PLAIN.replace("3000", "1e30"), "B4.*demand is too large"),
        (PLAIN.replace("São Brás", "Almería"), "A2 and A3 have the same name"),
        (PLAIN.replace("São Brás", ""), "A3: this row has no name"),
        (PLAIN.replace("São", '"São'), "A3: a quote is left open"),
        (PLAIN.replace("007", ""), "C2.*column without a name"),
        (PLAIN + "Total,1,2,3\n", "A5: 'Total' has numbers beyond"),
        (PLAIN.replace("São Brás", "Total"), "A3: 'Total' looks like a second row"),
        (PLAIN.encode().replace(b"Dem", b"\xe9Dem"), "line 4: a byte that is not UTF-8"),
        (PLAIN + "Checked,1,2,3\n", "A5: 'Checked' has numbers beyond"),
        (PLAIN.replace("Demand,3000,4000,\n", "Lugo,1,2,3\n"), "A4 is 'Lugo'"),
        (PLAIN.replace("Demand", "Supply"), "A4 is 'Supply'"),
        (PLAIN.partition("\n")[2], "D1 is '8000'"),
    ],
)
def test_faults_are_named_with_their_cell(read, content, message):
    with pytest.raises(ValueError, match=message):
        read(content)


def test_the_flag_does_not_turn_a_source_into_the_demands(read):
    with pytest.raises(ValueError, match=r"D4.*corner must be empty or a total"):
        read(PLAIN.replace("Demand,3000,4000,", "Lugo,1,2,9"), sources="rows")


def test_plain_csv_with_three_decimals_is_read_with_a_remark(read):
    assert_usual(read(PLAIN.replace("1.5", "1.500")))
    assert "B2 ('1.500') was read as 1.5" in read.remarks[0]


@pytest.mark.parametrize(
    ("text", "page"),
    [(";Łódź;Podaż\nA;1;2\nPopyt;2", "cp1250"), (";Тверь;Запасы\nA;1;2\nСпрос;2", "cp1251")],
)
def test_the_labels_tell_the_code_page(read, text, page):
    assert read(text.encode(page)).destinations == [text.split(";")[1]]
    with pytest.raises(ValueError, match="--encoding"):
        read(f";{text.split(';')[1]};Supply\nA;1;2\nDemand;2".encode(page))


@pytest.mark.parametrize(
    ("cell", "point", "comma"),
    [
        ("1,234", 1234, 1.234),
        ("0,234", None, 0.234),
        ("1.234.567", None, 1234567),
        ("1'234.5", 1234.5, None),
        ("12,34,567", 1234567, None),
        ("−1,5E+03", None, -1500),
        ("R$ 1.234,50", None, 1234.5),
        ("5-", -5, -5),
        (".5", 0.5, None),
        ("1.2.2025", None, None),
        ("12 34", None, None),
        ("(5", None, None),
        ("1_000", None, None),
    ],
)
def test_numbers(cell, point, comma):
    assert reading(cell)[:2] == (point, comma)


def test_cell_names():
    assert [cell_name(0, j) for j in (0, 25, 26, 701, 702)] == ["A1", "Z1", "AA1", "ZZ1", "AAA1"]
