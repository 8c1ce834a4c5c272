"""Instructions, as the gate and the repairs know them."""

from django.db.models import QuerySet
from django.utils import timezone

from cmri.reports.dispatch import INTERTIE_INSTRUCTIONS
from participants.ads import issuing, rules
from participants.ads.models import Instruction, InstructionEvent
from participants.core.senders import FORMER_SENDER
from publishing import gate
from publishing.declare.ownership import Transfer


def _move(instructions: QuerySet[Instruction], transfer: Transfer) -> list[str]:
    """While an answer can still be given, the right SC gets a fresh instruction. Later, the answer moves too."""
    [right] = transfer.right
    found = list(instructions.filter(resource__in=transfer.names).select_for_update().order_by("pk"))
    theirs = Instruction.objects.filter(sc=right, resource__in=transfer.names)
    instructed = set(theirs.values_list("resource", "interval_start"))
    for instruction in found:
        is_final = timezone.now() > rules.final_at(instruction.interval_start)
        if is_final and (instruction.resource, instruction.interval_start) not in instructed:
            instruction.sc, instruction.is_published = right, False
            instruction.answered_by = instruction.answered_by and FORMER_SENDER
            instruction.save()
            InstructionEvent.objects.filter(instruction=instruction).exclude(by="").update(by=FORMER_SENDER)
        else:
            instruction.delete()
    return [instruction.resource for instruction in found]


INSTRUCTIONS = gate.register(
    gate.OwnedTable(
        model=Instruction,
        title="dispatch instructions",
        dated_by="interval_start",
        reports=(INTERTIE_INSTRUCTIONS,),
        move=_move,
        catch_up=lambda: issuing.run_due(wait=True),
    )
)
