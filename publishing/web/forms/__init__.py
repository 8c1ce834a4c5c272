"""The conventions that every form follows. Most need nothing of a view, since middleware keeps them.

| Rule | Kept by |
|---|---|
| A double click or a reload acts once | `once` |
| A form that is sent after the sign-in has ended is kept | `unsent` |
| Chosen files outlast a check or an error | `in_place`, with static/js/forms.js |
| An error stands beside its field, in the page's words | `Form.refuse` |
| What cannot be undone is said beforehand | `Form.confirm` |
| Times are typed in the page's zone | `Moment` |

A view that does not act draws the form again, bound to what was sent. A view that acts either redirects, or passes its
page through `once.acted`.
"""

from publishing.web.forms.base import Form
from publishing.web.forms.fields import Day, Moment, Words, serial

__all__ = ["Day", "Form", "Moment", "Words", "serial"]
