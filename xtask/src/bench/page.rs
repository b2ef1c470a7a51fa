//! Tables of ratios, and their places in the pages.

use benches::Result;

pub const HEADER: &str = "| workload | against | ours | theirs | ratio | aim | met |\n| --- | --- | --- | --- | --- | --- | --- |\n";

/// What a row hopes for.
#[derive(Clone, Copy)]
pub enum Aim {
    /// At least this many times as fast.
    Faster(f64),
    /// At most this many times as long.
    Within(f64),
    None,
}

pub fn row(workload: &str, against: &str, ours: f64, theirs: f64, aim: Aim) -> String {
    let ratio = if ours <= theirs {
        format!("{}× faster", figure(theirs / ours))
    } else {
        format!("{}× slower", figure(ours / theirs))
    };
    let (aim, met) = match aim {
        Aim::Faster(1.0) => ("faster".into(), verdict(ours < theirs)),
        Aim::Faster(factor) => (format!("{factor}× faster"), verdict(theirs >= factor * ours)),
        Aim::Within(factor) => {
            (format!("at most {factor}× slower"), verdict(ours <= factor * theirs))
        }
        Aim::None => (String::new(), ""),
    };
    let row = format!(
        "| {workload} | {against} | {} | {} | {ratio} | {aim} | {met} |\n",
        duration(ours),
        duration(theirs)
    );
    eprint!("{row}");
    row
}

pub fn verdict(met: bool) -> &'static str {
    if met { "yes" } else { "**no**" }
}

/// About three significant digits.
pub fn figure(value: f64) -> String {
    format!("{value:.*}", if value >= 100.0 { 0 } else { 1 + usize::from(value < 10.0) })
}

pub fn duration(seconds: f64) -> String {
    if seconds < 1.0 {
        format!("{} ms", figure(1e3 * seconds))
    } else {
        format!("{} s", figure(seconds))
    }
}

/// Replaces what stands between the two markers of `section` in `docs/file`.
pub fn replace(file: &str, section: &str, text: &str) -> Result {
    let path = crate::workspace_root().join("docs").join(file);
    let page = std::fs::read_to_string(&path)?;
    let (open, close) = (format!("<!-- cargo xtask bench: {section} -->\n"), "<!-- end -->");
    let parts =
        page.split_once(&open).and_then(|(before, rest)| Some((before, rest.split_once(close)?.1)));
    let (before, after) = parts.ok_or(format!("{file} has no place for `{section}`"))?;
    Ok(std::fs::write(&path, format!("{before}{open}{text}{close}{after}"))?)
}
