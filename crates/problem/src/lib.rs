#![doc = include_str!("../README.md")]

mod accuracy;
mod columns;
mod document;
mod equation;
mod examples;
mod files;
mod fingerprint;
mod given;
mod grid;
mod grid_check;
mod grid_gap;
mod keys;
mod names;
mod on_grid;
mod on_matrices;
mod overrides;
mod printed;
mod quantities;
mod refusal;
mod regrid;
pub mod report;
mod sampling;
mod scope;
mod settings;
mod setup;
mod sides;
mod solution;
mod sources;
mod tables;
mod tally;
mod terms;
mod timeline;
mod verify;

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

pub use paradiag;
use paradiag::pde::{Coordinates, Pde, Split};
use paradiag::{Complex64, Solver, Time};
pub use paradiag_formats::Array;

use self::document::Entry;
pub use self::examples::{EXAMPLES, Example, example};
use self::files::Files;
pub use self::given::Given;
use self::on_grid::GridProblem;
use self::on_matrices::MatrixProblem;
pub use self::refusal::Refusal;
use self::refusal::{Place, Result, shown};
use self::scope::{Scope, Written};
pub use self::settings::Format;
pub use self::setup::{Number, Setup};
pub use self::solution::{Failed, Solution};
pub use self::tally::Tally;
pub use self::verify::Verification;

/// The format of problem files that this program reads.
const VERSION: usize = 1;

/// All that a problem file asks for.
#[derive(Debug)]
#[non_exhaustive]
pub struct Job {
    /// The example's name, or the stem of the file.
    pub name: String,
    /// The names of the fields, in the order of the file.
    pub fields: Vec<String>,
    /// The nodes along each axis; none for a problem given by matrices.
    pub axes: Vec<Vec<f64>>,
    /// What the axes mean, and so what they are called.
    pub coordinates: Coordinates,
    /// The shape of one field on all nodes.
    pub shape: Vec<usize>,
    /// The equations.
    pub model: Model,
    /// The span, with its accuracy or its steps.
    pub time: Time,
    /// With the scheme, and the levels to save.
    pub solver: Solver,
    /// The times to save, which take the place of the solver's choice.
    pub times: Option<Vec<f64>>,
    /// The kinds of file to write.
    pub formats: Vec<Format>,
    /// The refusal to give if the output folder ignores letter case.
    pub case_clash: Option<Refusal>,
    file: Entry,
    path: PathBuf,
    scales: Vec<(String, f64)>,
    /// The formulas of the equations, their sides and their initial values.
    data: Vec<Written>,
    /// Whether a solve may be checked by another on a different grid.
    checks_grid: bool,
    is_spectral: bool,
    /// For each field, whether an initial value is random or from a file.
    starts_from_nodes: Vec<bool>,
    checksums: BTreeMap<String, u32>,
    tables: Vec<paradiag_formula::Table>,
}

/// The equations, in the arithmetic that they need.
#[derive(Debug)]
pub enum Model {
    /// No formula or file is complex.
    Real(Setup<f64>),
    /// A formula uses `i`, or a file is complex.
    Complex(Setup<Complex64>),
}

/// Reads the file `source`, or else the example of that name, with `KEY=VALUE` overrides.
///
/// # Errors
/// If a file cannot be read, or a key or a value is refused.
pub fn load(source: &str, overrides: &[String]) -> Result<Job> {
    let path = Path::new(source);
    // A folder of an example's name is likely the output of an earlier run.
    let is_file = path.exists() && !path.is_dir();
    let text = match example(source) {
        Ok(example) if !is_file => example.text.to_owned(),
        Err(Refusal(hint)) if !path.exists() && !source.contains(['.', '/', '\\']) => {
            return Err(Refusal(format!("there is no file `{}`, and {hint}", shown(source))));
        }
        _ => paradiag_formats::read_text(path).map_err(|error| Refusal(error.to_string()))?,
    };
    read(&text, path, overrides)
}

