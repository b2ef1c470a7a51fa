use std::io::{self, Write};

/// Writes a comma-separated table of numbers, each with the fewest digits that read back exactly.
///
/// It makes many small writes, so give it a buffered output.
///
/// ```
/// let mut table = paradiag_formats::csv::Writer::new(Vec::new(), ["t", "u"])?;
/// table.push([0.5, 1e-20])?;
/// assert_eq!(table.finish()?, b"t,u\n0.5,1e-20\n");
/// # std::io::Result::Ok(())
/// ```
#[derive(Debug)]
pub struct Writer<W> {
    out: W,
}

impl<W: Write> Writer<W> {
    /// Writes the header. A heading that a spreadsheet would run as a formula gets a leading `'`.
    ///
    /// # Errors
    ///
    /// If `out` fails.
    pub fn new(
        mut out: W,
        headings: impl IntoIterator<Item = impl AsRef<str>>,
    ) -> io::Result<Self> {
        let cells: Vec<_> = headings.into_iter().map(|text| inert(text.as_ref())).collect();
        writeln!(out, "{}", cells.join(","))?;
        Ok(Self { out })
    }

    /// Appends one row.
    ///
    /// # Errors
    ///
    /// If the output fails.
    pub fn push(&mut self, row: impl IntoIterator<Item = f64>) -> io::Result<()> {
        let mut separator = "";
        for value in row {
            // `Debug` turns to an exponent for very large and very small numbers.
            write!(self.out, "{separator}{value:?}")?;
            separator = ",";
        }
        writeln!(self.out)
    }

    /// Returns the flushed output.
    ///
    /// # Errors
    ///
    /// If the output fails.
    pub fn finish(mut self) -> io::Result<W> {
        self.out.flush()?;
        Ok(self.out)
    }
}

/// Text as one cell that stays text.
fn inert(text: &str) -> String {
    let text = text.replace(char::is_control, " ");
    let guard = if text.trim_start().starts_with(['=', '+', '-', '@']) { "'" } else { "" };
    if text.contains([',', ';', '"']) {
        format!("\"{guard}{}\"", text.replace('"', "\"\""))
    } else {
        format!("{guard}{text}")
    }
}
