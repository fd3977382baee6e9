//! A page of PDF that `plotters` can draw on. It carries the glyphs that it uses, from a font that
//! is part of the program, so it needs no font of the writer's or the reader's.

use std::collections::{BTreeMap, BTreeSet};

use pdf_writer::types::{CidFontType, FontFlags, LineJoinStyle, SystemInfo, UnicodeCmap};
use pdf_writer::{Content, Finish, Name, Pdf, Rect, Ref, Str};
use plotters_backend::text_anchor::{HPos, VPos};
use plotters_backend::{
    BackendColor, BackendCoord, BackendStyle, BackendTextStyle, DrawingBackend, DrawingErrorKind,
};
use subsetter::GlyphRemapper;
use ttf_parser::{Face, GlyphId};

use super::figure::Size;
use crate::error::{About, Error, Result, error};
use crate::input::quote;

const FONT_RESOURCE: Name = Name(b"F");
/// The six letters mark it as a subset.
const FONT_NAME: Name = Name(b"EMDICT+DejaVuSans");
/// The em for a font size of 1 in `plotters`. It is a little less than in SVG, as this font is wide.
const EM: f32 = 0.76;

pub(super) struct Page {
    canvas: (u32, u32),
    /// In points.
    bounds: Rect,
    content: Content,
    face: Face<'static>,
    glyphs: GlyphRemapper,
    /// What each glyph of the subset stands for, so that text can be searched and copied.
    chars: BTreeMap<u16, char>,
    opacity_percents: BTreeSet<u8>,
}

impl Page {
    pub fn new(canvas: (u32, u32), size: Size) -> Result<Self> {
        let [width, height] =
            [size.width, size.height].map(|side| (side * Size::POINTS_PER_PIXEL) as f32);
        let mut content = Content::new();
        // The canvas has its origin at the top.
        content.transform([
            width / canvas.0 as f32,
            0.0,
            0.0,
            -height / canvas.1 as f32,
            0.0,
            height,
        ]);
        content.set_line_join(LineJoinStyle::RoundJoin);
        Ok(Self {
            canvas,
            bounds: Rect::new(0.0, 0.0, width, height),
            content,
            face: Face::parse(dejavu::sans::regular(), 0).about("the built-in font")?,
            glyphs: GlyphRemapper::new(),
            chars: BTreeMap::new(),
            opacity_percents: BTreeSet::new(),
        })
    }

    pub fn finish(self) -> Result<Vec<u8>> {
        let [catalog, pages, page_id, contents, font] = [1, 2, 3, 4, 5].map(Ref::new);
        let mut pdf = Pdf::new();
        // pdflatex includes no later version without a warning.
        pdf.set_version(1, 5);
        pdf.catalog(catalog).pages(pages);
        pdf.pages(pages).kids([page_id]).count(1);
        let mut page = pdf.page(page_id);
        page.parent(pages).media_box(self.bounds).contents(contents);
        let mut resources = page.resources();
        resources.fonts().pair(FONT_RESOURCE, font);
        let mut states = resources.ext_g_states();
        for &percent in &self.opacity_percents {
            let (name, opacity) = (opacity_name(percent), f32::from(percent) / 100.0);
            let mut state = states.insert(Name(name.as_bytes())).dict();
            state.pair(Name(b"CA"), opacity).pair(Name(b"ca"), opacity);
        }
        states.finish();
        resources.finish();
        page.finish();
        self.embed_font(&mut pdf, font)?;
        pdf.stream(contents, &self.content.finish());
        Ok(pdf.finish())
    }

