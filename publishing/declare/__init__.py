"""Everything needed to declare a report."""

from publishing.calendar import Grain
from publishing.declare.audiences import (
    ALL_SCS,
    CRR_HOLDER,
    GAS_COMPANY,
    NDA,
    OPERATORS,
    PUBLIC,
    SC,
    WEIM_ENTITY,
    Audience,
)
from publishing.declare.catalogue import register
from publishing.declare.columns import OCCURRENCE, Column, Type, day, flag, instant, integer, number, text
from publishing.declare.first_view import TABLE_ONLY, FirstView, opens_on
from publishing.declare.report import EVENT_DRIVEN, Check, Due, Report, due
from publishing.declare.retention import AfterMonthEnd, AfterPublication, AfterTradeDate, Retention

__all__ = [
    "ALL_SCS",
    "CRR_HOLDER",
    "EVENT_DRIVEN",
    "GAS_COMPANY",
    "NDA",
    "OCCURRENCE",
    "OPERATORS",
    "PUBLIC",
    "SC",
    "TABLE_ONLY",
    "WEIM_ENTITY",
    "AfterMonthEnd",
    "AfterPublication",
    "AfterTradeDate",
    "Audience",
    "Check",
    "Column",
    "Due",
    "FirstView",
    "Grain",
    "Report",
    "Retention",
    "Type",
    "day",
    "due",
    "flag",
    "instant",
    "integer",
    "number",
    "opens_on",
    "register",
    "text",
]
