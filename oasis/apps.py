from importlib import import_module

from publishing.market import features


class OasisConfig(features.Feature):
    """The feature is the protocol, and mirroring by it. A market takes this app's reports by listing them."""

    default = True
    name = "oasis"

    feature = "oasis"
    needs_shipped_intervals = ("DAM", "RUC", "RTM", "HASP", "FMM", "RTUC", "RTD", "RTCD")

    def ready(self) -> None:
        from oasis.mirror.ledgers.derived import is_copied
        from oasis.wire.dialect import Oasis
        from publishing import derive
        from publishing.declare import agreement
        from publishing.intake.dialects import DIALECTS

        derive.COPIED.append(is_copied)
        if features.is_on(self.feature) and not agreement.faults_of(self):
            import_module("oasis.layouts")
            DIALECTS.append(Oasis())
