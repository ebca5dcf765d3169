"""A Django project with a production site's checks on host, scheme and CSRF."""

import sys

from django.conf import settings
from django.core.management import execute_from_command_line
from django.urls import path
from django.views.decorators.csrf import csrf_exempt

import shop
import views

settings.configure(
    SECRET_KEY="for tests only",
    ROOT_URLCONF=__name__,
    ALLOWED_HOSTS=["localhost"],
    SECURE_SSL_REDIRECT=True,
    SECURE_PROXY_SSL_HEADER=("HTTP_X_FORWARDED_PROTO", "https"),
    MIDDLEWARE=[
        "django.middleware.security.SecurityMiddleware",
        "django.middleware.common.CommonMiddleware",
        "django.middleware.csrf.CsrfViewMiddleware",
    ],
)
urlpatterns = [
    path("checkout", csrf_exempt(views.checkout)),
    path("epay-events", views.epay_events),
    path("thanks", shop.thanks),
    path("guarded", shop.thanks),
]
execute_from_command_line(["main.py", "runserver", "--noreload", "127.0.0.1:" + sys.argv[1]])
