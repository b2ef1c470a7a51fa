//! How a series looks, and the legend that says so.

use std::f64::consts::TAU;

use super::Series;
use super::canvas::{Align, Canvas, Colour, Point, text_width};

/// Okabe and Ito's colours, which colour-blind readers can tell apart, then three more.
const COLOURS: [Colour; 10] = [
    [0, 114, 178],
    [213, 94, 0],
    [0, 158, 115],
    [204, 121, 167],
    [230, 159, 0],
    [86, 180, 233],
    [40, 40, 40],
    [117, 68, 170],
    [140, 86, 75],
    [140, 140, 140],
];

/// Regular polygons as corners, radius and turn: a circle, a square, triangles and a diamond.
const MARKERS: [(u32, f64, f64); 5] =
    [(12, 3.4, 0.0), (4, 5.2, 0.125), (3, 5.6, 0.75), (4, 5.8, 0.0), (3, 5.6, 0.25)];

const TEXT: f64 = 15.0;
const ROW: f64 = 19.0;
const SAMPLE: f64 = 28.0;

/// Draws one series, and remembers where it is in the pattern of dashes.
pub(super) struct Pen<'a> {
    pub series: &'a Series,
    number: usize,
    travelled: f64,
}

impl<'a> Pen<'a> {
    pub fn for_each_of(series: &'a [Series]) -> impl Iterator<Item = Self> {
        let mut unpicked = 0..;
        series.iter().map(move |series| {
            let number = series.colour.or_else(|| unpicked.next()).unwrap_or_default();
            Self { series, number, travelled: 0.0 }
        })
    }

    pub fn line(&mut self, canvas: &mut Canvas, from: Point, to: Point) {
        const DASH: f64 = 5.0;
        const PERIOD: f64 = 10.0;
        let colour = COLOURS[self.number % COLOURS.len()];
        if !self.series.dashed {
            return canvas.stroke(from, to, 1.8, colour);
        }
        let length = (to.0 - from.0).hypot(to.1 - from.1);
        let mut start = -(self.travelled % PERIOD);
        while start < length {
            let (begin, end) = (start.max(0.0), (start + DASH).min(length));
            if begin < end {
                let [begin, end] = [begin, end].map(|at| between(from, to, at / length));
                canvas.stroke(begin, end, 1.5, colour);
            }
            start += PERIOD;
        }
        self.travelled += length;
    }

    pub fn marker(&self, canvas: &mut Canvas, (x, y): Point) {
        let (corners, radius, turn) = MARKERS[self.number % MARKERS.len()];
        let radius = if self.series.line { radius } else { 0.7 * radius };
        let corner = |k: u32| {
            let (sin, cos) = (TAU * (turn + f64::from(k) / f64::from(corners))).sin_cos();
            (x + radius * cos, y + radius * sin)
        };
        for k in 0..corners {
            canvas.stroke(corner(k), corner(k + 1), 1.3, COLOURS[self.number % COLOURS.len()]);
        }
    }
}

pub(super) fn between(from: Point, to: Point, share: f64) -> Point {
    (from.0 + share * (to.0 - from.0), from.1 + share * (to.1 - from.1))
}

/// The labelled series of a panel, in as many equal columns as fit its width.
pub(super) struct Legend<'a> {
    pens: Vec<Pen<'a>>,
    columns: usize,
    column_width: f64,
    left: f64,
}

impl<'a> Legend<'a> {
    pub fn new(series: &'a [Series], width: f64) -> Self {
        let pens: Vec<_> =
            Pen::for_each_of(series).filter(|p| !p.series.label.is_empty()).collect();
        let widest = pens.iter().map(|pen| text_width(&pen.series.label, TEXT)).fold(0.0, f64::max);
        let column_width = SAMPLE + widest + 22.0;
        let fitting = ((width / column_width) as usize).max(1);
        let rows = pens.len().div_ceil(fitting).max(1);
        let columns = pens.len().div_ceil(rows).max(1);
        let left = ((width - columns as f64 * column_width) / 2.0).max(0.0) + 14.0;
        Self { pens, columns, column_width, left }
    }

    pub fn height(&self) -> f64 {
        ROW * self.pens.len().div_ceil(self.columns) as f64
    }

    pub fn draw(self, canvas: &mut Canvas, top: f64) {
        let rows = self.pens.len().div_ceil(self.columns);
        for (k, mut pen) in self.pens.into_iter().enumerate() {
            let x = self.left + (k / rows) as f64 * self.column_width;
            let y = top + ROW * ((k % rows) as f64 + 0.5);
            if pen.series.line {
                pen.line(canvas, (x, y), (x + SAMPLE - 2.0, y));
            }
            if pen.series.markers {
                pen.marker(canvas, (x + SAMPLE / 2.0 - 1.0, y));
            }
            canvas.text(&pen.series.label, (x + SAMPLE + 4.0, y), TEXT, Align::Left);
        }
    }
}
