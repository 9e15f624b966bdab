//! The task table as an SVG bar chart: one panel per runtime, each bar the geometric mean over the
//! group sizes.

use crate::entrants::OURS;
use crate::support::table::{Table, geometric_mean};

const LABELS: usize = 140;
const PANEL: usize = 230;
const LONGEST_BAR: f64 = 180.0;
const TOP: usize = 64;
const LINE: usize = 24;

pub fn draw(table: &Table) -> String {
    let panels = Vec::from_iter(table.settings().map(|rows| {
        let mean = |name| geometric_mean(rows.iter().map(|row| table.time(row, name)));
        (rows[0].setting, Vec::from_iter(table.entrants.iter().copied().map(mean)))
    }));
    let slowest = panels.iter().flat_map(|(_, means)| means).copied().fold(0.0, f64::max);
    let (width, height) = (LABELS + PANEL * panels.len(), TOP + LINE * table.entrants.len() + 8);

    let text = |x: usize, y: usize, style: &str, text: &str| {
        format!(r#"<text x="{x}" y="{y}"{style}>{text}</text>"#)
    };
    let (fewest, most) = (table.rows[0].size, table.rows[table.rows.len() - 1].size);
    let title = format!(
        "Nanoseconds per wait, geometric mean over {fewest} to {most} tasks (less is better)"
    );
    let mut svg = vec![
        format!(
            r#"<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" font-family="sans-serif" font-size="13">"#
        ),
        r#"<rect width="100%" height="100%" fill="white"/>"#.to_owned(),
        text(10, 22, r#" font-weight="bold""#, &title),
    ];
    for (line, name) in table.entrants.iter().enumerate() {
        svg.push(text(LABELS - 10, TOP + LINE * line + 13, r#" text-anchor="end""#, name));
    }
    for (panel, (setting, means)) in panels.iter().enumerate() {
        let x = LABELS + PANEL * panel;
        svg.push(text(x, TOP - 10, "", setting));
        for (line, (mean, name)) in means.iter().zip(&table.entrants).enumerate() {
            let (y, length) = (TOP + LINE * line, (mean / slowest * LONGEST_BAR) as usize);
            let fill = if OURS.contains(name) { "#1f6feb" } else { "#afb8c1" };
            svg.push(format!(
                r#"<rect x="{x}" y="{y}" width="{length}" height="17" fill="{fill}"/>"#
            ));
            svg.push(text(x + length + 5, y + 13, "", &format!("{mean:.0}")));
        }
    }
    svg.join("\n") + "\n</svg>\n"
}
