"""What has one owner on a trade date. Rows that give it another are refused, or draw a warning."""

from cmri.reports.master_file import RESOURCES
from publishing.declare.ownership import owned

owned("resource", "sc", register=RESOURCES)
owned("resource", "baa")
owned("resource", "gas_company")
owned("trade", "from_sc", "to_sc")
