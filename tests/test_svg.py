"""An SVG part is what a viewer draws."""

import io
from itertools import count

import numpy as np
import pytest
import shapely
from matplotlib.image import imread
from opening import opened

import fenics_msy as msy

PAGE = 'width="100mm" height="40mm" viewBox="0 0 100 40"'
PEN = 'fill="none" stroke="black"'
PLATE = f'<rect width="100" height="40" {PEN}/>'
WINDOW = '<rect x="35" y="10" width="30" height="20" {}/>'
DISC = 16 * np.pi


def svg(body, page=PAGE):
    spaces = 'xmlns="http://www.w3.org/2000/svg" xmlns:xlink="http://www.w3.org/1999/xlink"'
    spaces += ' xmlns:inkscape="http://www.inkscape.org/namespaces/inkscape"'
    return f"<svg {spaces} {page}>{body}</svg>"


@pytest.mark.parametrize(
    ("body", "note"),
    [
        (WINDOW.format('fill="none" stroke="none"'), "4 unpainted curves"),
        (WINDOW.format('fill="transparent" stroke="red" stroke-width="0"'), "unpainted"),
        (WINDOW.format('style="fill-opacity:0%"'), "unpainted"),
        (f'<g style="opacity:0.0">{WINDOW.format("")}</g>', "4 hidden curves"),
        (f'<g inkscape:label="ref" style="display:none">{WINDOW.format("")}</g>', "on 'ref'"),
        (
            "<style>g > .a{display:none!important}</style><g>"
            + WINDOW.format('class="a" style="display:block"')
            + "</g>",
            "hidden",
        ),
        *(
            (f'<{tag} id="a">{WINDOW.format("")}</{tag}>', "1 unused shape")
            for tag in ("marker", "mask", "symbol", "pattern")
        ),
        (f"<switch><g/>{WINDOW.format('')}</switch>", "1 unused shape"),
        (f'<svg width="9" height="9">{WINDOW.format(PEN)}</svg>', "4 clipped curves"),
        ('<text>A</text><image href="a.png"/>', "1 text element. Left out: 1 image element"),
        ('<use href="other.svg#a"/>', "1 external or undefined copy"),
        ('<rect width="100%" height="100%" fill="#fff"/>', "4 background curves"),
    ],
)
def test_what_no_viewer_draws_is_no_hole_and_has_a_note(tmp_path, body, note):
    reading, notes, _ = opened(tmp_path / "a.svg", svg(body + PLATE))
    assert (reading.measure, reading.holes) == (pytest.approx(4000), 0) and note in notes


@pytest.mark.parametrize(
    ("body", "area"),
    [
        (
            f'<symbol id="a"><circle cx="9" cy="9" r="4" {PEN}/></symbol>'
            '<use href="#a" x="41" y="11"/>',
            DISC,
        ),
        (
            f'<symbol id="a" viewBox="0 0 4 4"><circle cx="2" cy="2" r="1.6" {PEN}/></symbol>'
            '<use xlink:href="#a" x="40" y="10" width="20" height="20"/>',
            4 * DISC,
        ),
        (
            f'<svg x="40" y="10" width="20" height="20">'
            f'<circle cx="50%" cy="10" r="8" {PEN}/></svg>',
            4 * DISC,
        ),
        (WINDOW.format(f'{PEN} transform="scale(.5)" transform-origin="50 20"'), 150),
        (
            WINDOW.format(
                f'{PEN} style="transform:rotate(.25turn);'
                'transform-box:fill-box;transform-origin:center"'
            ),
            600,
        ),
        (f'<circle style="cx:50px;cy:20px;r:4px" {PEN}/>', DISC),
        ('<path d="M40 15h20v10h-20" fill="white"/>', 200),
        (
            f'<clipPath id="a">{WINDOW.format("")}</clipPath>'
            '<rect width="99" height="39" fill="white" clip-path="url(#a)"/>',
            600,
        ),
    ],
)
def test_a_hole_is_where_a_viewer_puts_it(tmp_path, body, area):
    reading, _, starter = opened(tmp_path / "a.svg", svg(PLATE + body))
    assert reading.measure == pytest.approx(4000 - area, rel=1e-4)
    (hole,) = starter.shape.interiors
    assert hole.centroid.coords[0] == pytest.approx((50, 20))


@pytest.mark.parametrize(
    ("page", "scale", "note"),
    [
        ('style="width:100mm;height:40mm" viewBox="0 0 1000 400"', 10, ""),
        ('width="100mm" height="40mm" inkscape:version="0.48.4 r9939"', 90 / 25.4, "90 pixels"),
        ('width="100mm" height="40mm" inkscape:version="0.92.1"', 96 / 25.4, ""),
    ],
)
def test_the_size_of_the_page(tmp_path, page, scale, note):
    text = svg(f'<g transform="scale({scale})">{PLATE}</g>', page)
    reading, notes, _ = opened(tmp_path / "a.svg", text)
    assert reading.size == pytest.approx((100, 40)) and note in notes and bool(notes) == bool(note)


def test_a_size_in_pixels_is_doubted_and_can_be_settled(tmp_path):
    text = svg(f'<g transform="scale(11.811)">{PLATE}</g>', 'width="100%" viewBox="0 0 1181 472"')
    _, notes, _ = opened(tmp_path / "a.svg", text)
    assert (
        "one pixel is taken as one mm" in notes and '100 x 40 mm at 300 ("0.0846667 mm")' in notes
    )
    reading, notes, _ = opened(tmp_path / "a.svg", None, "domain.mesh_unit=0.0846667 mm")
    assert reading.size == pytest.approx((100, 40), rel=1e-5) and not notes


