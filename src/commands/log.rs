//! A log of where the time goes, for those who ask for one.

use tracing_subscriber::filter::Targets;
use tracing_subscriber::fmt::format::FmtSpan;
use tracing_subscriber::fmt::time::Uptime;
use tracing_subscriber::prelude::*;

const VARIABLE: &str = "SYMEVAL_LOG";

/// Writes a line on standard error at the end of each span that the variable selects.
pub fn start() -> Result<(), String> {
    let Some(setting) = std::env::var_os(VARIABLE).filter(|setting| !setting.is_empty()) else {
        return Ok(());
    };
    let setting = setting.to_string_lossy();
    // A misspelt level would be read as the name of a crate, and select nothing.
    let is_ours = |targets: &Targets| targets.iter().all(|(target, _)| target.starts_with("symeval"));
    let Some(targets) = setting.parse().ok().filter(is_ours) else {
        return Err(format!(
            "{VARIABLE} is {setting:?}, but takes a level such as `info`, or a list such as `info,symeval_solver=debug`"
        ));
    };
    let lines = tracing_subscriber::fmt::layer()
        .with_writer(std::io::stderr)
        .with_timer(Uptime::default())
        .with_span_events(FmtSpan::CLOSE);
    tracing_subscriber::registry().with(lines).with(targets).init();
    Ok(())
}
