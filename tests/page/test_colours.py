"""The themes, and their colours as a browser computes them and as the colour-blind see them."""

from itertools import combinations

from coloraide import Color

from support.bench_page import ready

LINES = ("main", "raw", "memory", "reference", "limits")
APART = 15  # CIEDE2000, in which about 2 can just be seen side by side
COLOURS = """async lines => {
    const { sample } = await import("/plot.js");
    const styled = (node, part = node) => getComputedStyle(document.body.appendChild(node) && part);
    const box = className => styled(Object.assign(document.createElement("p"), { className }));
    const line = role => { const svg = sample(role); return styled(svg, svg.firstChild); };
    const by = (names, read) => Object.fromEntries(names.map(name => [name, read(name)]));
    return {
        traces: by([...lines, "failing"], role => line(role).stroke),
        looks: lines.map(role => line(role).strokeDasharray + line(role).strokeWidth),
        levels: by(["good", "warn", "bad"], level => box(`tag ${level}`).backgroundColor),
        paper: box("panel").backgroundColor,
        shaded: line("shaded").fill,
        ticks: line("tick").fill,
        edge: getComputedStyle(document.querySelector("input")).borderTopColor,
    };
}"""


def as_seen(colour, deficiency):
    """By Brettel, Viénot and Mollon's model of dichromats (1997)."""
    return Color(colour).filter(deficiency, method="brettel").clip("srgb")


def nearest(colours):
    eyes = {kind: {name: as_seen(colour, kind) for name, colour in colours.items()}
            for kind in ("protan", "deutan", "tritan")}  # fmt: skip
    eyes["normal"] = {name: Color(colour) for name, colour in colours.items()}
    return min(
        (seen[a].delta_e(seen[b], method="2000"), kind, a, b)
        for kind, seen in eyes.items()
        for a, b in combinations(seen, 2)
    )


def is_dark(page):
    ground, scheme = page.evaluate(
        "(style => [style.backgroundColor, style.colorScheme])(getComputedStyle(document.body))"
    )
    assert (Color(ground).luminance() < 0.1) == (scheme == "dark")  # native controls follow it
    return scheme == "dark"


def test_the_measure_finds_red_and_green_alike():
    assert nearest({"red": "#d62728", "green": "#2ca02c"})[0] < APART / 2


def test_the_theme_is_remembered_and_its_colours_are_distinct(start_bench, open_page):
    page = open_page(start_bench())
    ready(page, "Start")
    assert not is_dark(page)
    page.emulate_media(color_scheme="dark")
    page.wait_for_selector("[data-theme=dark]")

    for theme in ("Light", "Dark"):
        page.get_by_label("Theme").select_option(label=theme)
        assert is_dark(page) == (theme == "Dark")
        found = page.evaluate(COLOURS, LINES)
        grounds = [Color(found[name]) for name in ("paper", "shaded")]
        least = min(ground.contrast(found["traces"][role]) for ground in grounds for role in LINES)
        assert least >= 3
        assert grounds[0].contrast(found["edge"]) >= 3
        assert grounds[0].contrast(found["ticks"]) >= 4.5
        assert nearest(found["traces"])[0] > APART
        assert nearest(found["levels"])[0] > APART
        assert len(set(found["looks"])) == len(LINES)

    # The choice holds against the system's, and before the page's own script has loaded.
    page.emulate_media(color_scheme="light")
    page.route("**/app.js", lambda route: route.abort())
    page.reload()
    assert is_dark(page) and page.input_value("#theme") == "dark"
    page.get_by_label("Theme").select_option(label="System")
    assert not is_dark(page)
