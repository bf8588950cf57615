"""The manual's specs, snippets and commands run, give the figures shown, and its links hold.

A comment after `print(...)` states what is printed. After a spec, a hidden line such as
`<!-- metrics.frequency: 24.43 GHz; metrics.q_diffractive: 1185 -->` names the figures that the
prose below it quotes from the result.
"""

import collections
import re
import shlex
import shutil
import sys

import pytest
from support.running import ROOT, at_path, command

import gyro
from gyro._registry import registry
from gyro.units import parse_unit

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
CODE = r"^```(\w*)\n(.*?)^```"
QUOTED = r"^<!-- ((?:metrics|stages|designs|sweep|tolerance)[.\[].*?(?=^#|^```|\Z))"
NUMBER = r"-?\d[\d,]*(?:\.\d+)?"


def blocks(page):
    """Return (language, text) for each block of code, and ("quoted", text) for quoted figures."""
    found = re.findall(f"{CODE}|{QUOTED}", page.read_text(), re.MULTILINE | re.DOTALL)
    return [("quoted", quoted) if quoted else (language, code) for language, code, quoted in found]


def prose(page):
    return re.sub(CODE, "", page.read_text(), flags=re.MULTILINE | re.DOTALL)


def runs(language, text):
    if language == "yaml":
        return re.search(r"^(solver|stages):", text, re.MULTILINE)
    if language == "sh":
        return re.search(r"^gyro ", text, re.MULTILINE)
    return language in ("python", "quoted")


def rounds_to(value, shown):
    """Return whether a value has the digits shown. In 44,690 the last 0 is not one of them."""
    whole, point, decimals = shown.replace(",", "").partition(".")
    places = len(whole.rstrip("0")) - len(whole) if "," in shown and not point else len(decimals)
    return round(value, places) == float(whole + point + decimals)


def says(output, comment):
    """Return whether the comment's words and rounded numbers are in the output, in order."""

    def matches(word, wanted):
        number = re.fullmatch(r"\W*?(-?\d+\.?\d*(?:e[-+]\d+)?)\W*", word)
        if number and re.fullmatch(NUMBER, wanted):
            return rounds_to(float(number[1]), wanted)
        return word == wanted

    words = iter(output.split())
    wanted_words = comment.removesuffix("...").split()
    return all(any(matches(word, wanted) for word in words) for wanted in wanted_words)


def run_python(text, names):
    printed = collections.defaultdict(str)

    def record(*values, **_):
        printed[sys._getframe(1).f_lineno] += " ".join(map(str, values)) + "\n"

    names["print"] = record
    exec(compile(text, "snippet", "exec"), names)
    for number, line in enumerate(text.splitlines(), 1):
        if comment := re.fullmatch(r"\s*print\(.*\)  # (.*)", line):
            assert says(printed[number], comment[1]), f"{line}\nprinted {printed[number]}"


def check_quoted(text, result):
    claims, below = (" ".join(part.split()) for part in text.split("-->", 1))
    for claim in claims.split("; "):
        path, figure = claim.split(": ")
        number, _, unit = figure.partition(" ")
        value = at_path(result.data, path) / (parse_unit(unit).scale if unit else 1)
        assert rounds_to(value, number), f"{claim}, but the result is {value} {unit}"
        assert re.search(rf"(?<![\d.]){re.escape(figure)}(?!\.?\d)", below), f"{claim} is not shown"


@pytest.mark.parametrize(
    "page", [p for p in PAGES if any(runs(*b) for b in blocks(p))], ids=lambda page: page.name
)
def test_a_page_runs_from_top_to_bottom(page, tmp_path, monkeypatch, request):
    """A block whose first line is `# name.ext` is also saved as that file, as its page says."""
    monkeypatch.chdir(tmp_path)
    request.addfinalizer(registry.cache_clear)
    shutil.copytree(ROOT / "specs", "specs")
    names, result = {"__name__": "__main__"}, None
    for language, text in blocks(page):
        if file := re.match(r"# ([\w-]+\.(?:yaml|py|csv))\n", text):
            (tmp_path / file[1]).write_text(text)
        if not runs(language, text):
            continue
        if language == "python":
            run_python(text, names)
        elif language == "yaml":
            (tmp_path / "block.yaml").write_text(text)
            result = gyro.run("block.yaml", workers=1, plugins=sorted(tmp_path.glob("*.py")))
            assert result.feasible
        elif language == "quoted":
            check_quoted(text, result)
        else:
            for line in re.findall(r"^gyro (.*)", text.replace("\\\n", " "), re.MULTILINE):
                words = shlex.split(line.partition(" > ")[0], comments=True)
                done = command(*words, cwd=tmp_path)
                assert done.returncode == 0, f"gyro {line}\n{done.stderr}"


def test_a_figure_that_is_off_in_its_last_digit_is_caught():
    assert says("[1.31053516] False", "1.3105 False")
    assert not says("1.31053516 False", "1.3106 False")
    assert not says("1.31053516 False", "1.3105 True")
    result = gyro.Result({"metrics": {"power": 96040.0}})
    check_quoted("metrics.power: 96 kW --> It gives 96 kW.", result)
    for wrong in ("metrics.power: 97 kW --> It gives 97 kW.", "metrics.power: 96 kW --> 196 kW"):
        with pytest.raises(AssertionError):
            check_quoted(wrong, result)


def anchors(page):
    headings = re.findall(r"^#+ (.*)", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_a_file_and_a_heading(page):
    broken = []
    for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", prose(page)):
        target = page.parent / file if file else page
        if not target.exists() or (anchor and anchor not in anchors(target)):
            broken.append(f"{file}#{anchor}")
    assert broken == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_files_and_tests_that_a_page_names_exist(page):
    text = page.read_text()
    files = re.findall(r"(?<![\w/])(?:specs|benchmarks|tests|plugins)/[\w/]+\.\w+", text)
    assert [file for file in files if not (ROOT / file).exists()] == []
    tests = " ".join(file.read_text() for file in (ROOT / "tests").rglob("test_*.py"))
    named = re.findall(r"`(test_\w+)`", prose(page))
    assert [name for name in named if f"def {name}(" not in tests] == []


def test_the_readme_leads_to_every_page():
    linked = {ROOT / link for link in re.findall(r"\]\((docs/[^)#]+)", prose(PAGES[0]))}
    assert set(PAGES[1:]) - linked == set()


def test_ci_runs_the_readmes_test_command():
    (line,) = [line for line in PAGES[0].read_text().splitlines() if "bin/pytest" in line]
    assert line in (ROOT / ".ci" / "run").read_text()
