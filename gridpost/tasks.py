from importlib import import_module

from oasis.mirror.ledgers import following
from oasis.models import Following
from publishing.models import Fact
from publishing.support import locks
from publishing.support.sweeps import sweep


@sweep(every=10)
def run_simulated_market() -> None:
    # A real installation never even imports the simulation.
    if Fact.read("simulated"):
        from gridpost.demo.claiming import is_in_full

        import_module("gridpost.demo.running" if is_in_full() else "gridpost.demo.small.running").keep_going()


@sweep(every=1)
def follow_gridposts() -> None:
    # It is not among the sweeps of `oasis`, which a market without that feature does not run.
    if not Following.objects.exists():
        return
    with locks.alone("follow gridposts") as first:
        if first:
            following.catch_up()
