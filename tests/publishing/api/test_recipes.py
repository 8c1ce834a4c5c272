"""The recipes that docs/api.md opens with."""

import re
from datetime import date

from publishing.declare import Grain
from tests.live import ROOT
from tests.support import awards, body, csv_rows, prices, publish

HUB = "TH_SP15_GEN-APND"


def test_each_recipe_gives_what_it_says(acme):
    for day in (date(2026, 6, 1), date(2026, 6, 30), date(2026, 7, 15)):
        nodes = [prices(day, [f"N{n:02}"], energy=n) for n in range(12)]
        publish("lmp-dam", [row for rows in (*nodes, prices(day, [HUB], energy=-5)) for row in rows])
    publish("lmp-rtd", prices(date(2026, 7, 15), [HUB], "RTD", Grain.FIVE_MINUTES, energy=-3.5))
    publish("da-generation-results", awards(day=date(2026, 7, 14)))

    recipes = (ROOT / "docs" / "api.md").read_text().partition("## Recipes")[2].partition("\n## ")[0]
    urls = re.findall(r"'http://127\.0\.0\.1:8000(/[^']+)'", recipes)
    top, negative, peaks, latest, own = (acme.get(url) for url in urls[:5])

    assert [(row["node"], float(row["lmp"])) for row in csv_rows(top)] == [
        (f"N{n:02}", n + 20) for n in range(11, 1, -1)
    ]
    assert [row["interval_start"][11:] for row in csv_rows(negative)] == ["00:00:00-07:00", "00:05:00-07:00"]
    assert [(row["trade_date"], row["lmp"]) for row in csv_rows(peaks)] == [
        ("2026-06-01", "19.5"),
        ("2026-06-30", "19.5"),
    ]
    assert "2026-07-15.xlsx" in latest["Content-Disposition"]
    assert body(latest).startswith(b"PK")
    assert csv_rows(own) == [{"resource": "ACME_1", "mw": "2400"}]
