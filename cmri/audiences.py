"""The readers of private reports, besides those that every market has."""

from publishing.declare import Audience

CRR_HOLDER = Audience("crr-holder", "crr_holder")
WEIM_ENTITY = Audience("weim-entity", "baa")
GAS_COMPANY = Audience("gas-company", "gas_company")
