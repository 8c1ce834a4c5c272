"""When results may go out, and when they must.

An obligation, such as "day-ahead prices by 13:00 the day before", comes from the market's definition, and an operator
can change its times. `Rulebook` gives the times in force, and `holds` turns them into the moment that a row may be
released. Whether a deadline was met is the business of `tracking`.
"""
