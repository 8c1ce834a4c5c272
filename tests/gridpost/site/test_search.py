"""The catalogue's search, tried with what a trader, an analyst or a scheduler would type."""

import pytest

from gridpost.site.search import reports, words
from publishing import calendar
from publishing.declare.catalogue import REPORTS
from publishing.market import current, loading
from tests.gridpost.site.reading import visit
from tests.gridpost.site.test_catalogue import listed
from tests.support import DAY, prices, publish

PUBLIC = {
    "demand-forecast": "load forecast; load; demand; actual load; load forcast; forcast; 7 day load forecast; SLD_FCST",
    "peak-demand-forecast": "peak load; peak demand forecast",
    "market-atc": "ATC; intertie capacity; available transfer capability; tie line capacity; transmission capacity",
    "transmission-interface-usage": "intertie flows; path limits; TTC",
    "schedules-by-tie": "interchange; net imports; tie schedules",
    "wind-solar-forecast": "wind and solar; wind; solar forecast; renewables; PV output; solar curtailment",
    "fuel-prices": "gas price; natural gas prices; fuel",
    "ghg-allowance-prices": "carbon price; GHG allowance",
    "lmp-dam": "prices; LMP; day ahead prices; DA LMP; day-ahead pricing; pirces; hub prices; PRC_LMP; nodal prices",
    "lmp-rtd": "real time prices; realtime LMPs; RT prices; 5 minute prices; five-minute LMP; RTD prices",
    "lmp-fmm": "15 min prices; fifteen minute LMP; FMM prices; RTPD LMP",
    "lmp-hasp": "hour ahead prices; HASP LMP",
    "nomogram-shadow-prices": "shadow price; binding constraints; congestion; congeston; nomogram",
    "intertie-shadow-prices": "intertie shadow prices; tie congestion",
    "generation-outages": "outages; generator outages; plant maintenance; outtages",
    "transmission-outages": "line outages; transmission outage; transmision outages",
    "as-requirements": "reserves; reserve requirements; spinning reserve",
    "actual-operating-reserves": "operating reserves",
    "as-prices-dam": "ancillary service prices; AS prices; regulation price; reg up prices; ancilliary prices",
    "public-bids": "bids; offers; bid stack",
    "public-convergence-bids": "virtual public bids",
    "convergence-aggregate-awards": "virtual awards",
    "crr-clearing-prices": "CRR; FTR auction results; congestion revenue rights prices",
    "price-correction-summary": "price corrections; corrected prices",
    "transmission-interfaces": "interties; list of ties",
    "pnodes": "list of nodes; pnodes",
    "eim-transfer": "WEIM transfers",
    "exceptional-dispatch": "out of market dispatch; exceptional dispatch",
    "market-bid-caps": "price cap",
    "system-messages": "market notices; alerts",
}
PRIVATE = {
    "da-generation-results": "my awards; my schedules; my day-ahead awards",
    "fmm-schedules": "my real time awards",
    "sibr-transactions": "my bids",
    "sibr-trade-status": "my trades; inter-SC trades",
    "default-energy-bids": "DEB; default bids",
    "master-file-resources": "pmax; master file; my resources",
    "master-file-heat-rates": "heat rate",
    "shift-factors": "PTDF; shift factors",
    "dispatch-instructions": "dispatch instructions",
}


def found(client, text, section="oasis"):
    return visit(client, f"/{section}/?q={text}")


def test_the_report_that_was_meant_comes_first():
    wrong = {}
    for section, wanted in (("oasis", PUBLIC), ("cmri", PRIVATE)):
        for slug, phrases in wanted.items():
            for phrase in phrases.split("; "):
                matches, _ = reports.find([reports.respelt(word) for word in words.split(phrase)])
                first = [report.slug for report in matches if report.section == section][:3]
                if first[:1] != [slug]:
                    wrong[phrase] = first
    assert not wrong, "\n".join(map(str, wrong.items()))


def test_a_word_does_not_match_inside_another(public):
    assert not [slug for slug in listed(found(public, "ATC")) if "dispatch" in REPORTS[slug].title.lower()]


def test_it_says_how_it_read_a_misspelling_and_when_only_some_words_match(public):
    assert "read as “load forecast”" in found(public, "load forcast").text
    page = found(public, "zzz outages")
    assert "No report has all of “zzz outages”" in page.text
    assert set(listed(page)[:2]) == {"generation-outages", "transmission-outages"}


def test_each_section_points_to_the_others_matches(public):
    assert "among the private reports, such as Day-Ahead Generation Market Results" in found(public, "awards").text
    assert "among the public reports, such as Fuel Prices" in found(public, "gas price", "cmri").text
    assert listed(found(public, "my awards"))[0] == "da-generation-results"


def test_it_finds_the_nodes_that_are_released(public):
    publish("lmp-dam", prices(nodes=["TH_SP15_GEN-APND", "MOSSLD_2_N001", "DLAP_PGAE-APND", "BIGLOAD_1"]))
    publish("lmp-dam", prices(DAY + 5 * calendar.DAY, nodes=["SP15_HELD"]))

    def nodes(text):
        return found(public, text).root.xpath("//ul[@aria-label='Nodes']//a/text()")

    assert nodes("sp15") == nodes("SP15 real time prices") == nodes("TH_SP15_GEN-APND") == ["TH_SP15_GEN-APND"]
    assert (nodes("moss"), nodes("PG%26E"), nodes("load")) == (["MOSSLD_2_N001"], ["DLAP_PGAE-APND"], [])
    assert listed(found(public, "SP15 real time prices"))[0] == "lmp-rtd"
    assert listed(found(public, "moss")) == []
    assert found(public, "moss&tz=utc").link("MOSS") == "/nodes/?node=MOSSLD_2_N001&tz=utc"


@pytest.mark.parametrize("text", ["the", "%25%25", "a" * 5000, "%00", "((", "price " * 300], ids=lambda text: text[:6])
def test_odd_text_is_answered_with_the_page(public, text):
    assert b'role="search"' in public.get(f"/oasis/?q={text}").content


def test_the_vocabulary_names_only_reports_that_exist():
    vocabulary = words.vocabulary()
    assert {*vocabulary.main, *vocabulary.called} <= set(REPORTS)


def test_a_market_adds_its_own_words_to_the_general_ones(tmp_path, monkeypatch):
    keys = 'name = "N"\ntime_zone = "UTC"\ncurrency = "EUR"\n[search]\nsynonyms = [["Last", "load"]]\n'
    (tmp_path / "market.toml").write_text(keys)
    monkeypatch.setattr(words, "current", lambda: loading.read(tmp_path))
    monkeypatch.setattr(words, "vocabulary", words.vocabulary.__wrapped__)
    assert ("hour ahead", "hasp") in current().search.synonyms
    assert ("hour ahead", "hasp") not in words.vocabulary().synonyms
    own = words.synonyms.__wrapped__()
    monkeypatch.undo()
    reports.find(["load"])  # The index is kept, so it is made with the usual words.
    monkeypatch.setattr(words, "synonyms", lambda: own)

    assert reports.find(["last", "outlook"])[0][0].slug == "demand-forecast"
