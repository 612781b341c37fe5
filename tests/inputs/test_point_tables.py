"""Point tables as spreadsheets, pandas, R and NumPy save them."""

import datetime
import gzip
import io
import os
from pathlib import Path

import openpyxl
import pytest
from helpers import ROOT, info, load, plaque, sweep, write

SWEEP = '[points]\nfile = "t.csv"'
CLEAN = "sigma_L,sigma_H,J\n2.5,1,100\n0.125,0.5,10000\n"


def workbook(*sheets):
    book, saved = openpyxl.Workbook(), io.BytesIO()
    for rows in sheets:
        sheet = book.create_sheet()
        for row in rows:
            sheet.append(row)
    book.save(saved)
    return saved.getvalue()


ROWS = [["sigma_L", "sigma_H", "J", "note"], [2.5, 1, 100, "a,\nb"], ["#", 9], [0.125, "0.5", 1e4]]

SAME = [
    gzip.compress(CLEAN.encode()),
    workbook([["notes"]], [["A title"], [], *ROWS]),
    '"a\nnote",sigma_L,sigma_H,J\nx,2.5,1,100\ny,0.125,0.5,10000\n',
    "sigma_L\tsigma_H\tJ\nA\t2.5\t1\t100\nB\t0.125\t0.5\t10000\n",
    "# sigma_L sigma_H J\n2.5,1,100\n0.125,0.5,10000\n",
    *(CLEAN.encode(name) for name in ["utf-8-sig", "utf-16", "utf-16-le"]),
    "sigma_L,sigma_H,J,Größe\n2.5,1,100,é\n0.125,0.5,10000,\n".encode("cp1252"),
    CLEAN.replace("\n", "\r\n"),
    CLEAN.replace(",", "\t"),
    CLEAN.replace(",", ";").replace(".", ","),
    "sep=;\n" + CLEAN.replace(",", ";"),
    CLEAN.replace(",", " , "),
    CLEAN.replace("\n", ",,\n\n,,,,\n"),
    "Sweep of sigma_L, sigma_H\n\n" + CLEAN,
    'σ_L,"Sigma_h",J\n"2,5", "1",1e2\n"0,125","0,5",1e4',
    ",sigma_L,sigma_H,J\n0,2.5,1.0,100.0\n1,0.125,0.5,1e4\n",
    '"","sigma_L","sigma_H","J"\n"1",2.5,1,100\n"2",0.125,0.5,1e+04\n',
    '"sigma_L" "sigma_H" "J"\n"1" 2.5 1 100\n"2" 0.125 0.5 10000\n',
    "# sigma_L sigma_H J\n2.5e+00   1 100\n 1.25e-01 0.5 1e4\n",
    'note,sigma_L,sigma_H,J\n"two\nlines, one cell",2.5,1,100\n,0.125,0.5,10000\n',
]


@pytest.mark.parametrize("content", SAME, ids=range(len(SAME)))
def test_other_ways_to_save_give_the_same_points(content):
    write(content, "t.csv")
    sweep(SWEEP)
    result = load()
    columns = [result[name].values.tolist() for name in ["sigma_L", "sigma_H", "J"]]
    assert columns == [[2.5, 0.125], [1, 0.5], [100, 10000]]


