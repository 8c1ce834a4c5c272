"""Put one form through the three rules that every form keeps, in a real browser.

What was checked is what is sent. A double click or a reload acts once. Nothing typed or attached is lost.
"""

import re
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field

from django.conf import settings
from django.core.files.uploadedfile import SimpleUploadedFile
from django.db import connection
from django.test.client import BOUNDARY, MULTIPART_CONTENT, encode_multipart
from playwright.sync_api import expect

from tests.gridpost.site.chromium import PATIENCE_MS
from tests.publishing.access.steps import PASSWORD

# Reading a page, checking a form or signing in may write to these.
BOOKKEEPING = re.compile(
    r"django_|axes_|web_|operations_|access_audit|.*(verdict|counter|sendingrate|allowance|cursor|series)"
)
ENTRIES = """(form, button) => [...new FormData(form, button)].map(([name, value]) => [name, value.name ?? value])"""
MARKS = re.compile(r"csrfmiddlewaretoken|previewed|confirmed|chosen_.*")


@dataclass
class Case:
    who: str
    url: str
    button: str
    typed: dict = field(default_factory=dict)
    slip: dict = field(default_factory=dict)
    """Values that the server refuses."""
    check: str = ""
    """The button that only checks."""
    form: str = "main form[method=post]"
    via: str = ""
    """A link that leads from `url` to the form."""

    @property
    def files(self):
        return {name: value for name, value in self.typed.items() if isinstance(value, dict)}


def aside(function):
    """Django refuses queries on the thread that Playwright runs on."""

    def work():
        try:
            return function()
        finally:
            connection.close()

    with ThreadPoolExecutor(1) as thread:
        return thread.submit(work).result()


def _digests():
    tables = [name for name in connection.introspection.table_names() if not BOOKKEEPING.match(name)]
    parts = [f"SELECT '{name}', sum(hashtext((to_jsonb(t) - 'last_login')::text)) FROM {name} AS t" for name in tables]
    with connection.cursor() as cursor:
        cursor.execute(" UNION ALL ".join(parts))
        return dict(cursor.fetchall())


