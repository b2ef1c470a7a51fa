//! What a formula does in time that a solver could step over.

mod bands;
mod bounds;
mod gates;
mod interval;
mod poles;
mod probes;
mod pulses;
mod signal;
mod survey;
mod switches;

use std::collections::HashMap;
use std::ops::Range;

use self::interval::Interval;
use self::survey::Survey;
use crate::evaluate::{Meaning, lower};
use crate::{Formula, Node, Result};

/// The jumps, kinks and pulses of a formula; see [`Formula::timeline`].
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Timeline {
    /// The times of jumps and kinks, in order, each to a few units in the last place. The start of
    /// the span is one if the value there is not the value just after it.
    pub breaks: Vec<f64>,
    /// Spans of time, each with the longest step that cannot miss what happens in it.
    pub longest_steps: Vec<(Range<f64>, f64)>,
}

impl Formula {
    /// Finds, by interval arithmetic, what the formula does as the variable `time` runs through
    /// `span`, on the grid with these named `axes`. Any other variable may have any value, so what
    /// it switches is not found. But a signal that may open such a switch, as in `max(sin(t) - u, 0)`,
    /// has a break at each turn.
    ///
    /// ```
    /// use paradiag_formula::Formula;
    ///
    /// let heating = Formula::parse("u*(t > 2) + exp(-((t - 7)/0.001)^2)")?;
    /// let timeline = heating.timeline("t", 0.0..10.0, &[])?;
    /// assert_eq!(timeline.breaks, [2.0]);
    /// let (during, step) = &timeline.longest_steps[0];
    /// assert!(during.contains(&7.0) && *step < 0.002);
    /// # Ok::<(), paradiag_formula::Error>(())
    /// ```
    ///
    /// # Errors
    /// [`Error::Table`](crate::Error::Table) if a table would be read outside its range.
    pub fn timeline(
        &self,
        time: &str,
        span: Range<f64>,
        axes: &[(&str, &[f64])],
    ) -> Result<Timeline> {
        let span = Interval::new(span.start, span.end);
        let is_span = span.width() > 0.0 && span.width().is_finite();
        if !is_span || self.variables().all(|name| name != time) {
            return Ok(Timeline::default());
        }
        let mut timeline = self.survey(time, axes, |survey| survey(span).timeline())?;
        for turns in self.turns_of_gates(time, span, axes) {
            let found = turns.survey(time, &[], |survey| survey(span).timeline())?;
            timeline.breaks.extend(found.breaks);
            timeline.longest_steps.extend(found.longest_steps);
        }
        timeline.breaks.sort_by(f64::total_cmp);
        timeline.breaks.dedup_by(|later, kept| switches::around(*kept, span).contains(*later));
        Ok(timeline)
    }

    /// Lends a way to survey the formula over any span of the variable `time`.
    fn survey<R>(
        &self,
        time: &str,
        axes: &[(&str, &[f64])],
        work: impl for<'a> FnOnce(&'a dyn Fn(Interval) -> Survey<'a>) -> R,
    ) -> R {
        let formula = self.pointwise();
        let mut meanings: HashMap<&str, Meaning> =
            formula.variables().zip((0..).map(Meaning::Input)).collect();
        meanings.insert(time, Meaning::Time);
        let axes = Vec::from_iter(axes.iter().filter(|axis| !axis.1.is_empty()));
        meanings.extend(axes.iter().map(|axis| axis.0).zip((0..).map(Meaning::Coordinate)));
        let mut lookups = Vec::new();
        let (ops, results) = lower(&formula.nodes, &meanings, formula.complex, &mut lookups);
        let axes: Vec<&[f64]> = axes.iter().map(|axis| axis.1).collect();
        work(&|span| Survey::new(&ops, &results, &lookups, &axes, span))
    }

    /// The formula with each operation of vector calculus as an unknown plus its arguments.
    fn pointwise(&self) -> Self {
        let pointwise = self.rewrite(|graph, node| match node {
            Node::Calculus(op, arguments) => {
                let unknown = graph.variable(&format!("{}(…)", op.name()));
                arguments.into_iter().fold(unknown, |sum, argument| graph.add(sum, argument))
            }
            other => graph.push(other),
        });
        Self { complex: self.complex, ..pointwise }
    }
}
