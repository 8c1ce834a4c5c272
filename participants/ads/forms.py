"""An answer to one instruction, from its SC or from an operator on its behalf."""

from typing import Any

from django import forms

from participants.core.forms import RuleForm


class AnswerForm(RuleForm):
    accepted_mw = forms.FloatField(label="MW", required=False, min_value=0)

    def __init__(self, data: Any, number: int, *, by_operator: bool) -> None:
        super().__init__(data, auto_id=f"%s-{number}")
        self.number = number
        if by_operator:
            self.fields = {"reason": forms.CharField(label="Who asked for the change"), **self.fields}

    def show(self, row: dict[str, Any]) -> None:
        """Start on the MW that stand, so that the main button accepts just what the field says."""
        standing = row["dot"] if row["accepted_mw"] is None else row["accepted_mw"]
        self.initial["accepted_mw"] = repr(standing).removesuffix(".0")
        self["accepted_mw"].label = f"MW, up to {row['threshold_mw']:,.15g}"

    def clean(self) -> None:
        if not self.data.get("action") and self.cleaned_data.get("accepted_mw", 0) is None:
            self.add_error("accepted_mw", "Give the MW to accept.")

    def decision(self) -> dict[str, Any]:
        """Typed MW are never passed over for the target."""
        action, mw = self.data.get("action", ""), self.cleaned_data["accepted_mw"]
        return {"accepted_mw": mw} if mw is not None and action.upper() in ("", "ACCEPT") else {"action": action}