class Walk:
    def __init__(self, page, case):
        self.page, self.case = page, case

    @property
    def form(self):
        return self.page.locator(self.case.form).filter(has=self.button_in(self.page, self.case.button)).first

    @staticmethod
    def button_in(place, name):
        return place.get_by_role("button", name=re.compile(f"^{name}$"))

    def run(self):
        self.open()
        self.stored = aside(_digests)
        typed = self.values()
        if self.case.slip:
            self.fill(self.case.slip)
            mistyped = self.values()
            self.press(self.case.button)
            expect(self.page.locator("main :is([role=alert], .errorlist)").first).to_be_visible()
            assert self.values() == mistyped, "an error lost what was typed"
            self.fill({name: self.case.typed.get(name, "") for name in self.case.slip})
        if self.case.check:
            self.press(self.case.check)
            assert self.values() == typed, "the check changed the form"
        self.send_after_the_sign_in_ends(typed)
        changed = self.changed_tables()
        assert not changed, f"{changed} changed before the form was sent"
        self.send_twice()

    def open(self):
        self.page.goto(self.case.url)
        if self.case.via:
            self.page.get_by_role("link", name=re.compile(self.case.via)).first.click()
            self.page.wait_for_load_state()
        self.fill(self.case.typed)

    def fill(self, values):
        for name, value in values.items():
            control = self.form.locator(f"[name='{name}']")
            if isinstance(value, dict):
                control.set_input_files(value)
            elif isinstance(value, list):
                for position in value:
                    control.nth(position).check()
            elif control.evaluate("control => control.tagName") == "SELECT":
                control.select_option(value)
            elif control.evaluate("control => control.type") == "hidden":
                assert control.input_value() == value
            else:
                control.fill(value)

    def values(self):
        """Blank fields do not count, since a form may gain an empty row. Nor do the marks that a form keeps itself."""
        return {(name, value) for name, value in self.form.evaluate(ENTRIES) if value and not MARKS.fullmatch(name)}

    def changed_tables(self):
        before, self.stored = self.stored, aside(_digests)
        return {table for table in before if before[table] != self.stored[table]}

    def press(self, button, clicks=1):
        """Return once the answer is on the page."""
        self.form.evaluate("form => form.noValidate = true")
        self.page.locator("main").evaluate("main => main.dataset.asked = 'true'")
        # The second click of a double click comes before any answer can.
        clicking = "(button, clicks) => { while (clicks--) button.click(); }"
        self.button_in(self.form, button).first.evaluate(clicking, clicks)
        answer = "main:not([data-asked]), .told:has(a)"
        expect(self.page.locator(answer).first).to_be_attached()
        self.page.wait_for_load_state()

    def send_after_the_sign_in_ends(self, typed):
        self.page.context.clear_cookies(name=settings.SESSION_COOKIE_NAME)
        self.press(self.case.button)
        if self.case.files:
            expect(self.form.get_by_text("Your sign-in has ended")).to_be_visible()
            assert self.values() == typed, "the end of the sign-in lost what was typed"
            with self.page.context.new_page() as other_tab:
                sign_in(other_tab, self.case.who)
            self.form.locator(".told").evaluate("notice => notice.remove()")
            if self.case.check:
                self.press(self.case.check)
            else:
                self.open()
            assert self.values() == typed
            return
        if "/accounts/login/" not in self.page.url:
            self.page.locator("main").get_by_role("link", name="Sign in").click()
        give_password(self.page, self.case.who)
        # A password is never kept.
        if not any("password" in name for name in self.case.typed):
            kept = self.page.locator("#unsent").evaluate(ENTRIES)
            assert typed <= {(name, value.replace("\r\n", "\n")) for name, value in kept}, "what was typed is not kept"
        self.open()

    def send_twice(self):
        action, entries = self.send_with_a_double_click()
        if self.page.locator("[name=confirmed][type=checkbox]").count():
            assert self.changed_tables() == set(), "it acted before it was confirmed"
            self.page.locator("[name=confirmed]").check()
            action, entries = self.send_with_a_double_click()
        assert self.changed_tables(), f"it did not act: {self.page.locator('main').inner_text()[:600]}"

        # This is what a reload sends, and a second click in a browser without scripts.
        fields = {}
        for name, value in entries:
            file = self.case.files.get(name)
            content = SimpleUploadedFile(file["name"], file["buffer"]) if file else value.replace("\n", "\r\n")
            fields.setdefault(name, []).append(content)
        body = encode_multipart(BOUNDARY, fields)
        again = self.page.request.post(action, data=body, headers={"Content-Type": MULTIPART_CONTENT})
        assert "already sent" in again.text(), "a reload was taken for a new form"
        self.page.reload()
        assert self.changed_tables() == set(), "it acted twice"

    def send_with_a_double_click(self):
        button = self.button_in(self.form, self.case.button).first
        entries = self.form.evaluate(ENTRIES, button.element_handle())
        sent = []

        def note(request):
            if request.method == "POST":
                sent.append(request.url)

        self.page.on("request", note)
        self.press(self.case.button, clicks=2)
        self.page.remove_listener("request", note)
        assert len(sent) == 1, "a double click sent it twice"
        return sent[0], entries


def give_password(page, name):
    page.locator("[name=username]").fill(name)
    page.locator("[name=password]").fill(PASSWORD)
    page.get_by_role("button", name="Sign in").click()
    expect(page.get_by_role("button", name="Sign out")).to_be_visible()


def sign_in(page, name):
    page.goto("/accounts/login/?next=/accounts/")
    give_password(page, name)


def signed_in(browser, url, name):
    page = browser.new_context(base_url=url).new_page()
    page.set_default_timeout(PATIENCE_MS)
    sign_in(page, name)
    return page