BAD = [
    ("sigma_L sigma_H\n1 2.5 1\n2 4 2\n", "row name, or the last column has no name"),
    ("# sigma_L sigma_H\n# sigma_H sigma_L\n1 2\n", "both line 1"),
    ("id,sigma_L,sigma_H\na,1,2\n#N/A,#N/A,3\n", "`#N/A` is not a number"),
    (gzip.compress(CLEAN.encode())[:-9], "cannot read"),
    (workbook(ROWS, ROWS), "both the sheets"),
    (workbook([ROWS[0], [1, datetime.date(2020, 1, 5), 3]]), "line 2: row 1, column sigma_H"),
    (workbook(ROWS)[:-50], "no readable .xlsx"),
    (CLEAN + "\n1,,3\n", "line 5: row 3, column sigma_H: the cell is empty"),
    (CLEAN + "1,NA,3\n", "row 3, column sigma_H: `NA` is not a number"),
    (CLEAN + "1,nan,3\n", "row 3, column sigma_H"),
    (CLEAN + "1,2,3.5\n", "whole number"),
    (CLEAN + "1,2\n", "ends before the column J"),
    (CLEAN + "1,5,2,3\n", "4 cells"),
    ("sigma_L,sigma_H\n1,5,2\n2,5,3\n", "decimal point"),
    ("sigma_L;sigma_H\n1,5;2.5\n", "has a comma, but"),
    ("sigma_L;sigma_H;J\n1;2;1.000\n", "thousands"),
    ('sigma_L,sigma_H\n"1,250",2\n', "thousands"),
    ("sigma_L,sigma_H,gama\n1,2,3\n", "did you mean `gamma`"),
    ("sigma_L,sigma_H,γ\n1,2,3\n".encode("cp1253"), "did you mean `gamma`"),
    ("sigma_L,sigma_H,σ_L\n1,2,3\n", "two columns"),
    ('sigma_L,sigma_H,note\n1,2,"open\n3,4,x\n', "never closed"),
    ("id,sigma_L,sigma_H\na,1,2\nb,3,4\nTOTAL:,4,6\n", "line 4: row 3 is labelled `total`"),
    ("sigma_L,sigma_H\n", "no rows"),
    ("1,2\n3,4\n", "no header"),
    ("gamma,influx,\n,sigma_L,sigma_H\n0.05,2.5,1\n", "gamma stands above a column"),
    *((f"sigma_L,sigma_H\n1,2\n{error},2\n", "not a number") for error in ["#CALC!", "#¡VALOR!"]),
    *(
        (f"sigma_L,sigma_H,{name}\n1,2,3\n", "did you mean")
        for name in ["t_sotp", "log10_psi_beta"]
    ),
]


@pytest.mark.parametrize(("content", "phrase"), BAD, ids=range(len(BAD)))
def test_doubtful_tables_are_refused_with_the_cause(content, phrase):
    write(content, "t.csv")
    message = sweep(SWEEP, code=2).stderr
    assert "t.csv" in message and phrase in message


def test_other_columns_are_named_and_the_table_is_beside_the_sweep_file():
    os.mkdir("cohort")
    write("patient,sigma_L\nA,2.5\nMean,3\n", "cohort/t.csv")
    done = plaque("sweep", write(SWEEP, "cohort/s.toml"), "--set", "sigma_H=1")
    assert (
        "read 2 rows below the header on line 1; used sigma_L; labels from `patient`" in done.stderr
    )
    assert "row 2 is labelled `mean`" in done.stderr
    os.remove("cohort/t.csv")
    assert plaque("export", "s.h5", "--field", "status").stdout.split() == [
        "point,sigma_L,status,label",
        "0,2.5,1,A",
        "1,3,1,Mean",
    ]


ONE, TWO = [(2.5, 1)], [(2.5, 1), (4, 2)]
FROM_THE_FIELD = {
    "capital-delta.csv": 'add ignore = ["ΔL"]',
    "error-cell.csv": "line 3: row 2, column sigma_L: `#WERT!` is not a number",
    "formula-rows-without-values.xlsx": "line 3: row 2, column sigma_L: the workbook holds no computed",
    "formula-stored-as-zero.xlsx": "recalculate it and save it",
    "hash-label.xlsx": TWO,
    "hidden-sheet.xlsx": 'sheet = "old" under [points]; if another is, name its headings, as with columns',
    "percent-heading.csv": "may not be ldl_factor itself",
    "totals-row.xlsx": TWO,
    "unit-heading.csv": 'columns = { t_stop = "t_stop [lifespans]" }',
    "comment-replaces-header.csv": ONE,
    "commented-row-swept.csv": TWO,
    "comments-mid-and-end.csv": ONE,
    "copasi-names.tsv": ONE,
    "decorated-k_L-dropped.csv": "did you mean `k_L`",
    "fortran-D.txt": [(2.5, 0.001)],
    "header-other-separator.txt": ONE,
    "index-j-read-as-J.csv": [(2.5, 1), (2.5, 2)],
    "mathematica.csv": [(2.5, 0.001)],
    "note-below-header.txt": ONE,
    "percent-header.txt": ONE,
    "posterior-lp.csv": ONE,
    "r-row-names-not-from-1.txt": TWO,
    "repeated-header.txt": "line 5: the header of line 2 is repeated",
    "shifted-unnamed-last-column.txt": "has 3 cells, but the header has 2",
    "three-decimals-with-J.csv": TWO,
    "title-names-parameter.csv": ONE,
    "units-row.csv": "holds no numbers",
}


