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
        "lg" => "log10",
        "log2" => "log(…)/log(2)",
        "log1p" => "log(1 + …)",
        "expm1" => "exp(…) - 1",
        "arcsin" => "asin",
        "arccos" => "acos",
        "arctan" => "atan",
        "arctan2" => "atan2",
        "asinh" | "arcsinh" => "log(a + sqrt(a^2 + 1))",
        "acosh" | "arccosh" => "log(a + sqrt(a^2 - 1))",
        "atanh" | "arctanh" => "log((1 + a)/(1 - a))/2",
        "cot" => "1/tan(…)",
        "sec" => "1/cos(…)",
        "csc" => "1/sin(…)",
        "coth" => "1/tanh(…)",
        "csch" => "1/sinh(…)",
        "sgn" => "sign",
        "real" => "re",
        "imag" => "im",
        "angle" | "arg" => "atan2(im(…), re(…))",
        "pow" | "power" => "a^b",
        "ceil" => "-floor(-(…))",
        "round" => "floor(… + 0.5)",
        "rem" | "fmod" => "mod",
        "clip" | "clamp" => "min(max(a, lower), upper)",
        "step" | "theta" => "heaviside",
        "if" | "ifelse" | "iif" | "piecewise" | "Piecewise" => "where(condition, a, b)",
        "rand" | "uniform" => "random()",
        "randn" => "normal()",
        "interp" | "interp1" => "table(\"data.csv\", …)",
        "lap" | "laplacian" | "Laplacian" | "del2" | "nabla2" => "laplace",
        "nabla" => "grad",
        "diff" | "ddx" | "d_dx" => "dx(…)",
        "ddy" | "d_dy" => "dy(…)",
        "dxx" | "d2_dx2" => "dx(dx(…))",
        "dyy" | "d2_dy2" => "dy(dy(…))",
        "dr" | "d_dr" => "u_r, grad(…) or div(…)",
        "gradient_squared" => "dot(grad(u), grad(u))",
        "curl" | "rot" => "dx(v) - dy(u)",
        "inner" => "dot",
        "norm" => "sqrt(dot(v, v))",
        "sum" | "trapz" | "integrate" => "integral",
        "avg" | "average" => "mean",
        "dt" => "u_t",
        "e" => "exp(1)",
        "j" => "i",
        _ => return None,
    })
}

/// Our spelling of a `name` that runs `known` ones together, as `Δu`, `uxx` and `kx` do.
pub(crate) fn spell_out(name: &str, known: &[&str]) -> Option<String> {
    let is_known = |part: &str| known.contains(&part);
    if let Some(operand) = name.strip_prefix('Δ').filter(|&rest| is_known(&format!("{rest}_xx"))) {
        return Some(format!("laplace({operand})"));
    }
    if let Some(field) = name.strip_prefix('d').filter(|&rest| is_known(&format!("{rest}_xx"))) {
        return Some(format!("{field}_t or {field}_x"));
    }
    // The longest name of a field or a parameter that is worth a guess.
    const LONGEST: usize = 64;
    let halves = || name.char_indices().skip(1).take(LONGEST).map(|(k, _)| name.split_at(k));
    let derivative = halves().map(|(a, b)| format!("{a}_{b}")).find(|joined| is_known(joined));
    let product = || halves().find(|&(a, b)| a != b && is_known(a) && is_known(b));
    derivative.or_else(|| product().map(|(a, b)| format!("{a}*{b}")))
}
