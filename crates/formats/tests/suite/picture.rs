use ndarray::{Array2, array};
use paradiag_formats::picture::{Axis, Figure, Panel, Series};
use proptest::prelude::*;

use crate::seeded;

/// The rows and columns of the pixels that are close to `colour`.
fn pixels_near(panel: Panel, colour: [u8; 3]) -> Vec<(usize, usize)> {
    let file = Figure::new("").panel(panel).to_png().unwrap();
    let mut decoder = png::Decoder::new(&file[..]);
    decoder.set_transformations(png::Transformations::EXPAND);
    let mut reader = decoder.read_info().unwrap();
    let mut bytes = vec![0; reader.output_buffer_size()];
    let width = reader.next_frame(&mut bytes).unwrap().width as usize;
    let near = |pixel: &[u8]| pixel.iter().zip(colour).all(|(a, b)| a.abs_diff(b) < 12);
    let numbered = bytes.chunks(3).enumerate().filter(|(_, pixel)| near(pixel));
    numbered.map(|(k, _)| (k / width, k % width)).collect()
}

#[test]
fn a_log_axis_spaces_decades_evenly_and_cuts_lines_at_its_end() {
    const FIRST_COLOUR: [u8; 3] = [0, 114, 178];
    let lowest_row = |end: f64| {
        let panel = Panel::plot("", Axis::linear(""), Axis::log("").range(1e-16, 1.0));
        let panel = panel.series(Series::line("", [(0.0, 1.0), (1.0, end)]));
        pixels_near(panel, FIRST_COLOUR).last().unwrap().0
    };
    let [top, middle, bottom, cut] = [1.0, 1e-8, 1e-16, 1e-200].map(lowest_row);
    assert!(bottom > top + 200 && (top + bottom).abs_diff(2 * middle) <= 3);
    assert!(cut.abs_diff(bottom) <= 1);
}

#[test]
fn a_heat_map_has_x_rightward_and_y_upward() {
    const HIGHEST_COLOUR: [u8; 3] = [253, 231, 37];
    let unit = || Axis::linear("").range(0.0, 1.0);
    let panel =
        Panel::heat_map("", unit(), unit(), unit(), array![[0.0, 9.0], [0.0, 0.0], [0.0, 0.0]]);
    let mut bright = pixels_near(panel, HIGHEST_COLOUR);
    bright.retain(|&(_, column)| column < 390);
    let median_row = bright[bright.len() / 2].0;
    assert!(median_row < 150 && bright.iter().all(|&(_, column)| column < 250));
}

#[test]
fn a_figure_needs_a_panel() {
    assert!(Figure::new("empty").to_png().is_err());
}

proptest! {
    #![proptest_config(seeded(30))]

    #[test]
    fn any_numbers_can_be_drawn(
        points in prop::collection::vec((proptest::num::f64::ANY, proptest::num::f64::ANY), 0..4),
        end in prop::option::of(proptest::num::f64::ANY),
        log: bool,
    ) {
        let x = if log { Axis::log("x") } else { Axis::linear("x") };
        let y = end.map_or(x.clone(), |end| x.clone().min(end));
        let values = Array2::from_shape_fn((points.len(), 1), |(i, _)| points[i].0);
        let series = Series::line("a", points).dashed().markers();
        let figure = Figure::new("")
            .panel(Panel::plot("", x.clone(), y.clone()).series(series).equal_scales())
            .panel(Panel::heat_map("", x.clone(), y, x, values).equal_scales());
        prop_assert!(figure.to_png().unwrap().starts_with(b"\x89PNG"));
    }
}
