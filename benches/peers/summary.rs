//! The ratios that the last table repeats.

use crate::support::table::{print_header, print_row};

#[derive(Default)]
pub struct Summary {
    lines: Vec<(String, f64)>,
    /// Those of the lines that come from a setting where yielding cannot pay.
    adverse: Vec<(String, f64)>,
}

impl Summary {
    pub fn push(&mut self, label: String, ratio: f64) {
        self.lines.push((label, ratio));
    }

    pub fn push_adverse(&mut self, label: String, ratio: f64) {
        self.adverse.push((label.clone(), ratio));
        self.push(label, ratio);
    }

    pub fn print(self) {
        if self.lines.is_empty() {
            return;
        }
        println!("## Summary\n");
        print_header("what", &["ratio"]);
        for (label, ratio) in self.lines {
            print_row(&label, [ratio]);
        }
        if let Some((label, ratio)) = worst(self.adverse.into_iter()) {
            print_row(&format!("the worst case where yielding cannot pay: {label}"), [ratio]);
        }
    }
}

pub fn worst<T>(ratios: impl Iterator<Item = (T, f64)>) -> Option<(T, f64)> {
    ratios.max_by(|a, b| a.1.total_cmp(&b.1))
}
