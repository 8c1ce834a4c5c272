from publishing import actions
from publishing.declare.viewers import SYSTEM
from tests.gridpost.site.reading import visit
from tests.support import prices, publish


def correct():
    publish("lmp-dam", prices())
    publish("lmp-dam", [prices()[17] | {"lmp": 51.62501, "congestion": 5.12501}], reason="A line rating was wrong.")


def test_it_lists_each_value_that_changed(public):
    correct()

    page = visit(public, "/publications/2/")

    assert [[row[name] for name in ("Column", "Before", "After", "Difference")] for row in page.table("Changes")] == [
        ["LMP, $/MWh", "48.50000", "51.62501", "+3.12501"],
        ["Congestion, $/MWh", "2.00000", "5.12501", "+3.12501"],
    ]
    assert page.table("Changes")[0]["Hour ending"] == "18"
    assert "A line rating was wrong." in page.text


def test_only_an_operator_sees_who_handed_it_in(public, operator):
    correct()

    assert ["Handed in by" in visit(client, "/publications/2/").text for client in (public, operator)] == [False, True]


def test_a_withdrawn_publication_shows_no_values(public):
    correct()
    actions.withdraw(SYSTEM, [2], "Sent in error.")

    page = visit(public, "/publications/2/")

    assert "51.62" not in page.text
    assert "Sent in error." in visit(public, page.link("withdrawal of")).text


def test_a_diff_past_the_limit_names_it(public, settings):
    correct()
    settings.GRIDPOST_PAGE_DIFF_ROWS = 10

    assert "GRIDPOST_PAGE_DIFF_ROWS" in visit(public, "/publications/1/").text


def test_its_rows_can_be_narrowed_to_a_node_even_past_the_limit(public, settings):
    publish("lmp-dam", prices(nodes="AB"))
    publish("lmp-dam", prices(nodes="AB", energy=31), reason="A line rating was wrong.")
    settings.GRIDPOST_PAGE_DIFF_ROWS = 30

    page = visit(public, "/publications/2/?node=B")

    assert {row["Node"] for row in page.table("Changes")} == {"B", ""}
    assert "Rows 1 to 24 of 24" in page.text
    assert "node=B" in page.link("As it stood before")
