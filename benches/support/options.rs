//! The command line.

use std::env;
use std::error::Error;
use std::str::FromStr;

use super::load::Load;
use super::runtime::{ONE_THREAD, Runtime};

const USAGE: &str = "\
Name any sections to run only those. A LIST has commas between its items.
  --runtime LIST  of `one` and `two` (tokio's threads) and `async-std`
  --size LIST     how many tasks
  --late LIST     how many yields late, or `channel`
  --work LIST     how many microseconds of work, in the sections `work`, `busy` and `race`
  --only LIST     which of this crate's entrants, such as `Barrier,Phaser-Park,reduce`
  --samples N     the samples of each entrant in each cell; fewer are taken of very long ones
  --waits N       the waits in a sample; `Adaptive` needs hundreds of phases to show its worth
  --cells         prints the times behind the ratios
  --chart FILE    draws the section `tasks` as SVG";

pub struct Options {
    sections: Vec<String>,
    pub runtimes: Vec<Runtime>,
    sizes: Option<Vec<usize>>,
    work: Option<Vec<usize>>,
    only: Option<Vec<String>>,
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
            sizes: None,
            work: None,
            only: None,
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
                "--size" => options.sizes = Some(list(&value()?)?),
                "--work" => options.work = Some(list(&value()?)?),
                "--only" => options.only = Some(list(&value()?)?),
                "--late" => options.late = list(&value()?)?,
                "--samples" => options.samples = value()?.parse()?,
                "--waits" => options.waits = value()?.parse()?,
                "--cells" => options.cells = true,
                "--chart" => options.chart = Some(value()?),
                section if sections.contains(&section) => options.sections.push(arg),
                _ => return Err(format!("unknown argument `{arg}`").into()),
            }
        }
        if [options.sizes_or(&[]), options.work_or(&[]), &[options.samples]].concat().contains(&0) {
            return Err("--size, --work and --samples must be at least 1".into());
        }
        Ok(options)
    }

    pub fn wants(&self, section: &str) -> bool {
        self.sections.is_empty() || self.sections.iter().any(|name| name == section)
    }

    /// The chosen runtimes that have more than one thread.
    pub fn threaded_runtimes(&self) -> impl Iterator<Item = &Runtime> {
        self.runtimes.iter().filter(|runtime| runtime.name() != ONE_THREAD)
    }

    pub fn sizes_or<'a>(&'a self, usual: &'a [usize]) -> &'a [usize] {
        self.sizes.as_deref().unwrap_or(usual)
    }

    pub fn work_or<'a>(&'a self, usual: &'a [usize]) -> &'a [usize] {
        self.work.as_deref().unwrap_or(usual)
    }

    /// Whether `--only` lets this entrant in.
    pub fn picks(&self, entrant: &str) -> bool {
        self.only.as_ref().is_none_or(|only| only.contains(&as_argument(entrant)))
    }

    /// Exits if `--only` has a name that is not among `entrants`.
    pub fn check_entrants<'a>(&self, entrants: impl IntoIterator<Item = &'a str>) {
        let known = Vec::from_iter(entrants.into_iter().map(as_argument));
        if let Some(name) = self.only.iter().flatten().find(|name| !known.contains(name)) {
            eprintln!("unknown entrant `{name}`\n\nEntrants: {}", known.join(", "));
            std::process::exit(2);
        }
    }
}

/// An entrant's name with hyphens for its commas and spaces, so that it fits in a list.
fn as_argument(entrant: &str) -> String {
    entrant.replace(", ", "-").replace(' ', "-")
}

fn list<T: FromStr<Err: Into<Box<dyn Error>>>>(items: &str) -> Result<Vec<T>, Box<dyn Error>> {
    items.split(',').map(|item| item.parse::<T>().map_err(Into::into)).collect()
}
