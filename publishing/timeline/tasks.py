from publishing.sweeps import sweep
from publishing.timeline import alerts, watch


@sweep(every=5)
def watch_deadlines() -> None:
    watch.watch()


@sweep(every=5)
def send_alerts() -> None:
    watch.report_refusals()
    alerts.deliver()
