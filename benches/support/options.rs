//! The command line.

use std::env;
use std::error::Error;
use std::str::FromStr;

use super::load::Load;
use super::tasks::Runtime;

const USAGE: &str = "\
Name any sections to run only those. A LIST has commas between its items.
  --runtime LIST  of `one` and `two` (tokio's threads) and `async-std`
  --size LIST     how many tasks
  --late LIST     how many yields late, or `channel`
  --samples N     the samples of each entrant in each cell
  --waits N       the waits in a sample; `Adaptive` needs hundreds of phases to show its worth
  --cells         prints the times behind the ratios
  --chart FILE    draws the section `tasks` as SVG";

pub struct Options {
    sections: Vec<String>,
    pub runtimes: Vec<Runtime>,
    pub sizes: Vec<usize>,
    pub late: Vec<Load>,
    pub samples: usize,
    pub waits: usize,
    pub cells: bool,
    pub chart: Option<String>,
}

impl Options {
    /// Reads the arguments, or exits with the usage.
    pub fn from_args(sections: &[&str]) -> Self {
        Self::parse(sections).unwrap_or_else(|error| {
            eprintln!("{error}\n\nSections: {}\n{USAGE}", sections.join(", "));
            std::process::exit(2)
        })
    }

    fn parse(sections: &[&str]) -> Result<Self, Box<dyn Error>> {
        let mut options = Self {
            sections: Vec::new(),
            runtimes: list("one,two,async-std")?,
            sizes: vec![2, 8, 64, 1024],
            late: list("1,2,3,4,6,8,12,channel")?,
            samples: 9,
            waits: 200_000,
            cells: false,
            chart: None,
        };
        let mut args = env::args().skip(1);
        while let Some(arg) = args.next() {
            let mut value = || args.next().ok_or(format!("{arg} needs a value"));
            match arg.as_str() {
                // Cargo passes this.
                "--bench" => {}
                "--runtime" => options.runtimes = list(&value()?)?,
                "--size" => options.sizes = list(&value()?)?,
                "--late" => options.late = list(&value()?)?,
                "--samples" => options.samples = value()?.parse()?,
                "--waits" => options.waits = value()?.parse()?,
                "--cells" => options.cells = true,
                "--chart" => options.chart = Some(value()?),
                section if sections.contains(&section) => options.sections.push(arg),
                _ => return Err(format!("unknown argument `{arg}`").into()),
            }
        }
        if options.sizes.contains(&0) || options.samples == 0 {
            return Err("--size and --samples must be at least 1".into());
        }
        Ok(options)
    }

    pub fn wants(&self, section: &str) -> bool {
        self.sections.is_empty() || self.sections.iter().any(|name| name == section)
    }
}

fn list<T: FromStr<Err: Into<Box<dyn Error>>>>(items: &str) -> Result<Vec<T>, Box<dyn Error>> {
    items.split(',').map(|item| item.parse::<T>().map_err(Into::into)).collect()
}