/// Reads the tables that a problem file would hold. Paths in them start from the working folder.
///
/// # Errors
/// As [`load`].
pub fn load_tables(tables: Given, overrides: &[String]) -> Result<Job> {
    let file = tables.into_entry(Place { origin: "problem".into(), key: String::new() });
    interpret(file, Path::new("problem"), overrides)
}

fn read(text: &str, path: &Path, overrides: &[String]) -> Result<Job> {
    interpret(document::parse(text, &path.display().to_string())?, path, overrides)
}

/// Reading comes first, and ends knowing whether the problem is complex. Only then is anything
/// evaluated on the nodes, in the one arithmetic that the problem needs.
fn interpret(mut file: Entry, path: &Path, overrides: &[String]) -> Result<Job> {
    let declared = ["parameters", "definitions"].map(|key| (key, file.get(key).cloned()));
    overrides.iter().try_for_each(|argument| overrides::apply(&mut file, argument))?;
    // A later version may have any keys, so it is refused before they are.
    file.optional("version", check_version)?;
    file.table(keys::FILE)?;

    let table = |key, example| {
        let missing = || file.refuse(format!("the table {example} is missing"));
        file.get(key).ok_or_else(missing)
    };
    let fields = table("fields", "[fields.NAME]")?;
    let (coordinates, dimension) = file.optional("grid", grid::shape)?.unwrap_or_default();
    let folder = path.parent().unwrap_or(Path::new(""));
    let mut scope =
        Scope::new(&file, folder, names::field_names(fields)?, (coordinates, dimension))?;
    let time = settings::time(table("time", "[time]")?, &scope)?;
    scope.end = time.end();
    let settings::Output { every, times, formats } = settings::output(file.get("output"), &scope)?;
    let mut solver = settings::solver(&file, &scope)?.every(every);
    // A limiter has kinks, so at a fixed step a higher order only costs stability.
    let is_upwind = file.optional("grid", grid::is_upwind)?.unwrap_or_default();
    if is_upwind && time.target().is_none() && table("time", "[time]")?.get("scheme").is_none() {
        solver = solver.scheme(paradiag::Scheme::Etd(2));
    }

    let files = Files { folder, scope: &scope };
    let fields = fields.members()?;
    let equations = match file.get("grid") {
        Some(grid) => Equations::Grid(Box::new(GridProblem::read(grid, fields, &files)?)),
        None => Equations::Matrices(MatrixProblem::read(fields, &files)?),
    };

    let (axes, shape): (Vec<_>, _) = match &equations {
        Equations::Grid(problem) => {
            let grid = &problem.grid;
            ((0..dimension).map(|axis| grid.node_coordinates(axis)).collect(), grid.shape())
        }
        Equations::Matrices(problem) => (Vec::new(), vec![problem.unknowns]),
    };
    let grid = match &equations {
        Equations::Grid(problem) => Some(problem.grid.clone()),
        Equations::Matrices(_) => None,
    };
    let (span, scales) = (time.start()..time.end(), settings::scales(fields, &scope)?);
    let events = timeline::read(table("time", "[time]")?, span, &scope, &axes)?;
    for (key, declared) in &declared {
        let declared = declared.iter().flat_map(|table| table.members().unwrap_or_default());
        let declared: BTreeSet<&String> = declared.map(|(name, _)| name).collect();
        for (name, entry) in file.optional(key, Entry::members)?.unwrap_or_default() {
            if !declared.contains(name) {
                scope.check_used(name, entry)?;
            }
        }
    }

    let (start, names) = (time.at(0), &scope.fields);
    let model = if scope.is_complex() {
        Model::Complex(
            equations
                .build(&scope, start)?
                .with_events(events, names, grid.as_ref())
                .with_scales(&scales),
        )
    } else {
        Model::Real(
            equations
                .build(&scope, start)?
                .with_events(events, names, grid.as_ref())
                .with_scales(&scales),
        )
    };
    let name = path.file_stem().unwrap_or_default().to_string_lossy().into_owned();
    let checksums = scope.tables.checksums.all();
    let starts = scope.starts.take();
    let is_of_nodes = |entry: &Entry| {
        let is_random =
            |start: &Written| start.place.key == entry.place.key && start.formula.is_random();
        entry.is_table() || starts.iter().any(is_random)
    };
    let starts_from_nodes = fields.iter().map(|(_, field)| {
        ["initial", "initial_rate"].into_iter().filter_map(|key| field.get(key)).any(is_of_nodes)
    });
    let starts_from_nodes = starts_from_nodes.collect();
    let data = [scope.data.take(), starts].concat();
    let case_clash = names::case_clash(fields, scope.axes);
    let (fields, tables) = (scope.fields, scope.tables.all());
    Ok(Job {
        name,
        fields,
        axes,
        coordinates,
        shape,
        model,
        time,
        solver,
        times,
        formats,
        case_clash,
        file,
        path: path.to_owned(),
        scales,
        data,
        checks_grid: grid.is_some(),
        is_spectral: grid.is_some_and(|grid| grid.is_spectral()),
        starts_from_nodes,
        checksums,
        tables,
    })
}

