import re

from playwright.sync_api import expect

MARKUP = "</script><img src=x>"


def test_the_match_can_be_watched(rpl, browser, tmp_path):
    body = f'if player == 1 {{ fail "{MARKUP}" }}; race {{ wait-for "{MARKUP}" == ""; wait 1 h }}'
    plan = f"observable player = 0\nplan main() {{ {body} }}"
    (tmp_path / "<b>.rpl").write_text(plan)
    rpl("soccer", "--half", "5s", "--away", "<b>.rpl")
    page = browser("match.html")
    expect(page.locator("#away")).to_have_text("<b>.rpl")
    expect(page.locator("#events")).to_contain_text(MARKUP)

    page.click("#play")
    expect(page.locator("#time")).not_to_have_value("0")
    page.click("#play")
    paused = page.locator("#time").input_value()
    page.wait_for_timeout(300)
    assert page.locator("#time").input_value() == paused

    page.locator("#time").fill("190")
    expect(page.locator("#state")).to_contain_text("playing")
    expect(page.locator("#belief")).to_contain_text(re.compile(r"Its belief is \d+ cm and \d+° off"))
    expect(page.locator("#tree")).to_contain_text("state playing")
    expect(page.locator("#image")).to_have_js_property("naturalWidth", 208)

    page.select_option("#robot", "5")
    expect(page.locator("#tree")).to_contain_text(MARKUP)
    assert page.locator("img").count() == 1
