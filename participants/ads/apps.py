from publishing.market.features import Feature


class DispatchConfig(Feature):
    default = True
    name = "participants.ads"

    feature = "dispatch"
    needs_markets = ("DAM", "HASP")
    needs_shipped_intervals = ("DAM", "HASP")
    needs_reports = ("master-file-resources", "da-import-export-schedules", "hasp-schedules", "intertie-instructions")
