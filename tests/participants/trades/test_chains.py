from decimal import Decimal

from hypothesis import given
from hypothesis import strategies as st

from participants.trades import chains
from participants.trades.chains import Link, Unit

UNITS = [Unit("ACME", "A"), Unit("RIVAL", "B")]
MW = st.decimals(0, 500, places=3)


@st.composite
def links(draw):
    names = [f"t{n}" for n in range(draw(st.integers(1, 9)))]
    return [Link(name, draw(MW), draw(st.sampled_from([*UNITS, *UNITS, *names, None]))) for name in names]


def ancestors(link, among):
    by_name, found = {each.trade: each for each in among}, []
    for _ in among:
        found.append(link.source)
        if link.source not in by_name:
            break
        link = by_name[link.source]
    return found


def test_shares_are_rounded_down_to_a_hundredth():
    assert chains.share(Decimal(100), [Decimal(100)] * 3) == [Decimal("33.33")] * 3
    assert chains.share(Decimal("0.87"), [Decimal(1), Decimal(2)]) == [Decimal("0.29"), Decimal("0.58")]


def test_trades_that_fit_are_not_rounded():
    wanted = [chains.exact(0.1), chains.exact(0.2), chains.exact(0.005)]
    assert chains.share(chains.exact(0.305), wanted) == wanted


def test_a_unit_that_is_charging_supports_nothing():
    assert chains.share(Decimal(-20), [Decimal(10), Decimal(0)]) == [0, 0]


def test_a_long_chain_needs_no_deep_stack():
    chain = [Link(f"t{n}", Decimal(10), f"t{n - 1}" if n else UNITS[0]) for n in range(5000)]
    assert chains.supported(chain, {UNITS[0]: Decimal(4)})["t4999"] == 4
    assert chains.in_cycles(chain) == set()


@given(links(), st.tuples(MW, MW), st.tuples(MW, MW))
def test_trades_never_exceed_their_source_at_the_close_or_after_results(sent, bids, schedules):
    for unit_mw in (dict(zip(UNITS, bids, strict=True)), dict(zip(UNITS, schedules, strict=True))):
        standing = chains.supported(sent, unit_mw)
        for source, mw in {**unit_mw, **standing}.items():
            drawing = [link for link in sent if link.source == source]
            total = sum(standing[link.trade] for link in drawing)
            assert 0 <= min(mw, sum(link.mw for link in drawing)) - total <= Decimal("0.01") * len(drawing)
            assert all(0 <= standing[link.trade] <= link.mw for link in drawing)
        sent = [Link(link.trade, standing[link.trade], link.source) for link in sent if link.trade in standing]


@given(links())
def test_a_trade_stands_only_if_its_chain_reaches_a_unit(sent):
    heads = {link.trade: ancestors(link, sent)[-1] for link in sent}
    assert chains.units_behind(sent) == {trade: head for trade, head in heads.items() if head in UNITS}
    assert chains.in_cycles(sent) == {link.trade for link in sent if link.trade in ancestors(link, sent)}
