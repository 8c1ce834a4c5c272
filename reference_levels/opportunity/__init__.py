"""Opportunity costs of use-limited resources (BPM Attachment N).

On 10 July a worker takes up August for one resource. `study` gathers its limits, its costs, and the prices that
`outlook` forecasts into a problem for the solver. `runs` solves it, outside any transaction, and keeps the answer as an
`OpportunityRun`. The derivations in `derivations/opportunity_costs.py` only copy the latest answers into the reports,
so no solver ever holds up a derivation.
"""
