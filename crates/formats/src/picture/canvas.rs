//! Strokes and text on a bitmap. Plotters draws without smoothing, so the canvas is drawn finer
//! than the picture and averaged down.

use std::sync::Once;

use ndarray::Array2;
use plotters::backend::{BitMapBackend, DrawingBackend};
use plotters::style::text_anchor::{HPos, Pos, VPos};
use plotters::style::{FontDesc, FontFamily, FontStyle, FontTransform, RGBColor, register_font};

pub(super) type Colour = [u8; 3];
pub(super) type Point = (f64, f64);
/// Pixels indexed by row, then column.
pub(super) type Image = Array2<Colour>;

pub(super) const WHITE: Colour = [255; 3];
pub(super) const INK: Colour = [34; 3];

/// Canvas samples along each side of a pixel.
const FINE: usize = 3;

/// Lengths are in pixels of the finished picture, from its top left corner.
pub(super) struct Canvas {
    width: usize,
    height: usize,
    samples: Vec<u8>,
}

#[derive(Clone, Copy)]
pub(super) enum Align {
    Left,
    Centre,
    Right,
    /// Centred, and read from bottom to top.
    Upward,
}

impl Canvas {
    pub fn new(width: usize, height: usize) -> Self {
        Self { width, height, samples: vec![255; 3 * FINE * FINE * width * height] }
    }

    fn backend(&mut self) -> BitMapBackend<'_> {
        let size = ((FINE * self.width) as u32, (FINE * self.height) as u32);
        BitMapBackend::with_buffer(&mut self.samples, size)
    }

    /// Fills the whole pixel at `column` and `row`.
    pub fn pixel(&mut self, column: usize, row: usize, colour: Colour) {
        for fine_row in FINE * row..FINE * (row + 1) {
            let start = FINE * (fine_row * self.width + column);
            self.samples.as_chunks_mut().0[start..start + FINE].fill(colour);
        }
    }

    /// A straight stroke. Its ends reach a little past the points, which closes the joins of a curve.
    pub fn stroke(&mut self, from: Point, to: Point, width: f64, [r, g, b]: Colour) {
        // A filled polygon includes the samples on its edge.
        let half = (width - 1.0 / FINE as f64) / 2.0;
        let angle = (to.1 - from.1).atan2(to.0 - from.0);
        let (dx, dy) = (half * angle.cos(), half * angle.sin());
        let corners = [
            (from.0 - dx - dy, from.1 - dy + dx),
            (to.0 + dx - dy, to.1 + dy + dx),
            (to.0 + dx + dy, to.1 + dy - dx),
            (from.0 - dx + dy, from.1 - dy - dx),
        ];
        let drawn = self.backend().fill_polygon(corners.map(sample), &RGBColor(r, g, b));
        drawn.expect("a bitmap in memory takes any shape");
    }

    /// One line of text, centred vertically on `at`.
    pub fn text(&mut self, text: &str, at: Point, size: f64, align: Align) {
        let (anchor, turn) = match align {
            Align::Left => (HPos::Left, FontTransform::None),
            Align::Centre => (HPos::Center, FontTransform::None),
            Align::Right => (HPos::Right, FontTransform::None),
            Align::Upward => (HPos::Center, FontTransform::Rotate270),
        };
        let style = font(size).transform(turn).color(&RGBColor(INK[0], INK[1], INK[2]));
        // Plotters' own centre lies a fifth of the size too high.
        let drop = 0.2 * size;
        let at =
            if matches!(align, Align::Upward) { (at.0 + drop, at.1) } else { (at.0, at.1 + drop) };
        let style = style.pos(Pos::new(anchor, VPos::Center));
        self.backend().draw_text(text, &style, sample(at)).expect("the font is embedded");
    }

    pub fn finish(self) -> Image {
        let mut image = Image::from_elem((self.height, self.width), WHITE);
        let bands = self.samples.as_chunks::<3>().0.chunks_exact(FINE * FINE * self.width);
        for (mut row, band) in image.rows_mut().into_iter().zip(bands) {
            for (column, pixel) in row.iter_mut().enumerate() {
                let mut sum = [0; 3];
                for fine_row in 0..FINE {
                    for [r, g, b] in &band[FINE * (fine_row * self.width + column)..][..FINE] {
                        sum = [sum[0] + *r as usize, sum[1] + *g as usize, sum[2] + *b as usize];
                    }
                }
                *pixel = sum.map(|channel| (channel / (FINE * FINE)) as u8);
            }
        }
        image
    }
}

pub(super) fn text_width(text: &str, size: f64) -> f64 {
    font(size).box_size(text).map_or(0.0, |(width, _)| f64::from(width) / FINE as f64)
}

/// Breaks text at spaces into lines no wider than `width`, as far as its words allow.
pub(super) fn wrap(text: &str, size: f64, width: f64) -> Vec<String> {
    let mut lines: Vec<String> = Vec::new();
    for word in text.split_whitespace() {
        match lines.last_mut() {
            Some(line) if text_width(&format!("{line} {word}"), size) <= width => {
                line.extend([" ", word]);
            }
            _ => lines.push(word.to_owned()),
        }
    }
    lines
}

fn font(size: f64) -> FontDesc<'static> {
    const FAMILY: &str = "DejaVu Sans";
    static REGISTER: Once = Once::new();
    REGISTER.call_once(|| {
        let registered = register_font(FAMILY, FontStyle::Normal, dejavu::sans::regular());
        assert!(registered.is_ok(), "the embedded font is valid");
    });
    FontDesc::new(FontFamily::Name(FAMILY), size * FINE as f64, FontStyle::Normal)
}

fn sample((x, y): Point) -> (i32, i32) {
    ((x * FINE as f64).floor() as i32, (y * FINE as f64).floor() as i32)
}
