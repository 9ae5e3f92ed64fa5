"""The console in Chromium. With ATS_SCREENSHOTS set to a folder, the screens are kept there."""

import json
import os
from pathlib import Path

import pytest
from playwright.sync_api import expect, sync_playwright
from support.console import PATIENCE, Console, handset, write_device
from support.outside import ats, tool

FLAGS = "--disable-gpu --disable-quic --no-first-run --disable-background-networking --disable-component-update --disable-sync"
TABLET, PHONE = {"width": 1080, "height": 810}, {"width": 360, "height": 740}
MARKUP = '<img src=x onerror="document.title=1">\u202e'
expect.set_options(timeout=PATIENCE * 1000)


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=tool("chromium"), args=FLAGS.split())


@pytest.fixture(scope="module")
def console(tmp_path_factory):
    with Console(tmp_path_factory.mktemp("bench")) as console:
        yield console
    assert "Traceback" not in console.stderr and console.token not in console.stderr


@pytest.fixture
def tab(browser, console):
    """Opens a browser of its own on the console. No script may fail or ask for anything else."""
    contexts, errors, requests = [], [], []

    def open_tab(viewport, **options):
        contexts.append(
            context := browser.new_context(viewport=viewport, has_touch=True, **options)
        )
        context.on("weberror", lambda error: errors.append(error.error))
        context.on("console", lambda line: "Policy" in line.text and errors.append(line.text))
        context.on("request", lambda request: requests.append((request.url, request.headers)))
        page = context.new_page()
        page.goto(console.url)
        return page

    yield open_tab
    for context in contexts:
        context.close()
    console.stop()
    assert errors == []
    for url, headers in requests:
        assert url.startswith(f"http://127.0.0.1:{console.port}/")
        assert url == console.url or console.token not in url + headers.get("referer", "")


def look(page, name):
    """Nothing but the strip of cases may need scrolling sideways."""
    wide = "[...document.querySelectorAll('html, .page, .pane, .body, #dock')].filter(e => e.scrollWidth > e.clientWidth).map(e => e.className)"
    if folder := os.environ.get("ATS_SCREENSHOTS"):
        page.screenshot(path=Path(folder, f"{name}.png"))
    assert page.locator("html").evaluate(f"() => {wide}") == []


def button(page, name):
    return page.get_by_role("button", name=name, exact=True)


def test_an_operator_works_a_device_through_a_reload_a_lost_link_and_two_tabs(console, tab):
    pixit = write_device(console.root / "lab" / "acme")
    with handset(console.root / "lab" / "acme", pixit) as press:
        tablet = tab(TABLET)
        assert console.token not in tablet.url
        tablet.get_by_text("Acme <b>handset</b>").tap()
        expect(tablet.get_by_text("cases for other devices")).to_be_visible()
        tablet.get_by_text("MCData.TC_6_4_1").tap()
        look(tablet, "setup")
        button(tablet, "Start 1 case").tap()

        expect(tablet.locator(".ask")).to_contain_text("Switch the device on")
        tablet.reload()
        expect(tablet.locator(".ask")).to_contain_text("Switch the device on")
        expect(tablet.get_by_role("timer")).to_contain_text("4:")
        press("power-on")

        # The device has acted, so that prompt needed no answer.
        expect(tablet.locator(".ask")).to_contain_text("Send an MCData emergency alert")
        expect(tablet.locator("summary.head")).to_contain_text("messages")
        expect(tablet.locator("button.arrow").first).to_be_hidden()
        tablet.context.set_offline(True)
        expect(tablet.get_by_role("alert")).to_contain_text("No connection")
        look(tablet, "lost")
        tablet.context.set_offline(False)
        button(tablet, "Done").tap()
        expect(tablet.locator(".guard")).to_contain_text("Waiting for the device0:2")
        look(tablet, "guard")
        press("alert-send", "service=mcdata")

        phone = tab(PHONE)
        for page in (tablet, phone):
            expect(page.locator(".ask")).to_contain_text("Did the device show")
            expect(button(page, "Yes")).to_be_enabled()
            expect(page.locator("button.arrow").last).to_be_in_viewport()
        assert button(phone, "Cannot tell").bounding_box()["height"] >= 64
        look(tablet, "question")
        look(phone, "question-phone")

        # The tablet misses the phone's answer, and gives its own when the next prompt is up.
        held = []
        tablet.route("**/api/answer", lambda route: held.append(route))
        button(tablet, "No").tap()
        button(phone, "Yes").tap()
        expect(phone.locator(".ask")).to_contain_text("Cancel the MCData")
        held[0].continue_()
        expect(tablet.get_by_role("alert")).to_contain_text("your answer was not used")
        press("alert-cancel", "service=mcdata")
        expect(phone.locator(".ask")).to_contain_text("Switch the device off")
        button(phone, "Done").tap()
        expect(tablet.locator("article h2 .badge")).to_have_text("pass")

    tablet.locator(".checks").first.tap()
    expect(tablet.get_by_role("dialog")).to_contain_text("alert-ind")
    look(tablet, "checks")
    button(tablet, "Close").tap()
    with tablet.context.expect_page() as opened:
        tablet.get_by_role("link", name="Report").tap()
    expect(opened.value.locator("body")).to_contain_text("MCData.TC_6_4_1")
    reach = "() => { try { return localStorage.token } catch { return 'refused' } }"
    assert opened.value.locator("body").evaluate(reach) == "refused"
    answers = console.events(console.get("state")["run"], "answer")
    assert [(a["action"], a["outcome"], a["by"]) for a in answers] == [
        ("power-on", "yes", "the device, by acting"),
        ("alert-send", "yes", "operator (console)"),
        ("saw-alert-success", "yes", "operator (console)"),
        ("alert-cancel", "yes", "the device, by acting"),
        ("power-off", "yes", "operator (console)"),
    ]


