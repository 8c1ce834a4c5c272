from participants.requests import workflow
from participants.requests.levels import hydro
from publishing.support.sweeps import sweep


@sweep(every=10)
def pass_deadlines() -> None:
    workflow.pass_deadlines()


@sweep(every=60)
def raise_hydro_floors() -> None:
    hydro.raise_floors()
