from publishing.models import Fact
from publishing.support.sweeps import sweep


@sweep(every=10)
def run_simulated_market() -> None:
    # A real installation never even imports the simulation.
    if Fact.read("simulated"):
        from gridpost.demo import running

        running.keep_going()
