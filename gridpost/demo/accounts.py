"""The demo's sign-ins. Passwords are generated for each home, and kept there so that a restart can print them."""

from collections.abc import Iterable
from typing import NamedTuple

from django.contrib.auth.models import User

from gridpost import home
from gridpost.demo import fleet
from publishing.access import accounts
from publishing.market import current


class Account(NamedTuple):
    name: str
    role: str
    grants: tuple[str, ...] = ()
    """None at all makes an operator."""

    @property
    def password(self) -> str:
        return "".join(filter(str.isalnum, home.secret(f"password-{self.name}")))[:16]


ACCOUNTS = (
    Account("demo-operator", "market operator"),
    *(Account(f"demo-{sc.lower()}", f"Scheduling Coordinator {sc}", (f"sc:{sc}",)) for sc in fleet.VISITORS_SCS),
    Account(
        "demo-utility",
        "WEIM entity, gas company, CRR holder and NDA",
        (
            f"weim-entity:{fleet.WEIM_AREAS[0]}",
            f"gas-company:{fleet.GAS_COMPANIES[0]}",
            f"crr-holder:{fleet.CRR_HOLDERS[2]}",
            "nda:SIM_UTILITY",
        ),
    ),
)


def add_missing(wanted: Iterable[Account] = ACCOUNTS) -> None:
    """An account that exists is left alone, whatever has been done to it since."""
    for account in wanted:
        if not User.objects.filter(username=account.name).exists():
            accounts.add_user(
                account.name,
                operator=not account.grants,
                administers=account.grants,
                submits=[grant for grant in account.grants if grant.startswith("sc:") and current().features],
                password=account.password,
            )
