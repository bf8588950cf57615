"""The theory pages and the code point at each other truly."""

import ast
import functools
import re

import pytest
from support.running import ROOT

PAGES = sorted((ROOT / "docs" / "theory").glob("*.md"))
CLOSING_HEADING = "## Where each equation is solved\n"
NUMBER = r"[A-Z]\d+[a-z]?"

each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def equations(page):
    """Return the numbers that end the lines of a page's displayed equations."""
    blocks = re.findall(r"^```text\n(.*?)^```", page.read_text(), re.MULTILINE | re.DOTALL)
    return re.findall(rf" \(({NUMBER})\)$", "".join(blocks), re.MULTILINE)


def closing_table(page):
    """Return (equation, file, function) for each row."""
    lines = page.read_text().split(CLOSING_HEADING)[1].splitlines()
    _heading, _rule, *rows = [line for line in lines if line.startswith("|")]
    return [tuple(cell.strip("`() ") for cell in row.strip("|").split("|")) for row in rows]


def cited(text):
    """Return the numbers that follow "Eq." or "Eqs.", alone or in a list."""
    text = re.sub(r"\s*\n\s*(# )?", " ", text)
    lists = re.findall(rf"Eqs?\. (?:\({NUMBER}\)(?:,? and |,? or | to |, )?)+", text)
    return set(re.findall(rf"\(({NUMBER})\)", " ".join(lists)))


@functools.cache
def functions(file):
    tree = ast.parse((ROOT / file).read_text())
    return {node.name for node in ast.walk(tree) if isinstance(node, ast.FunctionDef)}


@each_page
def test_the_closing_table_lists_every_equation_and_no_other(page):
    assert equations(page)
    assert {number for number, _, _ in closing_table(page)} == set(equations(page))


@each_page
def test_each_row_names_a_function_in_a_file_that_cites_the_equation(page):
    faults = []
    for number, file, function in closing_table(page):
        if not (ROOT / file).exists():
            faults.append(f"({number}): there is no {file}")
        elif function not in functions(file):
            faults.append(f"({number}): {file} has no function {function}")
        elif number not in cited((ROOT / file).read_text()):
            faults.append(f"({number}): {file} does not cite it")
    assert faults == []


def test_each_number_names_one_equation():
    numbers = [number for page in PAGES for number in equations(page)]
    assert {number for number in numbers if numbers.count(number) > 1} == set()


def test_every_equation_that_is_cited_exists():
    known = {number for page in PAGES for number in equations(page)}
    files = [
        *(file for top in ("framework", "plugins", "tests") for file in (ROOT / top).rglob("*.py")),
        *(ROOT / "docs").rglob("*.md"),
    ]
    citations = {(file, number) for file in files for number in cited(file.read_text())}
    assert len(citations) > len(known) / 2
    assert {(str(file), number) for file, number in citations if number not in known} == set()
