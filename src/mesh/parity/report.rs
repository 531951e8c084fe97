//! Compares a stage's output with its twin's, value by value, and keeps count.

/// What was compared, up to and including the first stage that failed.
#[derive(Debug, Default)]
pub(crate) struct Report {
    /// The stages, in order.
    pub stages: Vec<&'static str>,
    /// How many of their values were compared.
    pub values: usize,
    pub mismatch: Option<Mismatch>,
}

/// The first value that is further from its twin's than floating point explains.
#[derive(Debug)]
pub(crate) struct Mismatch {
    pub stage: &'static str,
    /// What the value is, and its index among those of its kind.
    pub quantity: &'static str,
    pub index: usize,
    /// NaN stands for a value that one side lacks.
    pub expected: f64,
    pub found: f64,
    /// The largest difference that would have passed.
    pub tolerance: f64,
}

impl std::fmt::Display for Mismatch {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let Self {
            stage,
            quantity,
            index,
            expected,
            found,
            tolerance,
        } = self;
        write!(
            f,
            "mesh stage {stage} gives {found} for {quantity} {index}, which is not within {tolerance:.1e} of {expected}"
        )
    }
}

/// How far one value may be from its twin's.
#[derive(Clone, Copy)]
pub(super) enum Tolerance {
    Absolute(f64),
    /// This share of the value, or of the root mean square of its kind if that is more.
    Relative(f64),
}

impl Report {
    /// Compares one kind of value that a stage gives, unless an earlier one has failed.
    pub(super) fn compare(
        &mut self,
        (stage, quantity): (&'static str, &'static str),
        [expected, found]: [Vec<f64>; 2],
        tolerance: Tolerance,
    ) {
        if self.mismatch.is_some() {
            return;
        }
        if self.stages.last() != Some(&stage) {
            self.stages.push(stage);
        }
        let rms = (expected.iter().map(|value| value * value).sum::<f64>() / expected.len() as f64)
            .sqrt();
        // An empty output is a failure too.
        for index in 0..expected.len().max(found.len()).max(1) {
            let [expected, found] =
                [&expected, &found].map(|values| values.get(index).copied().unwrap_or(f64::NAN));
            let tolerance = match tolerance {
                Tolerance::Absolute(gap) => gap,
                Tolerance::Relative(share) => share * expected.abs().max(rms),
            };
            self.values += 1;
            let gap = (expected - found).abs();
            if gap.is_nan() || gap > tolerance {
                self.mismatch = Some(Mismatch {
                    stage,
                    quantity,
                    index,
                    expected,
                    found,
                    tolerance,
                });
                return;
            }
        }
    }
}