enum Equations {
    Grid(Box<GridProblem>),
    Matrices(MatrixProblem),
}

impl Equations {
    fn build<T: Number>(self, scope: &Scope, start: f64) -> Result<Setup<T>> {
        match self {
            Self::Grid(problem) => problem.build(scope, start),
            Self::Matrices(problem) => problem.build(scope, start),
        }
    }
}

fn check_version(entry: &Entry) -> Result<()> {
    match Scope::default().count(entry)? {
        VERSION => Ok(()),
        later => Err(entry.refuse(format!(
            "this file has format version {later}, and this program reads version {VERSION}; \
             update paradiag"
        ))),
    }
}

impl Job {
    /// How each `equation` was split into L and N.
    pub fn splits(&self) -> &[Split] {
        match &self.model {
            Model::Real(setup) => setup.pde().map(Pde::splits),
            Model::Complex(setup) => setup.pde().map(Pde::splits),
        }
        .unwrap_or_default()
    }

    /// Which of a report's back ends serves a field, as [`Pde::backend_of`] says.
    pub fn backend_of(&self, field: usize) -> Option<usize> {
        match &self.model {
            Model::Real(setup) => setup.pde().map(|pde| pde.backend_of(field)),
            Model::Complex(setup) => setup.pde().map(|pde| pde.backend_of(field)),
        }
        .unwrap_or(Some(field))
    }

    /// Says which table, if any, was read outside its range. That gives NaN, and so may be why a
    /// solve has failed.
    pub fn table_miss(&self) -> Option<String> {
        self.tables.iter().find_map(|table| Some(table.miss()?.to_string()))
    }

    /// The solver's refusal of this job, with the line of the key that most likely caused it.
    pub fn refusal(&self, error: &paradiag::Error) -> Refusal {
        use paradiag::Error::{Invalid, Singular, TooFewSteps, Unstable};
        let (table, key) = match *error {
            Singular => ("solver", "alpha"),
            Unstable(_) => ("solver", "exponential"),
            TooFewSteps { .. } | Invalid { name: "time", .. } => ("time", "steps"),
            Invalid { name, .. } if keys::TIME.contains(&name) => ("time", name),
            Invalid { name, .. } if keys::OUTPUT.contains(&name) => ("output", name),
            Invalid { name, .. } if keys::SOLVER.contains(&name) => ("solver", name),
            _ => return self.file.refuse(error),
        };
        let table = self.file.get(table).unwrap_or(&self.file);
        table.get(key).unwrap_or(table).refuse(error)
    }
}

#[cfg(test)]
mod tests;
