from datetime import timedelta

import pytest
from django.core.exceptions import ImproperlyConfigured
from django.urls import reverse
from django_otp.plugins.otp_totp.models import TOTPDevice

from publishing.access import totp
from publishing.access.models import Entity
from tests.publishing.access.steps import NEW_PASSWORD, browser, code_for, is_signed_in, owners_read, sign_in
from tests.support import run


@pytest.fixture
def device(alice):
    return TOTPDevice.objects.create(user=alice)


def give_code(client, code, page="login_code"):
    return client.post(reverse(page), {"code": code})


def wrong_code(user):
    return f"{(int(code_for(user)) + 1) % 10**6:06d}"


def test_a_password_alone_opens_nothing(alice, device, results, public):
    assert sign_in(public).url == reverse("login_code")
    assert owners_read(public) == 401
    assert not is_signed_in(public)
    assert device.config_url.split("secret=")[1][:16].encode() not in public.get(reverse("login_code")).content
    give_code(public, code_for(alice))
    assert owners_read(public) == {"ACME"}


def test_a_code_alone_opens_nothing(alice, device, public):
    assert give_code(public, code_for(alice)).url == reverse("login")


def test_a_code_works_once(alice, device, public):
    for client in (public, thief := browser()):
        sign_in(client)
        give_code(client, code_for(alice))
    assert (is_signed_in(public), is_signed_in(thief)) == (True, False)


def test_wrong_codes_lock_out_like_wrong_passwords(alice, device, public, clock):
    sign_in(public)
    statuses = []
    for _ in range(5):
        statuses.append(give_code(public, wrong_code(alice)).status_code)
        clock.advance(timedelta(seconds=30))
    assert statuses == [200, 200, 200, 200, 429]
    assert give_code(public, code_for(alice)).status_code == 429
    assert not is_signed_in(public)


def test_a_half_done_sign_in_lapses(alice, device, public, clock):
    sign_in(public)
    clock.advance(timedelta(minutes=11))
    assert give_code(public, code_for(alice)).url == reverse("login")


def test_a_half_done_sign_in_ends_with_the_password(alice, device, public):
    sign_in(public)
    alice.set_password(NEW_PASSWORD)
    alice.save()
    assert give_code(public, code_for(alice)).url == reverse("login")


def test_setting_up_an_app_needs_its_code_and_ends_other_sessions(alice, clock):
    here, elsewhere = browser(alice), browser(alice)
    assert b"<svg" in here.get(reverse("totp")).content
    give_code(here, wrong_code(alice), "totp")
    assert is_signed_in(elsewhere)
    clock.advance(timedelta(seconds=30))
    give_code(here, code_for(alice), "totp")
    assert (is_signed_in(here), is_signed_in(elsewhere)) == (True, False)


def test_each_session_is_offered_its_own_key(alice):
    assert len({browser(alice).get(reverse("totp")).context["key"] for _ in range(2)}) == 2


def test_removing_an_app_needs_its_code(alice, device, public, clock):
    sign_in(public), give_code(public, code_for(alice))
    give_code(public, wrong_code(alice), "totp")
    assert totp.device_of(alice)
    clock.advance(timedelta(seconds=30))
    give_code(public, code_for(alice), "totp")
    assert not totp.device_of(alice)
    assert is_signed_in(public)


@pytest.mark.parametrize("of", ["everyone", "the entity"])
def test_requiring_it_ends_sessions_and_makes_set_up_part_of_signing_in(alice, results, public, settings, of):
    sign_in(public)
    if of == "everyone":
        settings.GRIDPOST_REQUIRE_TOTP = of
    else:
        Entity.objects.update(requires_totp=True)
    assert owners_read(public) == 401
    assert b"<svg" in sign_in(public, follow=True).content
    assert owners_read(public) == 401
    give_code(public, code_for(alice))
    assert owners_read(public) == {"ACME"}


def test_requiring_it_of_operators_guards_admin_and_leaves_others_alone(alice, operator, public, settings):
    settings.GRIDPOST_REQUIRE_TOTP = "operators"
    assert is_signed_in(browser(alice))
    sign_in(public, "olive", follow=True)
    assert public.get("/admin/").status_code == 302
    give_code(public, code_for(operator.user))
    assert public.get("/admin/").status_code == 200


def test_an_operator_can_remove_a_lost_app_which_ends_its_sessions(alice, device, public):
    sign_in(public), give_code(public, code_for(alice))
    run("user", "reset", "alice", "--totp")
    assert not is_signed_in(public)
    sign_in(public)
    assert is_signed_in(public)


def test_a_misspelt_requirement_is_an_error(settings):
    settings.GRIDPOST_REQUIRE_TOTP = "all"
    with pytest.raises(ImproperlyConfigured, match="nobody, operators or everyone"):
        totp.required_of()
