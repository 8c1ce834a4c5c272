from publishing.support.sweeps import sweep
from publishing.web.forms import once, unsent


@sweep(every=600)
def forget_forms() -> None:
    once.forget_old()
    unsent.forget_old()
