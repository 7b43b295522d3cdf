"""Starts the system's Chromium, for the dashboard's benchmark and its tests."""

import os
import shutil

_NAMES = ("chromium", "chromium-browser", "google-chrome", "chrome")
MISSING = "no Chromium is on PATH, and SMOKEHAWK_CHROMIUM does not name one"


def chromium_path():
    found = (shutil.which(name) for name in (os.environ.get("SMOKEHAWK_CHROMIUM", ""), *_NAMES))
    return next(filter(None, found), None)


def launch(playwright):
    return playwright.chromium.launch(
        executable_path=chromium_path(), args=["--disable-gpu", "--disable-quic"]
    )