    /// Writes the objects numbered from `font` on.
    fn embed_font(&self, pdf: &mut Pdf, font: Ref) -> Result<()> {
        let [glyphs, descriptor, file, to_unicode] = [1, 2, 3, 4].map(|n| Ref::new(font.get() + n));
        let system =
            SystemInfo { registry: Str(b"Adobe"), ordering: Str(b"Identity"), supplement: 0 };
        pdf.type0_font(font)
            .base_font(FONT_NAME)
            .encoding_predefined(Name(b"Identity-H"))
            .descendant_font(glyphs)
            .to_unicode(to_unicode);
        let widths = self.glyphs.remapped_gids().map(|glyph| 1000.0 * self.advance(GlyphId(glyph)));
        pdf.cid_font(glyphs)
            .subtype(CidFontType::Type2)
            .base_font(FONT_NAME)
            .system_info(system)
            .font_descriptor(descriptor)
            .cid_to_gid_map_predefined(Name(b"Identity"))
            .widths()
            .consecutive(0, widths);
        let scaled = |units: i16| 1000.0 * f32::from(units) / f32::from(self.face.units_per_em());
        let ttf_parser::Rect { x_min, y_min, x_max, y_max } = self.face.global_bounding_box();
        pdf.font_descriptor(descriptor)
            .name(FONT_NAME)
            .flags(FontFlags::SYMBOLIC)
            .bbox(Rect::new(scaled(x_min), scaled(y_min), scaled(x_max), scaled(y_max)))
            .italic_angle(0.0)
            .ascent(scaled(self.face.ascender()))
            .descent(scaled(self.face.descender()))
            .cap_height(scaled(self.face.capital_height().unwrap_or(self.face.ascender())))
            .stem_v(0.0)
            .font_file2(file);
        let subset = subsetter::subset(dejavu::sans::regular(), 0, &self.glyphs);
        let subset = subset.about("the built-in font")?;
        pdf.stream(file, &subset).pair(Name(b"Length1"), subset.len() as i32);
        let mut map = UnicodeCmap::new(Name(b"Custom"), system);
        self.chars.iter().for_each(|(&glyph, &c)| map.pair(glyph, c));
        pdf.cmap(to_unicode, &map.finish());
        Ok(())
    }

    /// In ems.
    fn advance(&self, glyph: GlyphId) -> f32 {
        f32::from(self.face.glyph_hor_advance(glyph).unwrap_or(0))
            / f32::from(self.face.units_per_em())
    }

    fn set_colour(&mut self, BackendColor { alpha, rgb: (r, g, b) }: BackendColor) {
        let percent = (alpha * 100.0).round() as u8;
        self.opacity_percents.insert(percent);
        let [r, g, b] = [r, g, b].map(|part| f32::from(part) / 255.0);
        self.content.set_parameters(Name(opacity_name(percent).as_bytes()));
        self.content.set_fill_rgb(r, g, b).set_stroke_rgb(r, g, b);
    }

    /// Fills or strokes the path that `trace` makes.
    fn paint(&mut self, style: &impl BackendStyle, fill: bool, trace: impl FnOnce(&mut Content)) {
        self.set_colour(style.color());
        self.content.set_line_width(style.stroke_width() as f32);
        trace(&mut self.content);
        if fill {
            self.content.fill_nonzero()
        } else {
            self.content.stroke()
        };
    }
}

fn opacity_name(percent: u8) -> String {
    format!("A{percent}")
}

fn polyline(content: &mut Content, points: impl IntoIterator<Item = BackendCoord>) {
    for (at, (x, y)) in points.into_iter().enumerate() {
        let (x, y) = (x as f32, y as f32);
        if at == 0 {
            content.move_to(x, y)
        } else {
            content.line_to(x, y)
        };
    }
}

type Painted = Result<(), DrawingErrorKind<Error>>;

impl DrawingBackend for &mut Page {
    type ErrorType = Error;

    fn get_size(&self) -> (u32, u32) {
        self.canvas
    }

    fn ensure_prepared(&mut self) -> Painted {
        Ok(())
    }

    fn present(&mut self) -> Painted {
        Ok(())
    }

    fn draw_pixel(&mut self, (x, y): BackendCoord, colour: BackendColor) -> Painted {
        self.draw_rect((x, y), (x + 1, y + 1), &colour, true)
    }

