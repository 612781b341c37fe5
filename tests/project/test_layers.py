"""Modules import only downwards. The order is that of the tables in docs/architecture.md."""

import graphlib
import re

import pytest
from helpers import ROOT

# These only hand on what the layers define.
FACADES = ("lib", "internal")
SIBLINGS = {("general", "shortcuts"), ("shortcuts", "general")}


def sources_of(crate):
    """The text of each module by its path, without comments, strings and unit tests."""
    folder, sources = ROOT / "crates" / crate / "src", {}
    for file in folder.rglob("*.rs"):
        path = file.relative_to(folder).with_suffix("").parts
        text = re.sub(r'//.*|"(?:[^"\\\n]|\\.)*"', "", file.read_text())
        if path[-1] not in ("tests", "testing"):
            sources[path[:-1] if path[-1] == "mod" else path] = text.split("mod tests {")[0]
    return sources


def leaves(tree):
    """`a::{b, c::{d, e}}` gives a::b, a::c::d and a::c::e."""
    while inner := re.search(r"([\w:]*)\{([^{}]*)\}", tree):
        spread = ", ".join(inner[1] + leaf.strip() for leaf in inner[2].split(",") if leaf.strip())
        tree = tree[: inner.start()] + spread + tree[inner.end() :]
    return [leaf.strip() for leaf in tree.split(",")]


def paths_in(text):
    used = [leaf for tree in re.findall(r"\buse ([^;]+);", text) for leaf in leaves(tree)]
    return [leaf.split(" as ")[0] for leaf in used] + re.findall(
        r"\b(?:crate|super)(?:::\w+)+", text
    )


def imports(sources):
    """Each pair of top modules of which the first names something in the second, with a file that does."""
    homes = {}
    for facade in FACADES:
        for tree in re.findall(r"\buse ([^;]+);", sources.get((facade,), "")):
            for leaf in leaves(tree):
                homes[re.split("::| as ", leaf)[-1]] = leaf.removeprefix("crate::").split("::")[0]
    tops, found = {module[0] for module in sources} - set(FACADES), {}
    for module, text in sources.items():
        for path in paths_in(text) if module[0] in tops else []:
            parts = path.split("::")
            if parts[0] != "crate" and parts.count("super") != len(module):
                continue
            first, *more = (part for part in parts if part not in ("crate", "super"))
            if first in tops:
                targets = {first}
            elif first in ("*", "internal") and not set(more) & set(homes):
                targets = set(homes.values())
            else:
                targets = {homes[part] for part in (first, *more) if part in homes}
            for target in targets & tops - {module[0]}:
                found[module[0], target] = "/".join(module)
    return found


def upward(sources, order):
    return {
        pair: file
        for pair, file in imports(sources).items()
        if order.index(pair[0]) < order.index(pair[1]) or pair in SIBLINGS
    }


@pytest.mark.parametrize("crate", ["core", "sweep"])
def test_no_layer_imports_one_below_it(crate):
    page = (ROOT / "docs/architecture.md").read_text()
    table = page.split(f"Within `{crate}`")[1].split("\n\n")[1]
    cells = [row.split("|")[1] for row in table.splitlines()]
    order = re.findall(r"`(\w+)", " ".join(cells))
    sources = sources_of(crate)
    assert set(order) == {module[0] for module in sources} - set(FACADES)
    assert upward(sources, order) == {}


@pytest.mark.parametrize("crate", ["pictures", "python"])
def test_no_modules_import_each_other_in_a_circle(crate):
    sorter = graphlib.TopologicalSorter()
    for user, used in imports(sources_of(crate)):
        sorter.add(user, used)
    assert len(list(sorter.static_order())) > 3


@pytest.mark.parametrize(
    "text",
    [
        "use crate::high::Thing;",
        "use crate::{low::Other, high::{inner::Thing as Mine}};",
        "use crate::Thing;",
        "use crate::Alias;",
        "use crate::*;",
        "use crate::internal::things::Hidden;",
        "use super::super::high;",
        "fn f() { crate::Thing::new() }",
    ],
)
def test_an_import_from_below_is_seen_however_it_is_written(text):
    sources = {
        ("lib",): "pub use high::{Thing, Thing as Alias};",
        ("internal",): "pub mod things { pub use crate::high::Hidden; }",
        ("high",): "use crate::low::Other;",
        ("low", "file"): "use super::high;",
    }
    assert upward(sources, ["low", "high"]) == {}
    assert upward(sources | {("low", "file"): text}, ["low", "high"]) == {
        ("low", "high"): "low/file"
    }
