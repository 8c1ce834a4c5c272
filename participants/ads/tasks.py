from participants.ads import issuing
from publishing.support.sweeps import sweep


@sweep(every=2)
def run_instructions() -> None:
    issuing.run_due()
