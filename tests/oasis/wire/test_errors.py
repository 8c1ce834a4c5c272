"""An error is an HTTP 200 zip, with its real cause in a header."""

import xml.etree.ElementTree as ET

import pytest

from tests.oasis.wire.support import ask, group, single
from tests.support import prices, publish


@pytest.mark.parametrize(
    ("parameters", "code", "cause"),
    [
        (dict(queryname=None), 1011, "queryname is missing"),
        (dict(queryname="PRC_NONE"), 1001, "no queryname 'PRC_NONE'"),
        (dict(queryname="a\r\nSet-Cookie: é\x00"), 1001, "no queryname"),
        (dict(queryname="PUB_BID"), 1001, "GroupZip only: PUB_DAM_GRP, PUB_RTM_GRP"),
        (dict(version=None), 1020, "needs a version. Use 1 or 2 or 12."),
        (dict(version="3"), 1020, "no version '3'"),
        (dict(startdatetime=None), 1001, "startdatetime is missing"),
        (dict(startdatetime="20260715"), 1002, "must be like 20260715T07:00-0000"),
        (dict(startdatetime="20260231T07:00-0000"), 1002, "not '20260231T07:00-0000'"),
        (dict(enddatetime="99991231T23:59-2359"), 1002, "enddatetime must be like"),
        (dict(enddatetime="20260714T07:00-0000"), 1001, "enddatetime is before startdatetime"),
        (dict(market_run_id="RTM"), 1001, "Use DAM, RUC."),
        (dict(market_run_id=", ,x"), 1001, "cannot be 'X'"),
        (dict(node=None, grp_type="SOME"), 1001, "ALL or ALL_APNODES"),
    ],
)
def test_a_bad_request_names_its_cause(public, parameters, code, cause):
    reply = ask(public, "SingleZip", **{"queryname": "PRC_LMP", "node": "HUB", **parameters})
    assert reply.headers["Content-Disposition"] == "inline; filename=INVALID_REQUEST.xml.zip;"
    assert f"<m:ERR_CODE>{code}</m:ERR_CODE>" in reply.members["INVALID_REQUEST.xml"]
    assert reply.error == code
    assert cause in reply.cause


def test_an_unknown_group_has_a_code_of_its_own(public):
    assert group(public, "NO_GRP").error == 1016


@pytest.mark.parametrize("node", ["ELSEWHERE", "\x00", "' OR 1=1 --"])
def test_no_rows_is_error_1000_in_the_shape_that_clients_test_for(public, node):
    publish("lmp-dam", prices())
    reply = single(public, "PRC_LMP", market_run_id="DAM", node=node)
    ((name, document),) = reply.members.items()
    assert name == "20260715_20260716_PRC_LMP_DAM_20260716_05_00_00_v1.xml"
    assert reply.headers["Content-Disposition"].endswith(".xml.zip;")
    assert "<m:ERR_CODE>1000" in document[:600]
    assert ET.fromstring(document)[1][0][2][1].text == "No data returned for the specified selection"
    assert "none matches the filters" in reply.cause


def test_no_data_is_not_remembered(public):
    assert single(public, "PRC_LMP", node="HUB").headers["Cache-Control"] == "no-store"
    publish("lmp-dam", prices())
    assert single(public, "PRC_LMP", node="HUB").rows


def test_a_download_past_the_limit_names_the_setting(public, settings):
    publish("lmp-dam", prices())
    settings.GRIDPOST_DOWNLOAD_VALUES = 100
    reply = single(public, "PRC_LMP", node="HUB")
    assert reply.error == 1004
    assert "GRIDPOST_DOWNLOAD_VALUES is 100" in reply.members["INVALID_REQUEST.xml"]
