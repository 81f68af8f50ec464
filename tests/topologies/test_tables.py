"""One table, saved and typed in many ways, gives one network or a message that says what settles it."""

import gzip
import io
import unicodedata

import openpyxl
import pytest
from network_files import links_of

from cachefleet.topologies import InputError, read_text, read_topology

CLEAN = "source,target,weight\nZürich,007,1.5\n007,NA,1250.25\nNA,São Paulo,3\n"
LINKS = {("007", "NA"): 1250.25, ("007", "Zürich"): 1.5, ("NA", "São Paulo"): 3}
BODY = CLEAN.partition("\n")[2]
SEMICOLONS = CLEAN.replace(",", ";")


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    out = io.BytesIO()
    book.save(out)
    return out.getvalue()


ROWS = [["From", "To", "Cost"], ["Zürich", "007", 1.5], ["007", "NA", 1250.25], ["NA", "São Paulo", 3]]
FORMS = {
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")},
    "one stray byte": CLEAN.encode().replace("ü".encode(), b"\xfc"),
    "decomposed accents": unicodedata.normalize("NFD", CLEAN),
    "gzipped": gzip.compress(CLEAN.encode(), mtime=0),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "tabs": CLEAN.replace(",", "\t"),
    "spaces": CLEAN.replace(",", "   ").replace("São Paulo", '"São Paulo"'),
    "spaces and decimal commas": CLEAN.replace(",", " ")
    .replace(".", ",")
    .replace("São Paulo", '"São Paulo"'),
    "spaces after commas": CLEAN.replace(",", ", "),
    "markdown": "| source | target | weight |\n|---|---|---|\n"
    + BODY.replace(",", " | ").replace("\n", " |\n| ").join(["| ", ""]),
    "fenced": f"```csv\n{CLEAN}```\n",
    "decimal commas": SEMICOLONS.replace(".", ","),
    "grouped digits": SEMICOLONS.replace(".", ",").replace("1250", "1.250"),
    "quoted grouped digits": CLEAN.replace("1250.25", '"1,250.25"'),
    "stated separator": "sep=;\n" + SEMICOLONS,
    "synonyms": "SRC,Dst,Latency (ms)\n" + BODY,
    "lettered ends": "Node A,Node B,length_km\n" + BODY,
    "unknown names": "Origen,Destino,Peso\n" + BODY,
    "no header": BODY,
    "header in a comment": "# from,to,weight\n" + BODY,
    "other order": 'weight,note,to,from\n1.5,"two\nlines",007,Zürich\n1250.25,,NA,007\n3,a;b,São Paulo,NA\n',
    "title": "Backbone, as surveyed; draft\nMarch 2024\n\n" + CLEAN,
    "title and no header": "Backbone\n\n" + BODY,
    "comments and blank rows": "# links\n" + CLEAN.replace("1.5\n", "1.5 # slow\n\n,,\n  \n# more\n"),
    "units and totals": CLEAN.replace("weight\n", "weight\n,,km\n") + "Total,,1254.75\n",
    "joined files": CLEAN.replace("1.5\n", "1.5\n\ufeffsource,target,weight\n"),
    "empty margins": "".join(f",{line},,\n" for line in CLEAN.splitlines()),
    "row numbers": ",source,target,weight\n"
    + "".join(f"{i},{row}\n" for i, row in enumerate(BODY.splitlines())),
    "workbook": workbook(links=ROWS),
    "workbook with a cover": workbook(cover=[["Survey"]], links=[["Backbone"], [], *ROWS]),
}


@pytest.mark.parametrize("form", FORMS)
def test_a_resaved_table_gives_the_same_network(save, form):
    assert links_of(read_topology(save(FORMS[form]))) == LINKS


def test_unknown_names_above_ids_are_no_link(save):
    assert read_topology(save("Router A,Router B\np,q\nq,r\nr,p\n")).nodes == ("p", "q", "r")


def test_a_clean_table_needs_no_note(save):
    assert read_topology(save(CLEAN)).notes == ()


