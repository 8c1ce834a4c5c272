"""A report is one typed declaration, and this package has everything needed to write one."""

from publishing.calendar import Grain
from publishing.declare.audiences import (
    ALL_SCS,
    NDA,
    OPERATORS,
    PUBLIC,
    SC,
    Audience,
)
from publishing.declare.catalogue import register, ship
from publishing.declare.columns import OCCURRENCE, Column, Type, day, flag, instant, integer, money, number, price, text
from publishing.declare.first_view import TABLE_ONLY, FirstView, opens_on
from publishing.declare.fitting import intervals_of
from publishing.declare.report import EVENT_DRIVEN, Check, Due, Report, due
from publishing.declare.retention import AfterMonthEnd, AfterPublication, AfterTradeDate, Retention

__all__ = [
    "ALL_SCS",
    "EVENT_DRIVEN",
    "NDA",
    "OCCURRENCE",
    "OPERATORS",
    "PUBLIC",
    "SC",
    "TABLE_ONLY",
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
    "intervals_of",
    "money",
    "number",
    "opens_on",
    "price",
    "register",
    "ship",
    "text",
]
