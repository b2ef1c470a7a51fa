//! Numbers as programs and people spell them.

use num_complex::Complex64;

use crate::error::quoted;

/// A finite real number. The exponent may be Fortran's `D`, and the minus sign Unicode's.
pub(crate) fn real(word: &str) -> Result<f64, String> {
    let respelled = || word.replace(['d', 'D'], "e").replace('−', "-").parse::<f64>();
    match word.parse().or_else(|_| respelled()) {
        Ok(value) if value.is_finite() => Ok(value),
        Ok(_) => Err(format!("{} is not a finite number", quoted(word))),
        Err(_) => Err(format!("{} is not a number", quoted(word))),
    }
}

/// A finite complex number as NumPy, MATLAB or a spreadsheet writes it: `(1+2j)`, `1 - 2i`, `3i`.
pub(crate) fn complex(word: &str) -> Option<Complex64> {
    let bare = word.strip_prefix('(').and_then(|rest| rest.strip_suffix(')')).unwrap_or(word);
    let parts = bare.strip_suffix(['i', 'j'])?.replace('−', "-").replace("+-", "-");
    let sign = parts.rmatch_indices(['+', '-']).map(|(at, _)| at).find(|&at| {
        let before = &parts[..at];
        !before.is_empty() && !before.ends_with(['e', 'E', 'd', 'D'])
    });
    let Some(sign) = sign else { return Some(Complex64::new(0.0, real(&parts).ok()?)) };
    let (re, im) = (real(parts[..sign].trim()).ok()?, real(parts[sign + 1..].trim()).ok()?);
    Some(Complex64::new(re, if parts[sign..].starts_with('-') { -im } else { im }))
}
