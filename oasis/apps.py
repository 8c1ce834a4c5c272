from importlib import import_module

from publishing.market import features


class OasisConfig(features.Feature):
    """The feature is the protocol and the mirror. A market takes this app's reports by listing them."""

    default = True
    name = "oasis"

    feature = "oasis"
    needs_shipped_intervals = ("DAM", "RUC", "RTM", "HASP", "FMM", "RTUC", "RTD", "RTCD")

    def ready(self) -> None:
        from oasis.wire.dialect import Oasis
        from publishing.declare import agreement
        from publishing.intake.dialects import DIALECTS

        if features.is_on(self.feature) and not agreement.faults_of(self):
            import_module("oasis.layouts")
            DIALECTS.append(Oasis())