@pytest.mark.parametrize(
    ("content", "key", "value", "links"),
    [
        ("from,to\nМосква,b".encode("cp1251"), "encoding", "cp1251", {("b", "Москва"): 1}),
        ("from,to\nŁódź,b".encode("cp1250"), "encoding", "cp1250", {("b", "Łódź"): 1}),
        ("from,to\nZürich,b".encode("mac_roman"), "encoding", "mac_roman", {("Zürich", "b"): 1}),
        ("from,to\nZürich,b".encode("cp850"), "encoding", "cp850", {("Zürich", "b"): 1}),
        ("from;to;weight\na;b;1,250", "decimal", ",", {("a", "b"): 1.25}),
        ("from;to;weight\na;b;1.250\nb;c;900", "decimal", ",", {("a", "b"): 1250, ("b", "c"): 900}),
        ("from,to,cost,cost\na,b,1,2", "columns", {"weight": 4}, {("a", "b"): 2}),
        ("from,gateway\na,b", "columns", {"target": "gateway"}, {("a", "b"): 1}),
        (
            "a b c d\nb c\nc d\n",
            "format",
            "adjacency-list",
            dict.fromkeys(map(tuple, ["ab", "ac", "ad", "bc", "cd"]), 1),
        ),
    ],
)
def test_an_ambiguous_table_names_the_key_that_settles_it(save, content, key, value, links):
    with pytest.raises(InputError, match=key):
        read_topology(save(content))
    assert links_of(read_topology(save(content), **{key: value})) == links


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        ("source,target\n", "no rows"),
        ("source,target,weight\na,b,1\n\nb,c,far\n", "line 4: 'weight' is 'far'"),
        ("source,target,weight\na,b,1\nb,c,\n", "line 3: 'weight' is empty"),
        ("source,target,weight\na,b,-1\n", "line 2: 'weight' is '-1'"),
        ("source,target,weight\n1,2,1,5\n2,3,2,5\n", "line 2: 4 cells under a header of 3"),
        (
            "source;target;weight\na;b;1,5\nb;c;2.5\n",
            "line 3: 'weight' is '2.5', where the decimal mark is ','",
        ),
        ('source,target,note\na,b,"open\nb,c,x\n', "line 2: a quote opens here"),
        ("source,target\na,\x1b[31mb\n", r"line 2: .* control character"),
        ("node,reads\na,1\n", "no network"),
        ("Dear reader,\nthis is a letter and\nnot a network at all.\nYours\n", "no list of links|no network"),
        (b"\x89PNG\r\n\x1a\n\x00\x00\x00\rIHDR", "not a text file"),
        (b"\xd0\xcf\x11\xe0", "save it as CSV or .xlsx"),
        (b"PK\x03\x04", "no readable .xlsx"),
        (gzip.compress(CLEAN.encode(), mtime=0)[:-9], "cut short"),
    ],
)
def test_a_bad_table_is_refused_with_its_name_and_its_fault(save, content, message):
    with pytest.raises(InputError, match=f"input[:,] .*({message})"):
        read_topology(save(content))


def test_a_missing_file_and_a_folder_are_bad_input(tmp_path):
    for path in (tmp_path / "absent.csv", tmp_path):
        with pytest.raises(InputError, match="cannot be read"):
            read_text(path)


def test_an_unknown_code_page_outside_the_ids_is_only_noted(save):
    network = read_topology(save("# Сеть\nfrom,to\na,b\n".encode("cp1251")))
    assert network.nodes == ("a", "b")
    assert "code page" in network.notes[0]


def test_ids_stay_as_written_and_lookalikes_are_pointed_out(save):
    network = read_topology(save("source,target\n007,7\nNA,null\n1.10,1.1\n"))
    assert set(network.nodes) == {"007", "7", "NA", "null", "1.10", "1.1"}
    assert network.notes == ("'007' and '7' look alike, and were kept apart",)


def test_whole_ids_that_numpy_wrote_as_floats_are_whole_again(save):
    text = "1.000e+00 2.000e+00 5.0e-01\n1.000e+00 1.000e+01 2.5e+00\n"
    assert links_of(read_topology(save(text))) == {("1", "2"): 0.5, ("1", "10"): 2.5}


def test_a_workbook_gives_its_numbers_as_shown_and_the_sheet_that_is_asked_for(tmp_path):
    book = openpyxl.load_workbook(io.BytesIO(workbook(old=ROWS, new=[["from", "to"], [7, 12.0]])))
    book["new"]["A2"].number_format = "000"
    book.save(tmp_path / "links.xlsx")
    assert read_topology(tmp_path / "links.xlsx", sheet="new").nodes == ("007", "12")
    with pytest.raises(InputError, match="the sheets are 'old', 'new'"):
        read_topology(tmp_path / "links.xlsx", sheet="newer")


@pytest.mark.parametrize(
    "text",
    [
        "from,to\nRoom # 1,New York\n",
        "from       to\nRoom # 1   New York\n",
        "from;to\nRoom # 1;New York # the only link\n",
    ],
)
def test_an_id_may_hold_spaces_and_a_number_sign(save, text):
    assert read_topology(save(text)).nodes == ("New York", "Room # 1")


def test_a_row_that_was_marked_to_leave_it_out_is_pointed_out(save):
    assert "took line 2 as a comment" in read_topology(save("from,to\n#b,c\na,b\n")).notes[0]


def test_a_spreadsheet_error_is_no_id(save):
    with pytest.raises(InputError, match=r"line 2: .*#REF! is no id"):
        read_topology(save("from,to\na,#REF!\n"))
