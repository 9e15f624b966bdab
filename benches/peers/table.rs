//! Sampling, and the tables that come of it.

use std::fmt;

pub struct Table {
    pub entrants: Vec<&'static str>,
    pub rows: Vec<Row>,
}

pub struct Row {
    pub setting: String,
    pub size: usize,
    pub values: Vec<f64>,
}

/// The median of each entrant's samples. They take turns, so that drift hits all alike.
pub fn medians<E>(entrants: &[E], samples: usize, sample: impl Fn(&E) -> f64) -> Vec<f64> {
    let mut times = vec![Vec::new(); entrants.len()];
    for turn in 0..samples {
        for index in (0..entrants.len()).map(|index| (index + turn) % entrants.len()) {
            times[index].push(sample(&entrants[index]));
        }
    }
    let median = |mut times: Vec<f64>| *times.select_nth_unstable_by(samples / 2, f64::total_cmp).1;
    times.into_iter().map(median).collect()
}

pub fn geometric_mean(values: impl ExactSizeIterator<Item = f64>) -> f64 {
    let count = values.len() as f64;
    (values.map(f64::ln).sum::<f64>() / count).exp()
}

/// The geometric mean and the worst of some ratios.
pub fn ratio(ratios: &[f64]) -> String {
    let mean = geometric_mean(ratios.iter().copied());
    format!("{mean:.2} (worst {:.2})", ratios.iter().copied().fold(0.0, f64::max))
}

impl Table {
    pub fn value(&self, row: &Row, entrant: &str) -> f64 {
        row.values[self.entrants.iter().position(|name| *name == entrant).expect("an entrant")]
    }

    /// For each row, `ours` over the least of `theirs`.
    pub fn ratios(&self, ours: &str, theirs: &[&str]) -> Vec<f64> {
        let best = |row| theirs.iter().map(|name| self.value(row, name)).fold(f64::MAX, f64::min);
        self.rows.iter().map(|row| self.value(row, ours) / best(row)).collect()
    }

    /// Each second row over the one before it.
    pub fn growth(&self) -> Self {
        let grow = |pair: &[Row]| Row {
            values: pair[1]
                .values
                .iter()
                .zip(&pair[0].values)
                .map(|(to, from)| to / from)
                .collect(),
            setting: pair[1].setting.clone(),
            size: pair[1].size,
        };
        Self { entrants: self.entrants.clone(), rows: self.rows.chunks(2).map(grow).collect() }
    }
}

impl fmt::Display for Table {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "| setting | size | {} |", self.entrants.join(" | "))?;
        writeln!(f, "| --- |{}", " ---: |".repeat(1 + self.entrants.len()))?;
        for row in &self.rows {
            write!(f, "| {} | {} |", row.setting, row.size)?;
            for &value in &row.values {
                write!(f, " {value:.*} |", if value < 10.0 { 2 } else { 0 })?;
            }
            writeln!(f)?;
        }
        Ok(())
    }
}
