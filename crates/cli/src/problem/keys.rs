//! The keys of the main tables.

pub(super) const FILE: &[&str] =
    &["version", "parameters", "grid", "fields", "time", "solver", "output"];
pub(super) const GRID: &[&str] = &["x", "y", "z", "derivatives"];
pub(super) const FIELD: &[&str] =
    &["linear", "nonlinear", "initial", "boundary", "exact", "inputs"];
pub(super) const TIME: &[&str] = &["start", "end", "steps", "step", "scheme"];
pub(super) const SOLVER: &[&str] =
    &["method", "alpha", "tolerance", "max_iterations", "window", "guess", "exponential", "memory"];
pub(super) const OUTPUT: &[&str] = &["every", "formats"];

/// Where a `key` that is unknown in `table` belongs, if that is known.
pub(super) fn home(key: &str, table: &str) -> Option<String> {
    if key == "source" && table.starts_with("fields.") {
        return Some("a source term goes in `nonlinear`".to_owned());
    }
    let tables = [
        ("at the top of the file", FILE),
        ("in [grid]", GRID),
        ("in a field's own table, such as [fields.u]", FIELD),
        ("in [time]", TIME),
        ("in [solver]", SOLVER),
        ("in [output]", OUTPUT),
    ];
    let (home, _) = tables.into_iter().find(|(_, keys)| keys.contains(&key))?;
    Some(format!("it belongs {home}"))
}
