"""A contract for import-linter, whose own contracts see all of Django as one module."""

from grimp import ImportGraph
from importlinter import Contract, ContractCheck, fields, output


class NoSubmodule(Contract):
    source_modules = fields.ListField(subfield=fields.StringField())
    forbidden_module = fields.StringField()

    def check(self, graph: ImportGraph, verbose: bool) -> ContractCheck:
        package, _, name = self.forbidden_module.partition(".")
        spellings = (self.forbidden_module, f"from {package} import {name}")
        found = [
            f"{module}:{detail['line_number']}: {detail['line_contents']}"
            for source in self.source_modules
            for module in {source, *graph.find_descendants(source)}
            for detail in graph.get_import_details(importer=module, imported=package)
            if any(spelling in detail["line_contents"] for spelling in spellings)
        ]
        return ContractCheck(kept=not found, metadata={"found": found})

    def render_broken_contract(self, check: ContractCheck) -> None:
        for line in check.metadata["found"]:
            output.print_error(line)
