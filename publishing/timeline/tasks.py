from publishing.sweeps import sweep
from publishing.timeline import alerts, watch
from publishing.timeline.webhooks import delivery


@sweep(every=5)
def watch_deadlines() -> None:
    watch.watch()


@sweep(every=5)
def send_alerts() -> None:
    watch.report_refusals()
    alerts.deliver()


@sweep(every=1)
def deliver_webhooks() -> None:
    delivery.deliver()
