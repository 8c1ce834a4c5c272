"""Filling in a page's forms as a browser without JavaScript would."""

from urllib.parse import urljoin

from django.core.files.uploadedfile import SimpleUploadedFile

from tests.gridpost.site.reading import Page, spoken


class Screen(Page):
    def __init__(self, client, response, url):
        super().__init__(response, response.status_code)
        self.client, self.status = client, response.status_code
        self.url = response.redirect_chain[-1][0] if response.redirect_chain else url

    def form(self, action=""):
        (form,) = self.root.xpath("//main//form[@method='post'][contains(string(@action), $action)]", action=action)
        return form

    def values(self, action=""):
        form = self.form(action)
        values = {}
        for name, value in form.form_values():
            is_text = form.xpath(".//textarea[@name=$name]", name=name)
            values.setdefault(name, []).append(value.removeprefix("\n") if is_text else value)
        return {name: found[0] if len(found) == 1 else found for name, found in values.items()}

    def press(self, label=None, action="", /, *, agree=False, **typed):
        """With no label it presses Enter, and so the form's first button. A value of None unticks a box."""
        form = self.form(action)
        button = next(each for each in form.iter("button") if label is None or spoken(each).startswith(label))
        data = self.values(action) | typed
        if agree:
            (data["confirmed"],) = form.xpath(".//input[@name='confirmed']/@value")
        if button.get("name"):
            data[button.get("name")] = button.get("value", "")
        url = urljoin(self.url, form.get("action", ""))
        sent = {name: value for name, value in data.items() if value is not None}
        return Screen(self.client, self.client.post(url, sent, follow=True), url)

    def error(self, name, action=""):
        """What is said beside a field."""
        (field,) = self.form(action).xpath(".//*[@name=$name]/..", name=name)
        return " ".join(map(spoken, field.xpath(".//*[@role='alert' or @class='errorlist']")))

    def follow(self, text):
        return show(self.client, self.link(text))


def show(client, url):
    return Screen(client, client.get(url, follow=True), url)


def file(text, name="sent.csv"):
    return SimpleUploadedFile(name, text.encode())
