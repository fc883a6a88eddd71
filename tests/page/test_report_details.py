from support.bench_page import ready
from support.page_client import HTTP


def test_the_report_has_what_was_typed_and_a_failed_drift_check(
    start_bench, open_page, saved_cal, cli
):
    drifted = "sim?drift=0.1&elapsed_s=3600"
    assert cli("monitor", saved_cal, "--resource", drifted).exit_code == 1
    url = start_bench(opened=saved_cal)
    page = open_page(url)
    page.get_by_text("Details for the report").click()
    page.get_by_role("textbox", name="Operator").fill("<b>A & B</b>")
    page.get_by_label("Temperature").fill("23")
    page.get_by_label("Notes").press_sequentially("new tips\nno pedal")
    page.reload()
    ready(page, "Check drift")
    with page.context.expect_page() as opened:
        page.get_by_role("link", name="Open the report").click()

    report = opened.value
    report.wait_for_load_state()
    assert report.locator("table").first.inner_text().split("\n") == [
        *("Operator\t<b>A & B</b>", "Temperature\t23 °C", "Notes\tnew tips", "no pedal")
    ]
    assert report.locator(".box.bad strong").inner_text() == "Not to be trusted now"
    assert "Drift past the limit" in report.locator("#verdict p").inner_text()
    assert "limit 0.02: FAIL" in report.locator("section").last.inner_text()
    assert "drift, which was not monitored" not in report.inner_text("body")
    assert HTTP.get(f"{url}report", params={"notes": "x" * 4001}).status_code == 400
