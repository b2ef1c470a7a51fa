use ndarray::ArrayD;
use num_complex::Complex64;

use super::delimiter::Delimiter;
use crate::data::dense_length;
use crate::error::{Fault, quoted};
use crate::text::numbered_lines;
use crate::{Array, number};

pub(crate) fn parse(text: &str) -> Result<Array, Fault> {
    let lines = numbered_lines(text).filter(|(_, line)| !is_comment(line) && !is_empty_row(line));
    let declared = lines.clone().next().and_then(|(_, line)| Delimiter::declared(line));
    let delimiter =
        declared.unwrap_or_else(|| Delimiter::detect(lines.clone().map(|(_, line)| line)));
    let width = |line| delimiter.split(line).count();

    let (last, last_line) = lines.clone().last().ok_or_else(|| Fault::new("the file is empty"))?;
    let last_width = width(last_line);
    let heading = |&(_, line): &(usize, &str)| is_heading(line, delimiter, last_width);
    let header = lines.clone().take_while(heading).last();
    let rows = lines.skip_while(heading);
    let (first, _) = rows.clone().next().ok_or_else(|| {
        Fault::at(last, format!("no row holds only numbers; the last is {}", quoted(last_line)))
    })?;

    // Columns at either edge that are empty all the way down, header included, are not in the table.
    let filled = |(_, line)| {
        (0..).zip(delimiter.split(line)).filter(|(_, cell)| !cell.is_empty()).map(|(at, _)| at)
    };
    let table =
        header.filter(|(_, line)| width(line) == last_width).into_iter().chain(rows.clone());
    let height = rows.clone().count();
    let start = table.clone().filter_map(|row| filled(row).next()).min().filter(|_| height > 1);
    let end = table.filter_map(|row| filled(row).last()).max();
    let (start, end) = (start.unwrap_or(0), end.unwrap_or(0) + 1);

    let shape = [height, end - start];
    dense_length(&shape).map_err(|cause| Fault::at(first, cause))?;
    let mut cells = Cells::new(delimiter);
    for (number, line) in rows {
        let mut row = delimiter.split(line).skip(start);
        for column in start + 1..=end {
            let cell = row.next().ok_or_else(|| {
                Fault::at(
                    number,
                    format!("the row has {} cells, but another has {end}", column - 1),
                )
            })?;
            cells
                .push(cell)
                .map_err(|cause| Fault::at(number, format!("column {column}: {cause}")))?;
        }
    }
    cells.into_array(&shape).map_err(|cause| Fault::at(first, cause))
}

/// NumPy's `savetxt` marks its header with `#`, but so do spreadsheets a failed cell.
fn is_comment(line: &str) -> bool {
    line.trim_start().starts_with(['#', '%']) && !is_missing_value(line.trim_start())
}

/// A lone `""` is how a table of one column shows an empty cell.
fn is_empty_row(line: &str) -> bool {
    line.trim() != "\"\"" && line.chars().all(|c| c.is_whitespace() || ",;|\"".contains(c))
}

fn is_missing_value(cell: &str) -> bool {
    let word = cell.trim_start_matches(['+', '-']);
    ["nan", "inf", "infinity", "na", "n/a", "null", "none"]
        .iter()
        .any(|w| w.eq_ignore_ascii_case(word))
        || ["#N/A", "#DIV/0!", "#VALUE!", "#REF!", "#NUM!", "#NAME?"]
            .iter()
            .any(|w| cell.starts_with(w))
}

/// A title or a header. A first row with a bad cell is not one: skipping it would lose data.
fn is_heading(line: &str, delimiter: Delimiter, table_width: usize) -> bool {
    let has_word = |cell: &str| {
        let mut letters = cell.split(|c: char| !c.is_alphabetic());
        letters.any(|run| run.chars().nth(1).is_some())
    };
    let is_value = |cell: &str| {
        let unsigned = cell.trim_start_matches(['+', '-', '−', '(', '.', ',']);
        is_missing_value(cell) || unsigned.starts_with(|c: char| c.is_numeric()) && !has_word(cell)
    };
    let cells = || delimiter.split(line).filter(|cell| !cell.is_empty());
    cells().next().is_some() && !cells().any(is_value)
        || cells().count() != table_width && cells().any(|cell| !is_value(cell) && has_word(cell))
}

/// The values read so far, and how they were spelled.
struct Cells {
    values: Vec<Complex64>,
    complex: bool,
    decimal_point: bool,
    /// The first cell with a comma in it.
    decimal_comma: Option<String>,
    /// In a comma-separated file, a quoted `"1,234"` is as likely to be a whole number.
    commas_may_group_thousands: bool,
}

impl Cells {
    fn new(delimiter: Delimiter) -> Self {
        Self {
            values: Vec::new(),
            complex: false,
            decimal_point: false,
            decimal_comma: None,
            commas_may_group_thousands: delimiter == Delimiter::Mark(','),
        }
    }

    fn push(&mut self, cell: &str) -> Result<(), String> {
        if cell.is_empty() {
            return Err("the cell is empty; write 0 if that is what it means".into());
        }
        self.decimal_point |= cell.contains('.');
        let with_point;
        let mut word = cell;
        if let Some((whole, fraction)) = cell.split_once(',') {
            let whole = whole.trim_start_matches('-');
            self.commas_may_group_thousands &=
                fraction.len() == 3 && (1..=3).contains(&whole.len()) && !whole.starts_with('0');
            self.decimal_comma.get_or_insert_with(|| quoted(cell));
            with_point = cell.replace(',', ".");
            word = &with_point;
        }
        if let (true, Some(example)) = (self.decimal_point, &self.decimal_comma) {
            return Err(format!(
                "numbers hold both points and commas, as in {example}; use one decimal mark, \
                 and no thousands separator"
            ));
        }
        let value = number::real(word).map(Complex64::from).or_else(|cause| {
            self.complex = true;
            number::complex(word).ok_or(cause)
        })?;
        self.values.push(value);
        Ok(())
    }

    fn into_array(self, shape: &[usize]) -> Result<Array, String> {
        if let (true, Some(example)) = (self.commas_may_group_thousands, self.decimal_comma) {
            return Err(format!(
                "the comma in {example} may mark decimals or thousands; save the numbers with a \
                 decimal point and no thousands separator"
            ));
        }
        let values = ArrayD::from_shape_vec(shape, self.values).map_err(|e| e.to_string())?;
        Ok(if self.complex { Array::Complex(values) } else { Array::Real(values.mapv(|z| z.re)) })
    }
}
