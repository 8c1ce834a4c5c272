import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from publishing.store import codec

PRICES = st.integers(-(10**9), 10**9).map(lambda n: n / 10**5)
ANY = st.floats(allow_infinity=False).filter(lambda x: not (x == 0 and np.signbit(x)))
KINDS = [PRICES, PRICES | st.just(np.nan), st.just(np.nan), st.integers(-99, 99).map(float), ANY]


@given(st.data())
def test_every_value_comes_back_bit_for_bit(data):
    places = sorted(
        data.draw(st.lists(st.tuples(st.integers(0, 89_999), st.integers(0, 255)), min_size=1, max_size=30))
    )
    count = len(places)
    kinds = data.draw(st.lists(st.sampled_from(KINDS), min_size=1, max_size=4))
    measures = [np.array(data.draw(st.lists(kind, min_size=count, max_size=count))) for kind in kinds]
    if data.draw(st.booleans()):
        with np.errstate(all="ignore"):
            measures.insert(0, np.nan_to_num(np.round(sum(measures), 5), posinf=0, neginf=0) + 0.0)
    seconds, series = np.array(places).T
    versions = np.arange(count) * 977 + 2**40

    back = codec.decode(codec.encode(codec.Points(seconds, series, versions, measures)), len(measures) + 1)

    assert (back.seconds.tolist(), back.series.tolist()) == (seconds.tolist(), series.tolist())
    assert back.versions.tolist() == versions.tolist()
    np.testing.assert_array_equal(back.measures, [*measures, np.full(count, np.nan)])
