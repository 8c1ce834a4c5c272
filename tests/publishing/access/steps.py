"""What people do on the account pages."""

import re

from django.test import Client
from django.urls import reverse
from django_otp.oath import totp
from django_otp.plugins.otp_totp.models import TOTPDevice
from lxml import html

PASSWORD = "a-test-password"
NEW_PASSWORD = "quite-another-phrase"
RESULTS = "/api/v1/cmri/da-generation-results.json"


def browser(user=None, **options):
    client = Client(**options)
    if user:
        client.force_login(user)
    return client


def bearer(secret):
    return Client(headers={"Authorization": f"Bearer {secret}"})


def sign_in(client, name="alice", password=PASSWORD, **extra):
    return client.post(reverse("login"), {"username": name, "password": password}, **extra)


def is_signed_in(client):
    return client.get(reverse("account")).status_code == 200


def owners_read(client, query="", **extra):
    """The SCs whose rows the client gets, or the status that refuses it."""
    response = client.get(f"{RESULTS}?{query}", **extra)
    return {row["sc"] for row in response.json()["rows"]} if response.status_code == 200 else response.status_code


def shown(response, element_id):
    return html.fromstring(response.content).get_element_by_id(element_id).text


def code_for(user):
    device = TOTPDevice.objects.get(user=user)
    return f"{totp(device.bin_key):06d}"


def link_in(message):
    return re.search(r"https?://\S+", message.body)[0]
