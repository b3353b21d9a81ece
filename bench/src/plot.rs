//! A cactus plot: how many tasks each tool gets right within each time.

use std::fmt::Write;

use crate::table::{Grade, Row};

const COLOURS: [&str; 4] = ["#0072b2", "#d55e00", "#009e73", "#cc79a7"];
/// The left edge of the logarithmic axis, in seconds.
const QUICKEST: f64 = 0.01;

pub fn cactus(tools: &[&str], rows: &[Row], time_limit: f64) -> String {
    let decades = (time_limit / QUICKEST).log10().max(1.0);
    let x = |seconds: f64| 60.0 + 480.0 * ((seconds / QUICKEST).log10() / decades).clamp(0.0, 1.0);
    let y = |count: usize| 320.0 - 300.0 * count as f64 / rows.len().max(1) as f64;
    let mut svg = String::from(
        "<svg xmlns='http://www.w3.org/2000/svg' viewBox='0 0 660 370' font-family='sans-serif' font-size='13'>\n\
        <rect width='660' height='370' fill='white'/>\n\
        <text x='300' y='360' text-anchor='middle'>seconds for a task</text>\n\
        <text transform='translate(18 170) rotate(-90)' text-anchor='middle'>tasks right</text>\n",
    );
    for seconds in (0..=decades as i32).map(|decade| QUICKEST * 10f64.powi(decade)) {
        let x = x(seconds);
        writeln!(svg, "<path d='M{x:.0} 20V320' stroke='#ddd'/>").ok();
        writeln!(svg, "<text x='{x:.0}' y='338' text-anchor='middle'>{}</text>", seconds as f32).ok();
    }
    for count in (0..=4).map(|quarter| rows.len() * quarter / 4) {
        let y = y(count);
        writeln!(svg, "<path d='M60 {y:.0}H540' stroke='#ddd'/>").ok();
        writeln!(svg, "<text x='54' y='{:.0}' text-anchor='end'>{count}</text>", y + 4.0).ok();
    }
    for (tool, name) in tools.iter().enumerate() {
        let right = rows.iter().filter(|row| row.grade(tool) == Grade::Right);
        let mut times: Vec<f64> = right.map(|row| row.answers[tool].seconds).collect();
        times.sort_by(f64::total_cmp);
        let steps: String =
            times.iter().zip(1..).map(|(&time, count)| format!("H{:.0}V{:.0}", x(time), y(count))).collect();
        let (colour, name) = (COLOURS[tool % COLOURS.len()], name.replace('&', "&amp;").replace('<', "&lt;"));
        writeln!(svg, "<path d='M60 320{steps}H540' fill='none' stroke='{colour}' stroke-width='2'/>").ok();
        writeln!(svg, "<text x='550' y='{}' fill='{colour}'>{name}: {}</text>", 40 + 20 * tool, times.len())
            .ok();
    }
    svg + "</svg>\n"
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::tasks::{Verdict, parse};
    use crate::tool::Answer;

    #[test]
    fn a_curve_rises_at_each_right_answer() {
        let tasks = parse("family\ttask\texpected\tmodel\na\tx\tproved\tlp64\nb\ty\tfailed\tlp64\n").unwrap();
        let answers = || vec![Answer { verdict: Some(Verdict::Proved), seconds: 0.1 }];
        let rows: Vec<Row> = tasks.into_iter().map(|task| Row { task, answers: answers() }).collect();
        let svg = cactus(&["a<b"], &rows, 10.0);
        assert!(svg.contains("'M60 320H220V170H540'") && svg.contains(">a&lt;b: 1<"), "{svg}");
    }
}
