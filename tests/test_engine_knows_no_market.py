import ast
import re

from publishing import market
from tests.live import ROOT

ENGINE = [path for path in (ROOT / "publishing").rglob("*.py") if "migrations" not in path.parts]


def texts(path):
    """Every string in a module that is not a docstring. Those may give an example from a market."""
    nodes = list(ast.walk(ast.parse(path.read_text())))
    docstrings = {node.value for node in nodes if isinstance(node, ast.Expr)}
    constants = [node for node in nodes if isinstance(node, ast.Constant) and node not in docstrings]
    return [node.value for node in constants if isinstance(node.value, str)]


def test_no_module_of_the_engine_names_a_market_or_an_obligation():
    caiso = market.current()
    # An obligation with an ordinary word for its id, such as "bids", counts only if it stands alone.
    hyphenated = [name for name in caiso.obligations if "-" in name]
    names = [*caiso.markets, *hyphenated, "CAISO", "Pacific", "America/Los_Angeles"]
    naming = re.compile(rf"(?<![\w-])({'|'.join(map(re.escape, names))})(?![\w-])")

    assert naming.search("--market DAM")
    found = [(path.name, text) for path in ENGINE for text in texts(path)]
    assert [(file, text) for file, text in found if naming.search(text) or text in caiso.obligations] == []