def test_fills_and_masks(tmp_path):
    chained = '<path d="M0 0H100V40"/><path d="M100 40H0V0"/>'
    assert opened(tmp_path / "a.svg", svg(chained))[0].measure == pytest.approx(4000)
    reading, notes, _ = opened(
        tmp_path / "a.svg", svg('<path d="M0 0H100V40H0"/>' + WINDOW.format(""))
    )
    assert reading.holes == 1 and "does not show 1 loop" in notes
    mask = f'<mask id="m"><rect width="100" height="40" fill="white"/>{WINDOW.format("")}</mask>'
    reading, *_ = opened(
        tmp_path / "a.svg", svg(mask + '<rect width="90" height="40" mask="url(#m)"/>')
    )
    assert reading.measure == pytest.approx(3000)


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        (WINDOW.format('style="transform:rotate3d(1,1,0,9deg)"'), "transform 'rotate3d"),
        ('<circle r="2em"/>', "length '2em'"),
        (WINDOW.format('style="clip-path:circle(9px)"'), "clip-path that is not read"),
        ('<g id="a"><use href="#a"/></g>', "too many shapes"),
    ],
)
def test_what_cannot_be_resolved_is_refused(tmp_path, body, cause):
    with pytest.raises(msy.InputError, match=cause):
        opened(tmp_path / "a.svg", svg(PLATE + body))


class Artist:
    """It draws within a box of 100 x 100 about the origin, and wraps that in random ways."""

    def __init__(self, seed):
        self.rng, self.names, self.sheet = np.random.default_rng(seed), count(), ""

    def pick(self, *choices):
        return choices[self.rng.integers(len(choices))]

    def shape(self, paint):
        a, b = self.rng.integers(30, 50, 2)
        return self.pick(
            f'<rect x="-{a}" y="-{b}" width="{2 * a}" height="{2 * b}" rx="{a // 3}" {paint}/>',
            f'<circle r="{a}" {paint}/>',
            f'<ellipse rx="{a}" ry="{b}" {paint}/>',
            f'<polygon points="-{a},-{b} {a},-40 40,{b} -35,35" {paint}/>',
            f'<path d="M-{a} 0a{a} {b} 0 0 1 {2 * a} 0q0 45-{a} 45c-20 0-30-9-35-20" {paint}/>',
        )

    def wrap(self, body):
        """The origin stays about where it is, and the size within a fifth."""
        name, (a, b) = f"n{next(self.names)}", self.rng.uniform(0.85, 1.1, 2).round(3)
        turn, aspect = self.rng.integers(360), self.pick("none", "xMidYMid slice", "xMinYMax")
        view = f'viewBox="-90 -90 180 180" preserveAspectRatio="{aspect}"'
        box = f'x="-90" y="-90" width="{180 * a}" height="{180 * b}"'
        self.sheet += f".{name}{{transform:scale({a},{-b}) translate(2px,-3px)}}"
        return self.pick(
            f'<g transform="rotate({turn} 3,2)skewX({20 * a - 20})">{body}</g>',
            f'<g transform="matrix({-a} .1 0 {b} 2 1)">{body}</g>',
            f'<g transform="scale({a})" transform-origin="20 -9">{body}</g>',
            f'<g class="{name}" transform="scale(3)">{body}</g>',
            f'<g style="transform:rotate({turn}deg);'
            f'transform-box:fill-box;transform-origin:50%">{body}</g>',
            f"<svg {box} {view}>{body}</svg>",
            f'<symbol id="{name}" {view}>{body}</symbol><use href="#{name}" {box}/>',
            f'<defs><g id="{name}">{body}</g></defs>'
            f'<use href="#{name}" x="3" transform="scale({a})"/>',
            f"<a><switch><g>{body}</g>{self.shape('')}</switch></a>",
        )

    def unseen(self):
        shape = self.shape('fill="white"')
        tag = self.pick("symbol", "mask", "marker", "clipPath", "defs", "pattern")
        how = self.pick('opacity="0"', 'display="none"', 'visibility="hidden"', 'fill-opacity="0"')
        return self.pick(
            f"<{tag}>{shape}</{tag}>", f"<g {how}>{shape}</g>", self.shape('fill="none"')
        )

    def draw(self):
        body = self.shape("")
        for x, y in ((-12, -12), (12, -12), (12, 12), (-12, 12)):
            hole = self.shape('fill="white"') if self.rng.random() < 0.6 else self.unseen()
            for _ in range(self.rng.integers(3)):
                hole = self.wrap(hole)
            body += f'<g transform="translate({x} {y}) scale(.15)">{hole}</g>'
        for _ in range(self.rng.integers(3)):
            body = self.wrap(body)
        page = 'width="200mm" height="200mm" viewBox="-100 -100 200 200"'
        return svg(f"<style>{self.sheet}</style>{body}", page)


def test_random_plates_agree_with_a_browser(tmp_path, browser):
    page, pixel, refused = browser.new_page(viewport={"width": 756, "height": 756}), 25.4 / 96, 0
    x, y = (np.indices((756, 756))[::-1] + 0.5) * pixel
    for seed in range(60):
        (path := tmp_path / f"{seed}.svg").write_text(Artist(seed).draw())
        try:
            shape = opened(path)[2].shape
        except msy.InputError:
            refused += 1
            continue
        page.goto(path.as_uri())
        ink = 1 - imread(io.BytesIO(page.screenshot()))[..., 0]
        assert shape.area == pytest.approx(ink.sum() * pixel**2, rel=0.003), seed
        shapely.prepare(shape)
        assert np.abs(shapely.contains_xy(shape, x, 200 - y) - ink).max() < 0.99, seed
    assert refused < 6