    fn draw_line<S: BackendStyle>(
        &mut self,
        from: BackendCoord,
        to: BackendCoord,
        style: &S,
    ) -> Painted {
        self.draw_path([from, to], style)
    }

    fn draw_rect<S: BackendStyle>(
        &mut self,
        (left, top): BackendCoord,
        (right, bottom): BackendCoord,
        style: &S,
        fill: bool,
    ) -> Painted {
        // Viewers draw a hairline for a shape with no area.
        if left != right && top != bottom {
            self.paint(style, fill, |content| {
                content.rect(left as f32, top as f32, (right - left) as f32, (bottom - top) as f32);
            });
        }
        Ok(())
    }

    fn draw_path<S: BackendStyle, I: IntoIterator<Item = BackendCoord>>(
        &mut self,
        path: I,
        style: &S,
    ) -> Painted {
        self.paint(style, false, |content| polyline(content, path));
        Ok(())
    }

    fn fill_polygon<S: BackendStyle, I: IntoIterator<Item = BackendCoord>>(
        &mut self,
        corners: I,
        style: &S,
    ) -> Painted {
        self.paint(style, true, |content| polyline(content, corners));
        Ok(())
    }

    fn draw_circle<S: BackendStyle>(
        &mut self,
        (x, y): BackendCoord,
        radius: u32,
        style: &S,
        fill: bool,
    ) -> Painted {
        /// How far along the tangents the control points of a quarter circle lie, in radii.
        const PULL: f32 = 0.552_285;
        let (x, y, mut arm) = (x as f32, y as f32, (radius as f32, 0.0));
        self.paint(style, fill, |content| {
            content.move_to(x + arm.0, y + arm.1);
            for _ in 0..4 {
                let next = (-arm.1, arm.0);
                let control =
                    |a: (f32, f32), b: (f32, f32)| (x + a.0 + PULL * b.0, y + a.1 + PULL * b.1);
                let (first, second) = (control(arm, next), control(next, arm));
                content.cubic_to(first.0, first.1, second.0, second.1, x + next.0, y + next.1);
                arm = next;
            }
            content.close_path();
        });
        Ok(())
    }

    fn draw_text<S: BackendTextStyle>(
        &mut self,
        text: &str,
        style: &S,
        (x, y): BackendCoord,
    ) -> Painted {
        let (mut codes, mut width) = (Vec::new(), 0.0);
        for c in text.chars() {
            let lacking = || {
                let (c, text) = (quote(c.to_string()), quote(text));
                DrawingErrorKind::DrawingError(error!(
                    "the font of PDF plots has no {c}, in {text}: draw an SVG"
                ))
            };
            let glyph = self.face.glyph_index(c).ok_or_else(lacking)?;
            let code = self.glyphs.remap(glyph.0);
            self.chars.insert(code, c);
            codes.extend(code.to_be_bytes());
            width += self.advance(glyph);
        }
        // The offsets from the anchor to the start of the baseline, in ems.
        let along = match style.anchor().h_pos {
            HPos::Left => 0.0,
            HPos::Center => -width / 2.0,
            HPos::Right => -width,
        };
        let down = match style.anchor().v_pos {
            VPos::Top => 0.76,
            VPos::Center => 0.3,
            VPos::Bottom => -0.27,
        };
        let em = style.size() as f32 * EM;
        let (cos, sin) = style.transform().transform(1, 0);
        let (cos, sin) = (cos as f32 * em, sin as f32 * em);
        let start = (x as f32 + along * cos - down * sin, y as f32 + along * sin + down * cos);
        self.set_colour(style.color());
        self.content.begin_text().set_font(FONT_RESOURCE, 1.0);
        self.content.set_text_matrix([cos, sin, sin, -cos, start.0, start.1]);
        self.content.show(Str(&codes)).end_text();
        Ok(())
    }
}
