from publishing.market.features import Feature


class RequestsConfig(Feature):
    default = True
    name = "participants.requests"

    feature = "requests"
    needs_features = ("reference-levels",)
    needs_markets = ("DAM", "RTM")
    needs_reports = (
        *("master-file-resources", "master-file-configurations", "master-file-transitions", "master-file-heat-rates"),
        *("master-file-rmr-heat-rates", "master-file-start-ups", "master-file-forbidden-regions"),
        *("master-file-ramp-rates", "master-file-regulation-ranges", "master-file-distribution-factors"),
        *("master-file-hydro-hubs", "master-file-use-limits"),
        *("revised-energy-bids", "revised-commitment-costs", "same-day-gas-prices", "threshold-multipliers"),
    )
