//! Guessing what a misspelt name was meant to be.

/// The candidate that `name` is most likely a slip for, if any is close.
///
/// Letter case is ignored, and a swap of neighbours counts as one slip.
///
/// ```
/// use paradiag_formula::nearest;
///
/// assert_eq!(nearest("tolerence", ["method", "tolerance"]), Some("tolerance"));
/// assert_eq!(nearest("tol", ["method", "tolerance"]), Some("tolerance"));
/// assert_eq!(nearest("colour", ["method", "tolerance"]), None);
/// ```
pub fn nearest<'a>(name: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    const LONGEST: usize = 64;
    let name = name.to_lowercase();
    let length = name.chars().count();
    let slips = |candidate: &str| {
        let candidate = candidate.to_lowercase();
        let distance = strsim::osa_distance(&name, &candidate);
        let shorter = length.min(candidate.chars().count());
        let abbreviates =
            shorter >= 3 && (candidate.starts_with(&name) || name.starts_with(&candidate));
        (distance <= (length + 1) / 3 || abbreviates).then_some(distance)
    };
    candidates
        .into_iter()
        .filter(|candidate| length.max(candidate.len()) <= LONGEST)
        .filter_map(|candidate| Some((slips(candidate)?, candidate)))
        .min_by_key(|&(distance, _)| distance)
        .map(|(_, candidate)| candidate)
}

/// Our spelling of what other languages call `name`.
pub(crate) fn translate(name: &str) -> Option<&'static str> {
    Some(match name {
        "ln" => "log",
        "log10" => "log(…)/log(10)",
        "arcsin" => "asin",
        "arccos" => "acos",
        "arctan" => "atan",
        "sgn" => "sign",
        "real" => "re",
        "imag" => "im",
        "pow" => "a^b",
        "heaviside" | "step" => "(1 + sign(…))/2",
        "e" => "exp(1)",
        "j" => "i",
        _ => return None,
    })
}
