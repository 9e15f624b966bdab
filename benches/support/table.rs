//! Sampling, and the Markdown tables that come of it.

use std::time::Instant;

pub struct Table {
    pub entrants: Vec<&'static str>,
    pub rows: Vec<Row>,
}

pub struct Row {
    pub setting: &'static str,
    /// How long each task works, in a table where that varies.
    pub load: Option<String>,
    pub size: usize,
    /// Each entrant's times, turn by turn.
    pub samples: Vec<Vec<f64>>,
}

impl Row {
    /// The setting, and the load if there is one.
    pub fn label(&self) -> String {
        match &self.load {
            Some(load) => format!("{}, {load}", self.setting),
            None => self.setting.to_owned(),
        }
    }
}

/// Samples each entrant once a turn, so that drift hits all alike. A different one leads each turn.
pub fn take_turns<E, T>(entrants: &[E], turns: usize, sample: impl Fn(&E) -> T) -> Vec<Vec<T>> {
    let mut samples = Vec::from_iter(entrants.iter().map(|_| Vec::new()));
    for turn in 0..turns {
        for index in (0..entrants.len()).map(|index| (index + turn) % entrants.len()) {
            samples[index].push(sample(&entrants[index]));
        }
    }
    samples
}

/// A name, and a function that does something the given number of times.
pub type Operation = (&'static str, fn(usize));

/// A table with one row: the nanoseconds that each operation takes, on this thread.
pub fn time_operations(operations: &[Operation], turns: usize, waits: usize) -> Table {
    // With no runtime to start, many short turns are cheap, and steadier than a few long ones.
    let (turns, times) = (turns * 11, waits.div_ceil(50).max(1));
    let samples = take_turns(operations, turns, |(_, repeat)| {
        let start = Instant::now();
        repeat(times);
        start.elapsed().as_nanos() as f64 / times as f64
    });
    Table {
        entrants: operations.iter().map(|(name, _)| *name).collect(),
        rows: vec![Row { setting: "no runtime", load: None, size: 2, samples }],
    }
}

fn median(mut values: Vec<f64>) -> f64 {
    values.sort_by(f64::total_cmp);
    values[values.len() / 2]
}

pub fn geometric_mean(values: impl IntoIterator<Item = f64>) -> f64 {
    let logs = Vec::from_iter(values.into_iter().map(f64::ln));
    (logs.iter().sum::<f64>() / logs.len() as f64).exp()
}

/// Starts a table whose first column is a label, and whose others are figures.
pub fn print_header(label: &str, columns: &[&str]) {
    println!("| {label} | {} |", columns.join(" | "));
    println!("| --- |{}", " ---: |".repeat(columns.len()));
}

pub fn print_row(label: &str, ratios: impl IntoIterator<Item = f64>) {
    let cells = String::from_iter(ratios.into_iter().map(|ratio| format!(" {ratio:.2} |")));
    println!("| {label} |{cells}");
}

impl Table {
    fn samples<'a>(&self, row: &'a Row, entrant: &str) -> &'a [f64] {
        &row.samples[self.entrants.iter().position(|name| *name == entrant).expect("an entrant")]
    }

    pub fn time(&self, row: &Row, entrant: &str) -> f64 {
        median(self.samples(row, entrant).to_vec())
    }

    /// `ours` over the fastest of `theirs`. Each ratio is taken within a turn, and then their median,
    /// since the cost of waking another core can triple between turns.
    pub fn ratio(&self, row: &Row, ours: &str, theirs: &[&str]) -> f64 {
        let against = |other: &&str| {
            let turns = self.samples(row, ours).iter().zip(self.samples(row, other));
            median(turns.map(|(ours, theirs)| ours / theirs).collect())
        };
        theirs.iter().map(against).fold(0.0, f64::max)
    }

    /// The geometric mean of every row's ratio.
    pub fn mean_ratio(&self, ours: &str, theirs: &[&str]) -> f64 {
        geometric_mean(self.rows.iter().map(|row| self.ratio(row, ours, theirs)))
    }

    /// The rows, in runs that share a setting.
    pub fn settings(&self) -> impl Iterator<Item = &[Row]> {
        self.rows.chunk_by(|a, b| a.setting == b.setting)
    }

    pub fn print_ratio_header(&self) {
        let settings = self.settings().map(|rows| rows[0].setting);
        print_header("ratio of times", &Vec::from_iter(settings.chain(["all"])));
    }

    /// A line under that header: the mean in each setting, and in all.
    pub fn print_ratio(&self, label: &str, ours: &str, theirs: &[&str]) {
        let mean =
            |rows: &[Row]| geometric_mean(rows.iter().map(|row| self.ratio(row, ours, theirs)));
        print_row(label, self.settings().chain([&self.rows[..]]).map(mean));
    }

    /// Every cell, in nanoseconds and, in brackets, relative to `yardstick`.
    pub fn print_cells(&self, yardstick: &str) {
        print_header("nanoseconds", &[&["size"], &self.entrants[..]].concat());
        for row in &self.rows {
            print!("| {} | {} |", row.label(), row.size);
            for &name in &self.entrants {
                print!(" {:.0}", self.time(row, name));
                if name != yardstick {
                    print!(" ({:.2})", self.ratio(row, name, &[yardstick]));
                }
                print!(" |");
            }
            println!();
        }
        println!();
    }
}