def test_an_earlier_run_shows_why_it_failed_and_a_device_s_text_is_text(console, tab):
    run = console.root / "earlier"
    cases = ["MCData.TC_6_4_1", "IMS.TC_21_1"]
    assert ats("execute", *cases, "--fault=register.uri-wrong", "--out", run).returncode == 1
    events = [json.loads(line) for line in (run / "events.jsonl").read_text().splitlines()]
    failure = next(event for event in events if event.get("verdict") == "fail")
    message = next(
        e for e in events if (e.get("case"), e.get("number")) == (cases[1], failure["about"])
    )
    failure["differences"][0]["received"] = message["decoded"]["requestUri"] = MARKUP
    message.update(summary=MARKUP * 9, octets=f"REGISTER {MARKUP}".encode().hex())
    events.insert(2, {"kind": "of-a-later-version", "case": cases[0], "step": "1", "time": 0})
    (run / "events.jsonl").write_text("".join(json.dumps(event) + "\n" for event in events))

    page = tab(PHONE, color_scheme="dark")
    expect(page.get_by_text("IMS.TC_21_1")).to_be_visible()
    look(page, "setup-phone")
    page.get_by_role("link", name="Runs").tap()
    expect(page.locator(".earlier", has_text="earlier")).to_contain_text("1 pass1 fail")
    look(page, "runs-phone")
    page.locator(".earlier", has_text="earlier").tap()
    expect(page.locator(".problems")).to_contain_text("Step 2")
    expect(page.locator(".problems .received")).to_contain_text(MARKUP[:-1] + "\\u202e")
    look(page, "failed-phone")
    button(page, "Open the message").first.tap()
    expect(page.locator(".tree mark")).to_contain_text("requestUri: <img")
    expect(page.locator("#sheet pre")).to_contain_text("REGISTER <img")
    look(page, "message-phone")
    assert page.locator("img").count() == 0 and "\u202e" not in page.content()
    page.set_viewport_size(TABLET)
    look(page, "message")
    button(page, "Close").tap()
    look(page, "failed")
    page.get_by_role("button", name=cases[0]).tap()
    expect(page.locator(".checklist .done").first).to_be_visible()
    look(page, "folded")
    page.locator("summary.head").first.tap()
    expect(page.get_by_role("button", name="HTTP POST /userauth")).to_be_visible()
    look(page, "preamble")

    page.get_by_role("link", name="Run again").tap()
    button(page, "Start 1 case").tap()
    expect(page.locator("article h2")).to_have_text("IMS.TC_21_1pass")
    expect(page.locator(".top")).to_contain_text("demonstration")
    look(page, "passed")


def test_a_run_stops_in_good_order_and_then_at_once(console, tab):
    write_device(console.root / "acme", px_DeviceName="Another")
    console.start("acme", "MCData.TC_6_4_1", "MCData.TC_5_7")
    page = tab(PHONE)
    expect(page.locator(".ask")).to_contain_text("Switch the device on")
    button(page, "Stop").tap()
    expect(page.locator(".ask")).to_contain_text("Switch the device off")
    look(page, "stopping-phone")
    button(page, "Stop at once").tap()
    expect(page.locator(".status")).to_have_text("Stopped")
    expect(page.locator(".cases .badge")).to_have_text(["inconc", "not run"])
    expect(page.locator("#dock")).to_be_empty()
