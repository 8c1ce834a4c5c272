from publishing.market.features import Feature


class ReferenceLevelsConfig(Feature):
    default = True
    name = "reference_levels"

    feature = "reference-levels"
    needs_markets = ("DAM", "RTM")
    needs_shipped_intervals = ("DAM", "RTM")
    needs_reports = ("default-energy-bids", "default-commitment-costs")

    def lacks(self) -> list[str]:
        """A calculation is left out if any of its inputs is."""
        from publishing.derive import NOT_DERIVED

        return [f"to calculate {slug}, but {NOT_DERIVED[slug]}" for slug in self.needs_reports if slug in NOT_DERIVED]
