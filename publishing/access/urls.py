from django.contrib.auth.views import LogoutView
from django.urls import include, path

from publishing.access.admin import site
from publishing.access.views import account, joining, passwords, people, signing_in, single_sign_on, trail
from publishing.access.views.base import session_required

accounts = [
    path("", account.account, name="account"),
    path("login/", signing_in.SignIn.as_view(), name="login"),
    path("login/code/", signing_in.enter_code, name="login_code"),
    path("sso/", single_sign_on.start, name="sso"),
    path("sso/link/", single_sign_on.link, name="sso_link"),
    path("sso/callback/", single_sign_on.callback, name="sso_callback"),
    path("sso/callback/<slug:name>/", single_sign_on.callback, name="sso_callback"),
    path("logout/", LogoutView.as_view(), name="logout"),
    path("totp/", signing_in.manage_totp, name="totp"),
    path("email/", account.change_email, name="email_change"),
    path("password/", session_required(passwords.ChangePassword.as_view()), name="password_change"),
    path("reset/", passwords.ask_for_reset, name="password_reset"),
    path("reset/<uidb64>/<token>/", passwords.ChoosePassword.as_view(), name="password_reset_confirm"),
    path("tokens/<slug:key>/revoke/", account.revoke_token, name="token_revoke"),
    path("certificates/", account.add_certificate, name="certificate_add"),
    path("certificates/<int:pk>/remove/", account.remove_certificate, name="certificate_remove"),
    path("invitation/<slug:secret>/", joining.invitation, name="invitation"),
    path("entities/<int:entity>/", people.people, name="people"),
    path("entities/<int:entity>/grants/<int:pk>/", people.change_grant, name="grant_change"),
    path("entities/<int:entity>/invitations/<int:pk>/cancel/", people.cancel_invitation, name="invitation_cancel"),
    path("entities/<int:entity>/services/", people.add_service, name="service_add"),
    path("entities/<int:entity>/services/<int:pk>/", people.service, name="service"),
    path("entities/<int:entity>/tokens/<slug:key>/revoke/", people.revoke_service_token, name="service_token_revoke"),
    path("entities/<int:entity>/trail/", trail.trail, name="trail"),
]

urlpatterns = [path("accounts/", include(accounts)), path("admin/", site.urls)]