@pytest.mark.parametrize(("name", "right"), FROM_THE_FIELD.items())
def test_tables_as_other_programs_write_them(name, right):
    write(Path(ROOT, "tests/tables", name).read_bytes(), "t.csv")
    if isinstance(right, str):
        assert right in sweep(SWEEP, code=2).stderr
        return
    assert ("`j` is read as J" in sweep(SWEEP).stderr) == name.startswith("index-j")
    assert list(zip(load().sigma_L.values, load().sigma_H.values, strict=True)) == right


def test_a_table_comes_from_standard_input():
    assert "standard input: read 2 rows" in sweep('[points]\nfile = "-"', input=CLEAN).stderr
    assert load().sigma_L.values.tolist() == [2.5, 0.125]


def from_the_field(name, more="", **options):
    write(Path(ROOT, "tests/tables", name).read_bytes(), "t.csv")
    return sweep(f"{SWEEP}\n{more}", "--overwrite", **options).stderr


@pytest.mark.parametrize(
    "name, labels, phrase",
    [
        ("date-and-mixed-ids.xlsx", ["101", "102b"], "labels from `patient`"),
        ("numeric-id.csv", ["1", "2"], "labels from `ID`"),
        ("hash-label.xlsx", ["#1", "B"], "read 2 rows"),
        ("cyrillic-label.csv", ["Ïðîáà"], "warning: t.csv: the file is not Unicode"),
    ],
)
def test_the_column_that_names_the_rows(name, labels, phrase):
    assert phrase in from_the_field(name) and list(load().label) == labels


def test_what_a_workbook_knows_is_used_and_said():
    assert "used 1 row that the sheet hides, the first on line 3" in from_the_field(
        "filtered-row.xlsx"
    )
    assert load().sizes["point"] == 2
    assert "skipped the totals on line 4" in from_the_field("totals-row.xlsx")
    from_the_field("two-row-header.xlsx")
    assert load().gamma == 0.05 and load().sigma_H == 1


def test_the_line_that_a_refusal_names_settles_it():
    treated = "\n[dynamics]\nstart = 'steady'\ntimes = [100]"
    for name, more, L in [
        ("unit-heading.csv", 'columns = { t_stop = "t_stop [lifespans]" }', 185.096),
        ("unit-heading.csv", 'ignore = ["t_stop [lifespans]"]', 1.5601),
        ("percent-heading.csv", 'columns = { x = "ldl_factor (%)" }\n[parameters]\nldl_factor = "x / 100"', 1.5601),
    ]:  # fmt: skip
        from_the_field(name, more + treated)
        assert load(group="dynamics").L.item() == pytest.approx(L, rel=1e-4)
    from_the_field("hidden-sheet.xlsx", 'sheet = "old"')
    assert load().sigma_L == 9
    from_the_field("hidden-sheet.xlsx", 'columns = { sigma_L = "LDL", sigma_H = "HDL" }')
    assert load().sigma_L == 2.5
    from_the_field("numeric-id.csv", 'label = "sex"')
    assert list(load().label) == ["F", "F"] and info("s.h5")["format_version"] == 3
    sweep(info("s.h5")["sweep"], name="again")
    assert load("again.h5").equals(load())
    assert "2 rows have the label `F`" in plaque("export", "s.h5", "--at", "point=F").stderr
    assert "headings are `ID`, `sex`" in from_the_field("numeric-id.csv", 'label = "Sex"', code=2)


def test_a_column_and_a_constant_cannot_share_a_name():
    more = "[constants]\ndose = 0.1\n[parameters]\nldl_factor = '1 - dose'\n[dynamics]\ntimes = [1]"
    assert "`dose` is given twice" in from_the_field("column-and-constant.csv", more, code=2)


def test_a_glossary_is_no_table_and_a_commented_row_is_said():
    down = [["sigma_L", "LDL influx"], ["sigma_H", "HDL influx"], ["kappa", 30]]
    write(workbook(down, [["sigma_L", "sigma_H"], ["LDL", "HDL"]], ROWS), "t.csv")
    assert "sheet `Sheet3`: read 2 rows" in sweep(SWEEP).stderr
    write("id,sigma_L,sigma_H\n#1,2.5,1\n# a remark, 2\nB,4,2\n", "t.csv")
    assert (
        "skipped 1 comment with the shape of a row, the first on line 2"
        in sweep(SWEEP, "--overwrite").stderr
    )
