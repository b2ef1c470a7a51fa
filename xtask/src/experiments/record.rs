//! The stored result of an experiment, and its picture.

use std::fs;
use std::io::ErrorKind;
use std::path::Path;

use ndarray::Array2;
use paradiag_formats::picture::{self, Axis, Figure, Series};
use serde::{Deserialize, Serialize};

use crate::Result;

#[derive(Serialize, Deserialize)]
pub struct Record {
    pub quick: bool,
    pub panels: Vec<Panel>,
}

#[derive(Serialize, Deserialize)]
pub struct Panel {
    pub title: String,
    pub setting: String,
    pub result: String,
    pub checks: Vec<Check>,
    pub content: Content,
}

#[derive(Serialize, Deserialize)]
pub struct Check {
    pub statement: String,
    pub holds: bool,
}

impl Check {
    pub fn new(statement: impl Into<String>, holds: bool) -> Self {
        Self { statement: statement.into(), holds }
    }
}

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Content {
    Plot {
        x: Scale,
        y: Scale,
        equal_scales: bool,
        curves: Vec<Curve>,
    },
    /// `values[i][j]` lies at the i-th of evenly spaced nodes along `x`, and the j-th along `y`.
    Map {
        x: Scale,
        y: Scale,
        quantity: String,
        values: Vec<Vec<f64>>,
    },
    /// The first row is the heading.
    Table(Vec<Vec<String>>),
    /// A plot, and the table behind it.
    Tabulated {
        plot: Box<Content>,
        rows: Vec<Vec<String>>,
    },
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Scale {
    pub label: String,
    pub log: bool,
    pub min: Option<f64>,
    pub max: Option<f64>,
}

impl Scale {
    pub fn linear(label: &str) -> Self {
        Self { label: label.into(), log: false, min: None, max: None }
    }

    pub fn log(label: &str) -> Self {
        Self { log: true, ..Self::linear(label) }
    }

    /// A log scale down to the unit round-off.
    pub fn error(label: &str) -> Self {
        Self { min: Some(ERROR_FLOOR), ..Self::log(label) }
    }

    pub fn between(self, min: f64, max: f64) -> Self {
        Self { min: Some(min), max: Some(max), ..self }
    }

    fn axis(&self) -> Axis {
        let axis = if self.log { Axis::log(&self.label) } else { Axis::linear(&self.label) };
        let axis = self.min.into_iter().fold(axis, Axis::min);
        self.max.into_iter().fold(axis, Axis::max)
    }
}

const ERROR_FLOOR: f64 = 1e-16;

#[derive(Clone, Copy, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Style {
    Measured,
    Bound,
    Scatter,
}

#[derive(Serialize, Deserialize)]
pub struct Curve {
    pub label: String,
    pub style: Style,
    pub points: Vec<(f64, f64)>,
}

impl Curve {
    /// Keeps the finite points, to the digits that are worth storing.
    pub fn new(
        label: impl Into<String>,
        style: Style,
        points: impl IntoIterator<Item = (f64, f64)>,
    ) -> Self {
        let finite = points.into_iter().filter(|(x, y)| x.is_finite() && y.is_finite());
        let points = finite.map(|(x, y)| (rounded(x, 5), rounded(y, 5))).collect();
        Self { label: label.into(), style, points }
    }

    /// A measured point below the scale is drawn on its edge, so that it is not lost.
    fn series(&self, y_scale: &Scale) -> Series {
        let points = self.points.iter().copied();
        let floor = y_scale.min.unwrap_or(f64::NEG_INFINITY);
        match self.style {
            Style::Measured => {
                Series::line(&self.label, points.map(|(x, y)| (x, y.max(floor)))).markers()
            }
            Style::Bound => Series::line(&self.label, points).dashed(),
            Style::Scatter => Series::scatter(&self.label, points),
        }
    }
}

/// `x` to this many significant digits.
pub fn rounded(x: f64, digits: usize) -> f64 {
    format!("{x:.*e}", digits - 1).parse().unwrap_or(x)
}

impl Content {
    pub fn plot(x: Scale, y: Scale, curves: Vec<Curve>) -> Self {
        Self::Plot { x, y, equal_scales: false, curves }
    }

    fn picture(&self, title: &str) -> Option<picture::Panel> {
        let (panel, equal_scales) = match self {
            Self::Table(_) => return None,
            Self::Tabulated { plot, .. } => return plot.picture(title),
            Self::Plot { x, y, equal_scales, curves } => {
                let axes = picture::Panel::plot(title, x.axis(), y.axis());
                (
                    curves.iter().fold(axes, |axes, curve| axes.series(curve.series(y))),
                    *equal_scales,
                )
            }
            Self::Map { x, y, quantity, values } => {
                let shape = (values.len(), values.first()?.len());
                let values = Array2::from_shape_vec(shape, values.concat()).ok()?;
                let colour = Axis::linear(quantity);
                let map = picture::Panel::heat_map(title, x.axis(), y.axis(), colour, values);
                (map, y.label == "y")
            }
        };
        Some(if equal_scales { panel.equal_scales() } else { panel })
    }
}

impl Record {
    /// Writes `name.json`.
    pub fn save(&self, folder: &Path, name: &str) -> Result<()> {
        let path = folder.join(name).with_extension("json");
        Ok(fs::write(path, serde_json::to_string(self)? + "\n")?)
    }

    /// Writes `name.png`.
    pub fn draw(&self, folder: &Path, name: &str, title: &str) -> Result<()> {
        let path = folder.join(name);
        let panels = self.panels.iter().filter_map(|panel| panel.content.picture(&panel.title));
        Ok(panels.fold(Figure::new(title), Figure::panel).save(path.with_extension("png"))?)
    }

    /// The record of that name, if one is stored.
    pub fn load(folder: &Path, name: &str) -> Result<Option<Self>> {
        let path = folder.join(name).with_extension("json");
        let record: Result<Self> = match fs::read_to_string(&path) {
            Err(error) if error.kind() == ErrorKind::NotFound => return Ok(None),
            Err(error) => Err(error.into()),
            Ok(text) => serde_json::from_str(&text).map_err(Into::into),
        };
        record.map(Some).map_err(|error| format!("{}: {error}", path.display()).into())
    }
}
